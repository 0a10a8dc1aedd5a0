/** The public types of the linear algebra. */
import type { Complex, ComplexName } from '../../array/dtype.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import type { AnySource, Operand } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import type { OutOr } from '../../ops/output.js';
import type { Precision, ProductType } from '../../ops/primitives/matmul.js';

type Rows = readonly (number | Rows | TypedArray)[];

/** An array, a lazy source, a typed array, or nested plain arrays of numbers. */
export type Numbers = AnySource<number | boolean | Complex> | Rows;

type Typed<A> = A extends Rows ? NDArray<'float64'> : A;
type Result<A, B = A> = NDArray<ProductType<Typed<A>, Typed<B>>>;
type RealResult<A> = NDArray<Precision<Typed<A>, Typed<A>>>;

export interface OutOptions {
  /** Takes the result. It may be an operand, and is left as it was if the call fails. */
  readonly out?: AnyArray;
}

export interface TriangleOptions {
  /** Reads the upper triangle, and not the lower. */
  readonly upper?: boolean;
}

export interface LstsqOptions extends OutOptions {
  /** Singular values up to this fraction of the largest count as zero. By default 2⁻⁵² times the longer side. */
  readonly rcond?: number;
}

export interface Solver<Options> {
  <A extends Numbers, B extends Numbers, O extends Options = Options>(
    a: A,
    b: B,
    options?: O,
  ): OutOr<O, Result<A, B>>;
  readonly async: <A extends Numbers, B extends Numbers, O extends Options & Abortable = Options & Abortable>(
    a: A,
    b: B,
    options?: O,
  ) => Promise<OutOr<O, Result<A, B>>>;
}

export interface MatrixFunction<Options> {
  <A extends Numbers, O extends Options = Options>(a: A, options?: O): OutOr<O, Result<A>>;
  readonly async: <A extends Numbers, O extends Options & Abortable = Options & Abortable>(
    a: A,
    options?: O,
  ) => Promise<OutOr<O, Result<A>>>;
}

type Element<A> = A extends NDArray<ComplexName> | Operand<Complex> ? Complex : number;

/** An array's type does not say how many axes it has, so the result is typed as either. */
type Determinant<A> = Element<A> & Result<A>;

export interface Det {
  <A extends Numbers, O extends OutOptions = OutOptions>(a: A, options?: O): OutOr<O, Determinant<A>>;
  readonly async: <A extends Numbers, O extends OutOptions & Abortable = OutOptions>(
    a: A,
    options?: O,
  ) => Promise<OutOr<O, Determinant<A>>>;
}

interface FactorOptions<Key extends string> {
  /** Arrays that take any of the results. */
  readonly out?: { readonly [K in Key]?: AnyArray };
}

type Factors<A, Key extends string, RealKey, Options> = {
  [K in Key]: Options extends { readonly out: Record<K, infer Out> }
    ? Out
    : K extends RealKey
      ? RealResult<A>
      : Result<A>;
};

export interface Factorisation<Key extends string, RealKey = never, More = unknown> {
  <A extends Numbers, O extends FactorOptions<Key> & More = FactorOptions<Key> & More>(
    a: A,
    options?: O,
  ): Factors<A, Key, RealKey, O>;
  readonly async: <
    A extends Numbers,
    O extends FactorOptions<Key> & More & Abortable = FactorOptions<Key> & More,
  >(
    a: A,
    options?: O,
  ) => Promise<Factors<A, Key, RealKey, O>>;
}
