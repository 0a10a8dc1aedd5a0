/** Element types as users write them, and the TypeScript types that flow from them. */
import { DTypeError, describeValue } from '../errors.js';
import { requireOptions } from '../options.js';
import { TYPED_ARRAYS, isScalarName, type ScalarName } from './scalars.js';

export type ComplexName = 'complex128' | 'complex64';

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export interface VectorType<E = DType, N extends number = number> {
  readonly kind: 'vector';
  readonly length: N;
  readonly element: E;
}

export interface ConstantField<D = DType> {
  readonly kind: 'constant';
  readonly dtype: D;
}

export interface Schema {
  readonly [name: string]: DType | ConstantField;
}

export interface StructType<S = Schema> {
  readonly kind: 'struct';
  /** The schema, as it was given. */
  readonly fields: S;
  readonly fieldNames: readonly (keyof S & string)[] | readonly string[];
  readonly validate?: (value: never) => unknown;
}

// Interfaces break the cycle that a recursive alias could not.
/* eslint-disable @typescript-eslint/no-empty-object-type */
interface AnyVector extends VectorType<DType> {}
interface AnyStruct extends StructType<Schema> {}
/* eslint-enable @typescript-eslint/no-empty-object-type */

export type DType = ScalarName | ComplexName | AnyVector | AnyStruct;

export type Tuple<T, N extends number, Built extends T[] = []> = number extends N
  ? readonly T[]
  : Built['length'] extends N
    ? Readonly<Built>
    : Tuple<T, N, [...Built, T]>;

export type WithoutConstant<F> = F extends ConstantField<infer D> ? D : F;

/** An element's value, with `Big` for 64-bit integers and `Real` and `Bool` for the other scalars. */
type ValueOf<D, Big, Real, Bool> = DType extends D
  ? unknown
  : D extends 'bool'
    ? Bool
    : D extends 'int64' | 'uint64'
      ? Big
      : D extends ScalarName
        ? Real
        : D extends ComplexName
          ? Complex
          : D extends VectorType<infer E, infer N>
            ? Tuple<ValueOf<E, Big, Real, Bool>, N>
            : D extends StructType<infer S>
              ? { readonly [K in keyof S]: ValueOf<WithoutConstant<S[K]>, Big, Real, Bool> }
              : never;

/** What `get` returns. */
export type ElementOf<D> = ValueOf<D, bigint, number, boolean>;

/** What a kernel receives: as `ElementOf`, but 64-bit integers are numbers. */
export type KernelValue<D> = ValueOf<D, number, number, boolean>;

/** What may be stored in an element. A vector's length is checked at run time, so that `number[]` is welcome. */
export type Storable<D> = DType extends D
  ? unknown
  : D extends ScalarName
    ? number | boolean | bigint
    : D extends ComplexName
      ? Complex | number
      : D extends VectorType<infer E>
        ? readonly Storable<E>[]
        : D extends StructType<infer S>
          ? { readonly [K in keyof S]: Storable<WithoutConstant<S[K]>> }
          : never;

export type FieldName<D> = DType extends D
  ? string | number
  : D extends ComplexName
    ? 're' | 'im'
    : D extends VectorType<unknown>
      ? number
      : D extends StructType<infer S>
        ? keyof S & string
        : never;

/** A literal must name a field; a name that is known only at run time may be any string. */
export type FieldKey<D, K> = string extends K ? K : K extends FieldName<D> ? K : FieldName<D>;

export type FieldType<D, K> = DType extends D
  ? DType
  : D extends ComplexName
    ? D extends 'complex64'
      ? 'float32'
      : 'float64'
    : D extends VectorType<infer E>
      ? Extract<E, DType>
      : D extends StructType<infer S>
        ? Extract<WithoutConstant<S[string extends K ? keyof S : K & keyof S]>, DType>
        : DType;

export interface StructOptions<S> {
  /**
   * Checks each element that is made from a plain value. To reject one, throw, return `false`,
   * or return a string that says why.
   */
  readonly validate?: (value: ElementOf<StructType<S>>) => unknown;
}

export const MAX_VECTOR_LENGTH = 4096;

/**
 * A fixed number of elements of one type, read and written as `[x, y, z]`.
 * @example rt.zeros([8], vector(3)).get(0); // → [0, 0, 0]
 */
