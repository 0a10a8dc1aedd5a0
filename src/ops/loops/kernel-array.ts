/** The types of arrays inside a kernel. They pass for plain and typed arrays, so that annotated functions fit too. */
import type { KernelValue, Storable } from '../../array/dtype.js';
import type { DataOf } from '../../array/scalars.js';
import type { Shape } from '../../array/shape.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- An array's type does not say how many axes it has. */

type Mutable<T> = T extends object ? { -readonly [K in keyof T]: Mutable<T[K]> } : T;

type AsTyped<D> = [DataOf<D>] extends [never]
  ? unknown
  : D extends 'bool' | 'int64' | 'uint64'
    ? unknown
    : DataOf<D>;

interface ByIndex<D> {
  readonly shape: Shape;
  readonly size: number;
  /** @example run((a) => a.get(1, 0), rt.array([[1, 2], [3, 4]])); // → 3 */
  get(...index: number[]): Mutable<KernelValue<D>>;
  /**
   * @example
   * const a = rt.zeros([2]);
   * run((line) => line.set(1, 5), a);
   * a.toArray(); // → [0, 5]
   */
  set(...indexThenValue: [...index: number[], value: Storable<D>]): void;
}

/** One axis of elements. */
export type Line<D> = AsTyped<D> & Mutable<KernelValue<D>>[] & ByIndex<D>;

/** With any number of axes: `a[i]` may be an element or a row. The fields of a struct are still checked. */
export type Indexable<D> =
  KernelValue<D> extends number | boolean | readonly unknown[]
    ? any[] & AsTyped<D>
    : (Mutable<KernelValue<D>> & { [index: number]: any })[];

/** What a kernel receives for an array with `Axes`: one number, a list of them, or unknown. */
export type KernelArray<D = 'float64', Axes = unknown> = Axes extends number | readonly [unknown]
  ? Line<D>
  : Axes extends readonly [unknown, ...infer Rest extends [unknown, ...unknown[]]]
    ? KernelArray<D, Rest>[] & ByIndex<D>
    : Indexable<D> & ByIndex<D>;
