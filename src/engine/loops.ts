/** Chooses how a loop kernel gets its SIMD: along its loops, or across positions. */
import { Builder } from '../ir/builder.js';
import { findDivergence } from '../ir/divergence.js';
import { forEachStep, inputsOf, someStep, valuesReadBy, type Routine, type Value } from '../ir/ir.js';
import { MIN_LANES, type ElementRoutines } from '../ir/launch/nests.js';
import { cheapenExtremes } from '../ir/loops/extremes.js';
import { resumeLongLoops } from '../ir/loops/resume.js';
import { speedUpLoops } from '../ir/loops/speed-up.js';
import { Copier } from '../ir/passes/copy.js';
import { costOf } from '../ir/passes/cost.js';
import { hoist } from '../ir/passes/hoist.js';
import { runPasses, type Pass } from '../ir/passes/pass.js';
import { prune } from '../ir/passes/prune.js';
import { flatten, share } from '../ir/passes/simplify.js';
import type { Tuned, TuneLoops } from './elementwise.js';
import type { Traced } from './expression/tracing.js';
import { elementBytes } from './layout/axes.js';

/** What the choice depends on, beside the routine. */
interface Facts {
  /** The keys of the strides that are 1. */
  readonly unitStrides: readonly string[];
  /** The most lanes that the positions fill. */
  readonly room: number;
  /** Whether the sub-arrays are too short for lanes of their own. */
  readonly isShort: boolean;
  /** Whether neighbouring positions have neighbouring elements. */
  readonly isContiguous: boolean;
  /** The keys of the inputs that differ between positions, each with its step if it is an address. */
  readonly moving: readonly (readonly [key: string, isAddress: boolean])[];
}

const MAX_LANES = 8;
const MIN_LONG_EXTENT = 32;
const tunings = new WeakMap<Routine, Map<string, Omit<Tuned, 'work'>>>();

export const tuneLoops: TuneLoops = (traced, binding, loops, hint = {}) => {
  const { streams, numbers, inputs } = binding;
  const numbersThatAre = (role: 'extent' | 'stride'): [string, number][] =>
    Object.entries(inputs).flatMap(([key, { index }]): [string, number][] => {
      const source = traced.inputs.get(key);
      return source?.kind === 'number' && source.is === role ? [[key, numbers[index]]] : [];
    });
  const longest = Math.max(1, ...loops.map(({ extent }) => extent));
  const extents = numbersThatAre('extent').map(([, extent]) => extent);
  const facts: Facts = {
    isShort: extents.every((extent) => extent < MIN_LONG_EXTENT),
    unitStrides: numbersThatAre('stride').flatMap(([key, stride]) => (stride === 1 ? key : [])),
    room:
      longest < MIN_LANES
        ? 1
        : Math.min(MAX_LANES, Math.max(MIN_LANES, 2 ** Math.floor(Math.log2(longest / 2)))),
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
  const lanes = hint.lanes && (longest < hint.lanes ? 1 : hint.lanes);
  const key = JSON.stringify(lanes ? [lanes, facts.unitStrides] : facts);
  if (!known.has(key)) known.set(key, tune(traced, facts, lanes));
  return { ...known.get(key)!, work: hint.work ?? 1 + costOf(interior.steps, Math.max(1, ...extents)) };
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
  return runPasses(routine, specialise, flatten, hoist, share, prune);
}

function tune(
  { result: { interior, edge }, unrolledLoops }: Traced<ElementRoutines>,
  facts: Facts,
  givenLanes?: number,
): Omit<Tuned, 'work'> {
  const across = givenLanes ?? lanesAcross(interior, facts);
  // The loops' own lanes are looked for only where they could be the better choice.
  const alone =
    !givenLanes && (across === 1 || !(facts.isContiguous || facts.isShort))
      ? speedUpLoops(specialised(interior, facts, 1))
      : undefined;
  const working = alone?.reports.filter(({ isInnermost, label }) => isInnermost && label) ?? [];
  const lanes = working.length > 0 && working.every((report) => report.lanes > 1) ? 1 : across;
  const notes = new Map<string | undefined, string>();
  if (lanes > 1 || givenLanes) {
    const text = `vectorised across positions, ${lanes} at a time`;
    forEachStep(interior.steps, (step) => step.kind === 'loop' && notes.set(step.label, text));
    const forLanes = (routine: Routine): Routine =>
      runPasses(specialised(routine, facts, lanes), cheapenExtremes);
    const routines = { interior: forLanes(interior), edge: edge && forLanes(edge) };
    return { routines, lanes, loopLanes: 1, notes: linesOf(notes, unrolledLoops, `unrolled, and ${text}`) };
  }
  // A method such as `sort` has several loops, of which the first speaks for all.
  for (const { label, text } of alone!.reports) if (!notes.has(label)) notes.set(label, text);
  return {
    routines: {
      interior: facts.room === 1 ? runPasses(alone!.routine, resumeLongLoops) : alone!.routine,
      edge: edge && specialised(edge, facts, 1),
    },
    lanes,
    loopLanes: Math.max(1, ...alone!.reports.map((report) => report.lanes)),
    notes: linesOf(notes, unrolledLoops, 'not vectorised, because it is short enough to be unrolled'),
  };
}

/** In the order of the source. Loops of the compiler's own have no label. */
function linesOf(
  notes: Map<string | undefined, string>,
  unrolled: ReadonlySet<string>,
  unrolledText: string,
): string[] {
  for (const label of unrolled) if (!notes.has(label)) notes.set(label, unrolledText);
  const lineOf = (text: string): number => Number(/\d+/.exec(text));
  return [...notes]
    .flatMap(([label, text]) => (label ? `${label}: ${text}.` : []))
    .sort((a, b) => lineOf(a) - lineOf(b));
}

/** How many positions could be taken at once: 1 where lanes would only part ways. */
function lanesAcross(routine: Routine, { room, moving }: Facts): number {
  if (room === 1 || someStep(routine.steps, ({ kind }) => kind === 'call')) return 1;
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
  return 2 * scattered > accesses ? 1 : room;
}
