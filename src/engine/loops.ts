/** Chooses how a loop kernel gets its SIMD: along its loops, or across positions. */
import { Builder } from '../ir/builder.js';
import { findDivergence } from '../ir/divergence.js';
import { forEachStep, inputsOf, someStep, valuesReadBy, type Routine, type Value } from '../ir/ir.js';
import { MIN_LANES, type ElementRoutines } from '../ir/launch/nests.js';
import { speedUpLoops, type LoopReport } from '../ir/loops/speed-up.js';
import { Copier } from '../ir/passes/copy.js';
import { costOf } from '../ir/passes/cost.js';
import { hoist } from '../ir/passes/hoist.js';
import { runPasses, type Pass } from '../ir/passes/pass.js';
import { prune } from '../ir/passes/prune.js';
import { share, simplify } from '../ir/passes/simplify.js';
import type { Tuned, TuneLoops } from './elementwise.js';
import type { Traced } from './expression/tracing.js';
import { elementBytes } from './layout/axes.js';

/** What the choice depends on, beside the routine. */
interface Facts {
  /** The keys of the strides that are 1. */
  readonly unitStrides: readonly string[];
  /** The most lanes that the positions fill. */
  readonly room: number;
  /** Whether neighbouring positions have neighbouring elements. */
  readonly isContiguous: boolean;
  /** The keys of the inputs that differ between positions, each with its step if it is an address. */
  readonly moving: readonly (readonly [key: string, isAddress: boolean])[];
}

const MAX_LANES = 16;
const tunings = new WeakMap<Routine, Map<string, Omit<Tuned, 'work'>>>();

export const tuneLoops: TuneLoops = (traced, binding, loops) => {
  const { streams, numbers, inputs } = binding;
  const numbersThatAre = (role: 'extent' | 'stride'): [string, number][] =>
    Object.entries(inputs).flatMap(([key, { index }]): [string, number][] => {
      const source = traced.inputs.get(key);
      return source?.kind === 'number' && source.is === role ? [[key, numbers[index]]] : [];
    });
  const longest = Math.max(1, ...loops.map(({ extent }) => extent));
  const facts: Facts = {
    unitStrides: numbersThatAre('stride').flatMap(([key, stride]) => (stride === 1 ? key : [])),
    room:
      longest < MIN_LANES
        ? 1
        : Math.min(MAX_LANES, Math.max(MIN_LANES, 2 ** Math.floor(Math.log2(longest / 4)))),
    isContiguous: loops.some(({ strides }) =>
      streams.every(
        (stream, i) => !stream.byAddress || strides[i] === 0 || strides[i] === elementBytes(stream),
      ),
    ),
    moving: Object.entries(inputs).flatMap(([key, { from, index }]) =>
      from === 'stream' && streams[index].strides.some(Boolean)
        ? [[key, streams[index].byAddress === true] as const]
        : [],
    ),
  };
  const { interior } = traced.result;
  if (!tunings.has(interior)) tunings.set(interior, new Map());
  const known = tunings.get(interior)!;
  const key = JSON.stringify(facts);
  if (!known.has(key)) known.set(key, tune(traced, facts));
  const extents = numbersThatAre('extent').map(([, extent]) => extent);
  return { ...known.get(key)!, work: 1 + costOf(interior.steps, Math.max(1, ...extents)) };
};

/** A copy in which the strides that are 1, and the spacing of scratch, are constants. */
function specialised(routine: Routine, { unitStrides }: Facts, interleave: number): Routine {
  const copier = new Copier(new Builder());
  const { b } = copier;
  const fix = (value: Value): void => {
    if (value.op === 'interleave') copier.set([value], [b.constant('i32', interleave)]);
    else if (value.op === 'input' && unitStrides.includes(value.name!))
      copier.set([value], [b.constant('i32', 1)]);
  };
  forEachStep(routine.steps, (step) => valuesReadBy(step).forEach(fix));
  const specialise: Pass = (input) => copier.routine(input);
  return runPasses(simplify(runPasses(routine, specialise)), hoist, share, prune);
}

function tune(
  { result: { interior, edge }, unrolledLoops }: Traced<ElementRoutines>,
  facts: Facts,
): Omit<Tuned, 'work'> {
  const { routine, reports } = speedUpLoops(specialised(interior, facts, 1));
  const lanes = lanesAcross(interior, facts, reports);
  const describe = (label: string | undefined, text: string): string[] =>
    label ? [`${label}: ${text}.`] : [];
  const across = `vectorised across positions, ${lanes} at a time`;
  const labels = new Set(reports.map(({ label }) => label));
  const notes = [
    ...reports.flatMap(({ label, text }) => describe(label, lanes > 1 ? across : text)),
    ...[...unrolledLoops].flatMap((label) =>
      labels.has(label) ? [] : describe(label, lanes > 1 ? `unrolled, and ${across}` : 'unrolled'),
    ),
  ];
  const forLanes = (source: Routine): Routine => specialised(source, facts, lanes);
  const routines =
    lanes > 1
      ? { interior: forLanes(interior), edge: edge && forLanes(edge) }
      : { interior: routine, edge: edge && speedUpLoops(forLanes(edge)).routine };
  return {
    routines,
    lanes,
    loopLanes: Math.max(1, ...reports.map((report) => report.lanes)),
    notes: [...new Set(notes)],
  };
}

/** How many positions to take at once: 1 where the loops have lanes of their own, or where lanes would only part ways. */
function lanesAcross(
  routine: Routine,
  { room, isContiguous, moving }: Facts,
  reports: readonly LoopReport[],
): number {
  const working = reports.filter(({ isInnermost, label }) => isInnermost && label);
  const isVectorised = working.length > 0 && working.every(({ lanes }) => lanes > 1);
  if (room === 1 || (isVectorised && !isContiguous) || someStep(routine.steps, ({ kind }) => kind === 'call'))
    return 1;
  const inputs = inputsOf(routine);
  const given = moving
    .filter(([key]) => inputs.has(key))
    .map(([key, isAddress]) => [inputs.get(key)!, isAddress] as const);
  const steps = new Map(given.filter(([, isAddress]) => isAddress).map(([input]) => [input, NaN]));
  const { varying, lines } = findDivergence(
    routine,
    given.map(([input]) => input),
    steps,
  );
  let [accesses, scattered] = [0, 0];
  forEachStep(routine.steps, (step) => {
    if (step.kind !== 'store' && !(step.kind === 'value' && step.op === 'load')) return;
    accesses++;
    if (varying.has(step.args[0]) && !lines.has(step.args[0]))
      scattered += step.kind === 'store' ? Infinity : 1;
  });
  return 2 * scattered > accesses ? 1 : Math.min(room, 8);
}
