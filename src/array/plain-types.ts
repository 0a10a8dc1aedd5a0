/** The types of the plain values that arrays turn into, and come from. */
import type { ComplexName, FieldType, VectorType } from './dtype.js';
import type { ScalarName, TypedArray, TypedArrays } from './scalars.js';

export type Nested<T> = T | Nested<T>[];

export type TypedArrayOf<D> = D extends ScalarName
  ? TypedArrays[D]
  : D extends ComplexName
    ? TypedArrayOf<FieldType<D, 're'>>
    : D extends VectorType<infer E extends ScalarName>
      ? TypedArrays[E]
      : TypedArray;

/** The dtype that holds a typed array's elements as they are. */
export type DTypeOf<A> = {
  [Name in Exclude<ScalarName, 'bool'>]: A extends TypedArrays[Name] ? Name : never;
}[Exclude<ScalarName, 'bool'>];
