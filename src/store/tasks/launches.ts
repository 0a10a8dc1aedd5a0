/** Runs a pass's routines on one box. The engine lays out and compiles them as it does any others. */
import type { Column } from '../../array/column.js';
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { Shape } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import type { InputSource } from '../../engine/expression/inputs.js';
import type { Traced } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { streamOf, type Stream } from '../../engine/layout/binding.js';
import { Faults } from '../../frontend/faults.js';
import type { HostReads } from '../../frontend/trace/host-reads.js';
import { newValue } from '../../ir/builder.js';
import { laneType, type Routine, type Type } from '../../ir/ir.js';
import { stateKey } from '../../ir/launch/combining.js';
import { broadcastBox, shapeOf, type Box } from '../view.js';
import type { Input, Pass } from './pass.js';
import { KernelFault } from './task.js';

export type Bound = Map<string, InputSource>;

type Kernel = Pick<Pass, 'values' | 'addresses' | 'memory' | 'allocates'>;

const NO_KERNEL: Kernel = { values: [], addresses: [], memory: [], allocates: false };

class UnexplainedFaults extends Faults {
  override explain(report: Float64Array): Error {
    return new KernelFault(report);
  }
}

const FAULTS = /* @__PURE__ */ new UnexplainedFaults();

/** Routines that were traced elsewhere, in the form that the engine takes. */
export function asTraced<Result>(result: Result, inputs: Bound, kernel: Kernel): Traced<Result> {
  const numbers = [...kernel.values];
  for (const [slot, memory] of kernel.addresses) numbers[slot] = kernel.memory[memory].address | 0;
  const reads = { slotCount: numbers.length } as HostReads;
  return {
    id: -1,
    result,
    inputs,
    reads,
    faults: FAULTS,
    allocates: kernel.allocates,
    unrolledLoops: new Set(),
    numbers,
  };
}

/** Has no operands, since all inputs are bound. */
export const expressionOver = (job: Job, shape: Shape): Expression =>
  Object.assign(new Expression(job, 0), { shape });

export function boxIn(column: Column, { starts, shape }: Box): Column {
  const offset = starts.reduce((sum, start, axis) => sum + start * column.strides[axis], 0);
  return { ...column, address: column.address + offset * bytesOf(column.scalar), shape };
}

const boundTo = (to: number | Stream): InputSource => ({ kind: 'bound', to });
const boundToColumn = (column: Column): InputSource => boundTo(streamOf(column, column.shape.length));

/** An operand's block, and where in the operand it starts. */
export interface Placement {
  readonly columns: readonly Column[];
  readonly starts: readonly number[];
}

/** `own` is the part of the operand that is computed on, and counts from the block's start. */
function inBlock(
  input: Extract<Input, { block: number }>,
  columns: readonly Column[],
  own: Box,
  extents: Shape,
): InputSource {
  if (input.kind === 'block') {
    const starts = own.starts.map((start, axis) => start + (input.shift?.[axis] ?? 0));
    return boundToColumn(boxIn(columns[input.column], { ...own, starts }));
  }
  const { is, index } = input;
  if (is === 'address') return boundTo(columns[index].address);
  if (is !== 'position') return boundTo(columns[0][is === 'extent' ? 'shape' : 'strides'][index]);
  const strides = extents.map((extent, axis) => Number(axis === index && extent > 1));
  return boundTo({ holds: 'counter', start: own.starts[index], strides });
}

/** The inputs for `box`. Without `placements`, those of blocks are left out. */
export function bindInputs(
  { inputs, memory, blocks }: Pass,
  box: Box,
  placements?: readonly Placement[],
): Bound {
  const bound: Bound = new Map();
  for (const [key, input] of inputs) {
    if (input.kind === 'number') bound.set(key, boundTo(input.number));
    else if ('block' in input) {
      if (!placements) continue;
      const [{ columns, starts }, extents] = [placements[input.block], shapeOf(blocks[input.block].view)];
      const own = broadcastBox(box, extents);
      const moved = { ...own, starts: own.starts.map((start, axis) => start - starts[axis]) };
      bound.set(key, inBlock(input, columns, moved, extents));
    } else if (input.kind === 'counter') {
      const { start, strides } = input.stream;
      const moved = box.starts.reduce((sum, steps, axis) => sum + steps * strides[axis], start);
      bound.set(key, boundTo({ ...input.stream, start: moved }));
    } else {
      const column = memory[input.memory];
      const isAddress = input.kind === 'address';
      bound.set(
        key,
        isAddress ? boundTo(column.address) : boundToColumn(boxIn(column, broadcastBox(box, column.shape))),
      );
    }
  }
  return bound;
}

/** Adds to `inputs` the state on one side of a routine that combines. */
export function withState(inputs: Bound, side: 'a' | 'b', state: readonly Column[]): Bound {
  state.forEach((column, i) => inputs.set(stateKey(side, i), boundToColumn(column)));
  return inputs;
}

/** Gives the state on `side` as it is. */
export const passingOn = (side: 'a' | 'b', types: readonly Type[]): Routine => ({
  steps: [],
  outputs: types.map((type, i) => newValue(type, 'input', [], { name: stateKey(side, i) })),
});

export function addRoutine(
  job: Job,
  routine: Routine,
  inputs: Bound,
  outputs: readonly Column[],
  shape: Shape,
  kernel = NO_KERNEL,
): void {
  const traced = asTraced({ interior: routine }, inputs, kernel);
  addElementwise({ expression: expressionOver(job, shape), traced, shape, outputs });
}

const copiers: Partial<Record<ScalarName, Routine>> = {};

/** `from` broadcasts to `to`, and has the same scalar. */
export function addCopy(job: Job, to: Column, from: Column): void {
  const routine = (copiers[to.scalar] ??= passingOn('a', [laneType(to.scalar)]));
  addRoutine(job, routine, withState(new Map(), 'a', [from]), [to], to.shape);
}

/** Equal for two launches of one pass that have the same arguments. */
export function keyOf(inputs: Bound, outputs: readonly Column[], shape: Shape): string {
  let key = shape.join();
  for (const source of inputs.values())
    if (source.kind === 'bound')
      key +=
        typeof source.to === 'number' ? ` ${source.to}` : ` ${source.to.start},${source.to.strides.join()}`;
  for (const { address, strides } of outputs) key += ` ${address},${strides.join()}`;
  return key;
}
