import { NDArray, type DTypeOf } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { requireSource, type AnySource, type ValueOf } from '../../engine/expression/operand.js';
import { Later, operation } from '../../engine/operation.js';
import { Selection, type Predicate } from '../../engine/primitives/selection.js';
import type { WithoutSignal } from '../../engine/signal.js';
import { arrayFrom } from '../../engine/store.js';
import { COLUMN_UNIT } from '../../ir/launch/compaction.js';
import type { Allocation } from '../../memory/allocation.js';
import { alignUp } from '../../memory/heap.js';
import type { ArrayOf } from '../broadcast/map.js';

/** A new array of the elements of `S`: of its own dtype, or of the one that `map` would give it. */
export type ArrayFrom<S> =
  S extends NDArray<infer D> ? NDArray<D> : S extends TypedArray ? NDArray<DTypeOf<S>> : ArrayOf<ValueOf<S>>;

type Arguments<S, Operands extends unknown[]> = [
  predicate: Predicate<ValueOf<S>, Operands>,
  source: S,
  ...operands: Operands,
];

export interface Filter {
  <S extends AnySource, const Operands extends unknown[]>(...args: Arguments<S, Operands>): ArrayFrom<S>;
  readonly async: <S extends AnySource, const Operands extends unknown[]>(
    predicate: Predicate<ValueOf<S>, WithoutSignal<Operands>>,
    source: S,
    ...operands: Operands
  ) => Promise<ArrayFrom<S>>;
}

/** The used part of the room that a call reserved. The scope of the call knows the room; the user knows only this. */
class Filtered extends NDArray {
  override dispose(): void {
    this.owner.dispose();
  }
}

function trim(room: NDArray, { count, widths }: Selection): NDArray {
  const { host, storage, layout } = room;
  const [start] = room.addresses;
  let end = start;
  const addresses = widths.map((width) => {
    const address = end;
    end += alignUp(count, COLUMN_UNIT) * width;
    return address;
  });
  (storage as Allocation).shrink(addresses.at(-1)! + count * widths.at(-1)! - start);
  return new Filtered({ host, storage, layout, addresses, shape: [count], strides: [1], owner: room });
}

/**
 * The elements for which `predicate(element, ...operands)` holds, in row-major order, as a new 1-d array.
 * @example filter((x, low) => x > low, rt.array([3, -1, 4]), 0).toArray(); // → [3, 4]
 */
export const filter = /* @__PURE__ */ operation({
  name: 'filter',
  kernelAt: 0,
  build: (job, predicate: unknown, source: unknown, ...operands: unknown[]) => {
    requireSource(source, 'The source of filter');
    const array = arrayFrom(job, source, ({ contiguous }) => contiguous);
    const selection = new Selection(job, array, predicate, operands, 'to new array');
    // Room for every element lets one job do it all, before a later job can change the source.
    const room = job.output([alignUp(array.size, COLUMN_UNIT)], array.dtype);
    selection.packInto(room.addresses[0]);
    return new Later(
      () => trim(room, selection),
      "Its result's size is not known. Use count(), or a kernel that chooses with `? :`.",
    );
  },
}) as Filter;
