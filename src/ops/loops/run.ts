import { overlap } from '../../array/column.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { addElementwise, type ElementwiseRequest } from '../../engine/elementwise.js';
import { Engine } from '../../engine/engine.js';
import { Expression } from '../../engine/expression/expression.js';
import { bufferName } from '../../engine/expression/inputs.js';
import {
  describeCall,
  isSource,
  lazyCall,
  SpecialOperand,
  type ValueOf,
} from '../../engine/expression/operand.js';
import { trace } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { tuneLoops } from '../../engine/loops.js';
import { Later, operation, type Operation } from '../../engine/operation.js';
import type { WithoutSignal } from '../../engine/signal.js';
import { columnsStoredBy } from '../../engine/snapshots.js';
import { DTypeError } from '../../errors.js';
import type { Value } from '../../ir/ir.js';
import {
  callWithOuterArrays,
  placeOuterArrays,
  splitOperands,
  startWithOuterArrays,
} from './outer-arrays.js';
import { Along } from './along.js';
import type { KernelArray } from './kernel-array.js';
import { encodeReturned, withOperands, type Returned } from './returned.js';

/** What the function of `run` receives for an operand. */
export type RunValue<O> = O extends { readonly dtype: infer D; readonly strides: unknown }
  ? KernelArray<D>
  : O extends TypedArray
    ? O
    : ValueOf<O>;

type RunKernel<Operands extends readonly unknown[], Result> = (
  ...operands: { -readonly [K in keyof Operands]: RunValue<Operands[K]> }
) => Result;

export interface Run {
  <const Operands extends unknown[], Result>(fn: RunKernel<Operands, Result>, ...operands: Operands): Result;
  readonly async: <const Operands extends unknown[], Result>(
    fn: RunKernel<WithoutSignal<Operands>, Result>,
    ...operands: Operands
  ) => Promise<Result>;
}

/** Two element sizes over one memory are not compared element by element. */
const mayShareMemory = (a: NDArray, i: number, b: NDArray, j: number): boolean => {
  const [first, second] = [a.column(i), b.column(j)];
  const isReinterpreted =
    first.scalar !== second.scalar && a.layout.kind === 'scalar' && b.layout.kind === 'scalar';
  return isReinterpreted ? a.storage === b.storage : overlap(first, second);
};

/** A name for each column of each array, which is the same for all that overlap. */
function overlapGroups(arrays: readonly NDArray[]): string[][] {
  const columns = arrays.flatMap((array, owner) =>
    array.addresses.map((_, index) => ({ array, owner, index, group: bufferName(owner, index) })),
  );
  for (const later of columns) {
    for (const earlier of columns) {
      if (earlier.owner >= later.owner) break;
      if (
        earlier.group === later.group ||
        !mayShareMemory(earlier.array, earlier.index, later.array, later.index)
      )
        continue;
      const merged = later.group;
      for (const column of columns) if (column.group === merged) column.group = earlier.group;
    }
  }
  return arrays.map((_, i) => columns.filter(({ owner }) => owner === i).map(({ group }) => `run ${group}`));
}

function wholeOperands(
  job: Job,
  operands: readonly unknown[],
  added: readonly NDArray[],
): { whole: unknown[]; outerGroups: string[][] } {
  const given = operands.map((operand, i) => {
    if (!isSource(operand)) return operand;
    const array =
      operand instanceof SpecialOperand && operand.variant.startsWith('whole') ? operand.array : operand;
    if (array instanceof NDArray) return job.use(array, `Operand ${i + 1}`);
    throw new DTypeError(
      'BAD_OPERAND',
      `run calls its function once, with whole arrays, but operand ${i + 1} gives a value for each position. ` +
        'Use forEach or map, or make an array of it first.',
    );
  });
  const arrays = given.filter((operand) => operand instanceof NDArray) as NDArray[];
  const groups = overlapGroups([...arrays, ...added]);
  const whole = given.map((operand, i) => {
    if (!(operand instanceof NDArray)) return operand;
    const own = groups.shift();
    const isPlain = job.copies?.isOfArrays(operand as NDArray);
    return new Along(operand as NDArray, range(operand.shape.length), own, operands[i] !== operand, isPlain);
  });
  // One that overlaps no other keeps the name that it had before its memory was known, and so does its trace.
  const isAlone = (group: string, i: number, column: number): boolean =>
    group === `run ${bufferName(arrays.length + i, column)}` &&
    groups.flat().filter((other) => other === group).length === 1;
  return {
    whole,
    outerGroups: groups.map((own, i) => (own.every((group, column) => isAlone(group, i, column)) ? [] : own)),
  };
}

