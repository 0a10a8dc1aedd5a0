/** The operands of one trial: views of every layout, some of them over the same memory. */
import { copy, struct, vector } from '../../../src/index.js';
import { anyNumber, type Random } from '../fuzz/random.js';
import { STRUCT_COLUMNS, converted, type Cells, type Geometry } from './oracle.js';
import type { ArrayPlan, LoopProgram } from './program.js';

/** The values repeat along the first axis of positions, so that JavaScript has to compute only so many of those. */
export const PERIOD = 11;
/** Elements before and after each array, which nothing may write. */
const GUARD = 40;
/** Room for views of one memory to be shifted against each other. */
const SLACK = 9;

const STRUCT = struct({ a: 'float64', b: 'int16', v: vector(2, 'float32') });

export interface Sizes {
  readonly n: number;
  readonly m: number;
  /** Empty for `run`. */
  readonly positions: readonly number[];
}

/** A dense array between guards. `order` lists its axes from the outermost in memory. */
export interface Memory extends Cells {
  readonly shape: readonly number[];
  readonly order: readonly number[];
}

/** The axes of positions come first. */
export interface View extends Geometry {
  readonly plan: ArrayPlan;
  readonly memory: Memory;
  readonly starts: readonly number[];
  readonly steps: readonly number[];
  /** Whether the last two axes are exchanged. */
  readonly isTurned: boolean;
}

export const sizeOf = (shape: readonly number[]) => shape.reduce((size, extent) => size * extent, 1);

/** In row-major order. */
export function offsetsOf({ offset, shape, strides }: Geometry): Int32Array {
  return shape.reduce((outer, extent, axis) => {
    const all = new Int32Array(outer.length * extent);
    for (let i = 0; i < outer.length; i++)
      for (let j = 0; j < extent; j++) all[i * extent + j] = outer[i] + j * strides[axis];
    return all;
  }, Int32Array.of(offset));
}

function stridesOf({ shape, order }: Pick<Memory, 'shape' | 'order'>): number[] {
  return shape.map((_, axis) => sizeOf(order.slice(order.indexOf(axis) + 1).map((inner) => shape[inner])));
}

const turned = <T>(items: readonly T[]) => [...items.slice(0, -2), ...items.slice(-2).reverse()];

function makeMemory(
  random: Random,
  { dtype, isTable }: ArrayPlan,
  shape: number[],
  n: number,
  repeats: boolean,
): Memory {
  const axes = [...shape.keys()];
  const order = random.choose([6, () => axes], [2, () => axes.toReversed()], [1, () => turned(axes)]);
  const value = random.choose(
    [3, () => () => random.below(19) - 6],
    [4, () => () => (random.next() - 0.3) * 12],
    [1, () => () => Math.floor(random.next() * 2 ** 32)],
    [2, () => () => anyNumber(random)],
  );
  const offsets = offsetsOf({ offset: GUARD, shape, strides: stridesOf({ shape, order }) });
  const distinct = repeats ? PERIOD * sizeOf(shape.slice(1)) : offsets.length;
  const columns = (dtype === 'struct' ? STRUCT_COLUMNS : [dtype]).map((scalar) => {
    const column = new Float64Array(offsets.length + 2 * GUARD).fill(1);
    const values = random.times(Math.min(distinct, 500), () =>
      isTable
        ? random.below(n)
        : converted(scalar, scalar.endsWith('int64') ? Math.abs(value()) % 2 ** 33 : value()),
    );
    for (let i = 0; i < offsets.length; i++)
      column[offsets[i]] = i < distinct ? random.pick(values) : column[offsets[i - distinct]];
    return column;
  });
  return { dtype, columns, shape, order };
}

export function makeViews(random: Random, { arrays }: LoopProgram, { n, m, positions }: Sizes): View[] {
  const memories = new Map<number, { memory: Memory; reach: number[] }>();
  const unevenness = random.pick([0, 0, 0.15, 0.5]);
  return arrays.map((plan) => {
    const leading = plan.role === 'own' ? positions : [];
    const shape = [...leading, ...plan.extents.map((extent) => ({ n, m, 'n * m': n * m })[extent])];
    if (!memories.has(plan.memory)) {
      const isShared = arrays.filter(({ memory }) => memory === plan.memory).length > 1;
      const isSquare = `${plan.extents}` === 'n,n';
      const reach = shape.map((_, axis) => (axis >= leading.length && random.chance(unevenness) ? 2 : 1));
      const slack = shape.map((_, axis) =>
        isShared || random.chance(unevenness) ? (axis < leading.length ? 1 : SLACK) : 0,
      );
      const room = shape.map(
        (extent, axis) => extent * reach[axis] + slack[axis] * Number(!isSquare || isShared),
      );
      memories.set(plan.memory, { memory: makeMemory(random, plan, room, n, leading.length > 0), reach });
    }
    const { memory, reach } = memories.get(plan.memory);
    const steps = reach.map((most) => (1 + random.below(most)) * (random.chance(unevenness) ? -1 : 1));
    const starts = shape.map((extent, axis) => {
      const span = Math.max(extent - 1, 0) * Math.abs(steps[axis]);
      const free = Math.max(1, Math.min(memory.shape[axis] - span, random.pick([1, 2, 3, SLACK + 1])));
      return random.below(free) + (steps[axis] < 0 ? span : 0);
    });
    const dense = stridesOf(memory);
    const strides = dense.map((stride, axis) => stride * steps[axis]);
    const offset = starts.reduce((sum, start, axis) => sum + start * dense[axis], GUARD);
    const isTurned = `${plan.extents}` === 'n,n' && random.chance(0.2);
    return {
      plan,
      memory,
      starts,
      steps,
      isTurned,
      offset,
      shape,
      strides: isTurned ? turned(strides) : strides,
    };
  });
}

const columnsOf = (array) =>
  array.dtype === STRUCT
    ? [array.field('a'), array.field('b'), array.field('v').field(0), array.field('v').field(1)]
    : [array];

/** The memory in a runtime, and a way to read it back. */
export function place(rt, { dtype, columns }: Memory) {
  const flat = rt.zeros([columns[0].length], dtype === 'struct' ? STRUCT : dtype);
  columnsOf(flat).forEach((column, i) => copy(column, rt.array(columns[i])));
  return { flat, read: () => columnsOf(flat).map((column) => column.astype('float64').toTypedArray()) };
}

/** The same view of the placed memory, by the library's own slicing. */
export function arrayOf(flat, { memory: { shape: room, order }, shape, starts, steps, isTurned }: View) {
  const axes = [...room.keys()];
  const array = flat
    .view({ start: GUARD, stop: GUARD + sizeOf(room) })
    .reshape(order.map((axis) => room[axis]))
    .transpose(axes.map((axis) => order.indexOf(axis)))
    .view(...axes.map((axis) => ({ start: starts[axis], step: steps[axis] })))
    .view(...shape.map((stop) => ({ stop })));
  return isTurned ? array.transpose(turned(axes)) : array;
}