export function vector<const N extends number, const E extends DType = 'float64'>(
  length: N,
  element: E = 'float64' as E,
): VectorType<NoInfer<E>, N> {
  if (!Number.isInteger(length) || length < 1 || length > MAX_VECTOR_LENGTH) {
    throw new DTypeError(
      'BAD_DTYPE',
      `A vector has 1 to ${MAX_VECTOR_LENGTH} elements; got ${describeValue(length)}. Give the array another axis instead.`,
    );
  }
  requireDType(element);
  return Object.freeze({ kind: 'vector', length, element });
}

/**
 * Marks a struct's field as set when its element is created, and never changed.
 * @example
 * const Body = struct({ x: 'float64', mass: constant('float64') });
 * rt.array([{ x: 0, mass: 5 }], { dtype: Body }).get(0).mass; // → 5
 */
export function constant<const D extends DType = 'float64'>(
  dtype: D = 'float64' as D,
): ConstantField<NoInfer<D>> {
  requireDType(dtype);
  return Object.freeze({ kind: 'constant', dtype });
}

/**
 * Named fields, read and written as a plain object, and stored a column to a field.
 * @example
 * const Point = struct({ x: 'float64', y: 'float32' });
 * rt.zeros([8], Point).get(0); // → { x: 0, y: 0 }
 */
export function struct<const S extends Schema>(
  fields: S,
  options: StructOptions<NoInfer<S>> = {},
): StructType<S> {
  const fieldNames =
    typeof fields === 'object' && fields !== null && !Array.isArray(fields) ? Object.keys(fields) : [];
  if (fieldNames.length === 0 || fieldNames.includes('__proto__')) {
    throw new DTypeError(
      'BAD_DTYPE',
      `struct() takes an object of named fields, such as { x: 'float64' }; got ${describeValue(fields)}.`,
    );
  }
  for (const name of fieldNames)
    requireDType(isConstantField(fields[name]) ? fields[name].dtype : fields[name]);
  requireOptions(options, 'struct', ['validate']);
  const { validate } = options;
  if (validate !== undefined && typeof validate !== 'function') {
    throw new DTypeError('BAD_DTYPE', `validate must be a function; got ${describeValue(validate)}.`);
  }
  return Object.freeze({
    kind: 'struct',
    fields: Object.freeze({ ...fields }),
    fieldNames: Object.freeze(fieldNames),
    validate,
  });
}

const kindOf = (dtype: unknown): unknown => (dtype as { kind?: unknown } | null | undefined)?.kind;

export const isConstantField = (field: unknown): field is ConstantField => kindOf(field) === 'constant';

export const isComplexName = (dtype: unknown): dtype is ComplexName =>
  dtype === 'complex128' || dtype === 'complex64';

export function requireDType(dtype: unknown): asserts dtype is DType {
  if (
    isScalarName(dtype) ||
    isComplexName(dtype) ||
    (kindOf(dtype) === 'vector' && 'element' in (dtype as object)) ||
    (kindOf(dtype) === 'struct' && 'fields' in (dtype as object))
  )
    return;
  throw new DTypeError(
    'BAD_DTYPE',
    isConstantField(dtype)
      ? 'constant() marks a field of a struct, and is not a dtype by itself.'
      : `${describeValue(dtype)} is not a dtype. Use ${Object.keys(TYPED_ARRAYS).join(', ')}, ` +
          'complex128, complex64, vector(n) or struct({ ... }).',
  );
}

/** A dtype of the same structure with other scalars, and with no constant fields or validation. */
export function withScalars(dtype: DType, convert: (scalar: ScalarName) => ScalarName): DType {
  if (isComplexName(dtype))
    return convert(dtype === 'complex64' ? 'float32' : 'float64') === 'float32' ? 'complex64' : 'complex128';
  if (typeof dtype === 'string') return convert(dtype);
  if (dtype.kind === 'vector') return vector(dtype.length, withScalars(dtype.element, convert));
  const fields = Object.entries(dtype.fields).map(([name, field]) => [
    name,
    withScalars(isConstantField(field) ? field.dtype : field, convert),
  ]);
  return struct(Object.fromEntries(fields) as Schema);
}

/** A dtype as it would be written, for messages. */
export function formatDType(dtype: DType | ConstantField): string {
  if (typeof dtype === 'string') return dtype;
  if (dtype.kind === 'constant') return `constant(${formatDType(dtype.dtype)})`;
  if (dtype.kind === 'vector') return `vector(${dtype.length}, ${formatDType(dtype.element)})`;
  return `{ ${Object.entries(dtype.fields)
    .map(([name, field]) => `${name}: ${formatDType(field)}`)
    .join(', ')} }`;
}