/** @internal */
export function prepareRun(
  job: Job,
  fn: unknown,
  operands: readonly unknown[],
  added: readonly NDArray[] = [],
): { request: ElementwiseRequest; returned: Returned; results: NDArray } {
  const { whole, outerGroups } = wholeOperands(
    job,
    operands,
    added.map((array) => job.use(array, 'An outer array')),
  );
  const expression = Object.assign(new Expression(job, lazyCall(fn, whole, 'loop')), { outerGroups });
  const traced = trace(
    expression,
    outerGroups.flat().length > 0 ? `run ${outerGroups.join(';')}` : 'run',
    (tracing) => {
      let returned!: Returned;
      const interior = tracing.routine((tracer) => {
        const outputs: Value[] = [];
        returned = encodeReturned(tracer.context, tracer.element(), outputs);
        return outputs;
      });
      return { routines: { interior }, returned };
    },
  );
  const { routines, returned } = traced.result;
  columnsStoredBy(expression, routines.interior, []);
  const results: NDArray = job.scratch([routines.interior.outputs.length], 'float64');
  const outputs = range(results.size).map((i) => results.view(i).column(0));
  return {
    request: { expression, traced: { ...traced, result: routines }, shape: [], outputs, tuneLoops },
    returned,
    results,
  };
}

/** Kept for a repeated call, so it sees nothing else of this one. */
function laterReading({ decode }: Returned, results: NDArray): Later<unknown> {
  const { host, addresses } = results;
  const read = (): unknown => {
    let at = addresses[0] - 8;
    return decode({ host, next: () => host.heap.view.getFloat64((at += 8), true) });
  };
  return new Later(read, 'Have its function write the value to an array, and return nothing.');
}

const running = (): Operation<[fn: unknown, ...operands: unknown[]], unknown> =>
  operation({
    name: 'run',
    kernelAt: 0,
    takesNested: true,
    build: (job, fn: unknown, ...all: unknown[]) => {
      const { operands, added } = splitOperands(all);
      const { request, returned, results } = prepareRun(job, fn, operands, added);
      for (const array of placeOuterArrays(request.traced, request.traced.result.interior, added))
        job.noteWritten(array);
      addElementwise(request);
      return returned.known && Engine.recording ? returned.known.value : laterReading(returned, results);
    },
    describe: (key, args) => describeCall(key, args[0], args, 1),
  });

function makeRun(): Run {
  const blocking = running();
  const run = (...args: [unknown, ...unknown[]]): unknown =>
    withOperands(callWithOuterArrays(blocking, args), args, 1);
  const runAsync = (...args: [unknown, ...unknown[]]): Promise<unknown> =>
    startWithOuterArrays(blocking.async, args).then((result) => withOperands(result, args, 1));
  return Object.assign(run, { async: runAsync }) as Run;
}

/**
 * Calls `fn` once, compiled, and returns its value. Arrays arrive whole, to read and write as `a[i][j]`.
 * @example
 * const x = rt.array([1, 2, 3]);
 * run((a) => { for (let i = 1; i < a.length; i++) a[i] += a[i - 1]; return a[2]; }, x); // → 6
 */
export const run = /* @__PURE__ */ makeRun();
