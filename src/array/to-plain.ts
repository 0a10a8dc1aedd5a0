/** An array's elements as plain JavaScript values. */
import { MemoryError } from '../errors.js';
import { collectGarbage } from '../memory/garbage.js';
import { formatBytes } from '../memory/wasm-memory.js';
import { nodeModule } from '../platform.js';
import { readScalar } from './element.js';
import { requireScalar, type Layout } from './layout.js';
import type { NDArray } from './ndarray.js';
import { bytesOf, isBigInteger, TYPED_ARRAYS, type TypedArray } from './scalars.js';
import { forEachOffset, type Shape } from './shape.js';

/** What V8 takes without pointer compression. A number in an object or a frozen array has a box of its own. */
const Bytes = { slot: 8, container: 56, box: 16, bigint: 24 } as const;
/** V8 aborts on a plain array that is much longer. */
const MAX_LENGTH = 2 ** 27 - 2 ** 10;
/** V8 makes a longer array as a hash table, which takes several times the room while it is filled. */
const MAX_PRESIZED_LENGTH = 2 ** 25;
const MIN_CHECKED_BYTES = 4 << 20;
/** For a platform that does not tell. */
const ASSUMED_ROOM_BYTES = 2 ** 31;
/** The young generation counts as available, but cannot keep anything. */
const YOUNG_BYTES = 48 << 20;

function bytesOfValue({ kind, parts, columns }: Layout, isPart = false): number {
  if (kind !== 'scalar')
    return parts.reduce((sum, { layout }) => sum + Bytes.slot + bytesOfValue(layout, true), +Bytes.container);
  const { scalar } = columns[0];
  return isBigInteger(scalar) ? Bytes.bigint : isPart && scalar.startsWith('float') ? Bytes.box : 0;
}

function scriptRoom(): number {
  const node = nodeModule('node:v8')?.getHeapStatistics();
  if (node?.heap_size_limit) return node.heap_size_limit - node.used_heap_size - YOUNG_BYTES;
  const { memory } = performance as { memory?: { jsHeapSizeLimit: number; usedJSHeapSize: number } };
  return memory ? memory.jsHeapSizeLimit - memory.usedJSHeapSize : ASSUMED_ROOM_BYTES;
}

/** Running out of JavaScript heap ends the process, with nothing to catch. `copies` is how many are made. */
export function requireScriptRoom(shape: Shape, layout: Layout, copies = 1): void {
  let [count, bytes] = [1, 0];
  for (const extent of shape) {
    // A long array is joined from pieces, and so is there twice for a moment.
    bytes += count * (Bytes.container + extent * Bytes.slot * (extent > MAX_PRESIZED_LENGTH ? 2 : 1));
    count *= extent;
  }
  bytes = copies * bytes + count * bytesOfValue(layout);
  const isTooLong = Math.max(...shape) > MAX_LENGTH;
  if (!isTooLong) {
    if (bytes < MIN_CHECKED_BYTES || bytes <= scriptRoom()) return;
    collectGarbage();
    if (bytes <= scriptRoom()) return;
  }
  const problem = isTooLong
    ? `A plain array has at most ${MAX_LENGTH} elements`
    : `As plain arrays, these ${count} elements need about ${formatBytes(bytes)}, which the JavaScript heap does not have`;
  throw new MemoryError(
    'TOO_LARGE',
    `${problem}. Use toTypedArray() or borrow(), or take a part with view().`,
  );
}

function arrayOf(length: number, valueAt: (index: number) => unknown, first = 0): unknown[] {
  if (length <= MAX_PRESIZED_LENGTH) return Array.from({ length }, (_, i) => valueAt(first + i));
  const pieces = Array.from({ length: Math.ceil(length / MAX_PRESIZED_LENGTH) }, (_, piece) => {
    const start = piece * MAX_PRESIZED_LENGTH;
    return arrayOf(Math.min(MAX_PRESIZED_LENGTH, length - start), valueAt, start);
  });
  return ([] as unknown[]).concat(...pieces);
}

export function toNested(array: NDArray): unknown {
  array.requireLive();
  const { shape, strides, layout } = array;
  requireScriptRoom(shape, layout);
  const gather = (axis: number, offset: number): unknown =>
    axis === shape.length
      ? array.readAt(offset)
      : arrayOf(shape[axis], (i) => gather(axis + 1, offset + i * strides[axis]));
  return gather(0, 0);
}

/** JSON has no bigints: one that a number holds exactly becomes that number, and any other its digits as a string. */
export function forJson(plain: unknown, { columns }: Layout): unknown {
  const convert = (value: unknown): unknown => {
    if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    if (typeof value !== 'object') return value;
    return Array.isArray(value)
      ? value.map(convert)
      : Object.fromEntries(Object.entries(value!).map(([key, part]) => [key, convert(part)]));
  };
  return columns.some(({ scalar }) => isBigInteger(scalar)) ? convert(plain) : plain;
}

/** A row-major copy, with the components of each element side by side. */
export function toFlat(array: NDArray): TypedArray {
  array.requireLive();
  const { columns } = array.layout;
  const { scalar } = columns[0];
  if (columns.some((column) => column.scalar !== scalar)) requireScalar(array.layout, 'toTypedArray()');
  const copy = new TYPED_ARRAYS[scalar](array.size * columns.length);
  if (array.layout.kind === 'scalar' && array.contiguous) {
    copy.set(array.elements() as never);
    return copy;
  }
  const { view } = array.host.heap;
  const bytes = bytesOf(scalar);
  let next = 0;
  forEachOffset(array.shape, array.strides, (offset) => {
    for (const address of array.addresses)
      copy[next++] = readScalar(view, scalar, address + offset * bytes) as never;
  });
  return copy;
}
