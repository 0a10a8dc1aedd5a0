import { isComplexName, type Complex, type ComplexName, type DType } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { broadcastShapes, formatShape, type Shape } from '../../array/shape.js';
import { evaluateInPairs, hasWideColumn } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import { requireSource, type AnySource, type Operand } from '../../engine/expression/operand.js';
import { dtypeOf } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addExactMatrixProduct } from '../../engine/primitives/exact-matmul.js';
import { addProductByParts, withAxis } from '../../engine/primitives/matmul.js';
import type { Abortable } from '../../engine/signal.js';
import { evaluate, store, targetOf } from '../../engine/store.js';
import { DTypeError, ShapeError } from '../../errors.js';
import type { FloatName } from '../../ir/launch/matmul.js';
import { requireOptions } from '../../options.js';
import { arrayResult, outputFor } from '../output.js';

export interface MatmulOptions<D extends DType = DType> {
  /** Takes the product. It may overlap an operand. */
  readonly out?: NDArray<D>;
}

/** What an operand may hold, as far as its type tells. */
type FloatOf<S> = S extends { readonly dtype: infer D }
  ? DType extends D
    ? FloatName
    : D extends 'float32' | 'complex64'
      ? 'float32'
      : 'float64'
  : S extends TypedArray
    ? S extends Float32Array
      ? 'float32'
      : 'float64'
    : FloatName;

/** float32 if both operands are. */
export type Precision<A, B> =
  (FloatOf<A> & FloatOf<B> & 'float32') | Extract<FloatOf<A> | FloatOf<B>, 'float64'>;

export type ProductType<A, B> = [Extract<A | B, NDArray<ComplexName> | Operand<Complex>>] extends [never]
  ? Precision<A, B>
  : { float32: 'complex64'; float64: 'complex128' }[Precision<A, B>];

type Factor = AnySource<number | boolean | Complex>;

export interface Matmul {
  <Out extends TypedArray>(a: Factor, b: Factor, options: { readonly out: Out }): Out;
  <A extends Factor, B extends Factor, D extends DType = ProductType<A, B>>(
    a: A,
    b: B,
    options?: MatmulOptions<D>,
  ): NDArray<NoInfer<D>>;
  readonly async: {
    <Out extends TypedArray>(a: Factor, b: Factor, options: { readonly out: Out } & Abortable): Promise<Out>;
    <A extends Factor, B extends Factor, D extends DType = ProductType<A, B>>(
      a: A,
      b: B,
      options?: MatmulOptions<D> & Abortable,
    ): Promise<NDArray<NoInfer<D>>>;
  };
}

/** NumPy's rule: a 1-d operand is a row on the left and a column on the right, and the product loses that axis. */
function productShape(a: Shape, b: Shape): Shape {
  const refusal = (problem: string): ShapeError =>
    new ShapeError(
      'SHAPE_MISMATCH',
      `matmul cannot multiply ${formatShape(a)} by ${formatShape(b)}: ${problem}.`,
    );
  if (a.length === 0 || b.length === 0) throw refusal('each operand needs an axis. Scale with map() instead');
  const [depth, other] = [a.at(-1), b.at(b.length === 1 ? -1 : -2)];
  if (depth !== other)
    throw refusal(`the rows of the first have ${depth} elements, and the columns of the second ${other}`);
  try {
    return [...broadcastShapes(a.slice(0, -2), b.slice(0, -2)), ...a.slice(-2, -1), ...b.slice(1).slice(-1)];
  } catch {
    throw refusal('the axes before the last two do not broadcast');
  }
}

function withLastAxesSwapped(array: NDArray): NDArray {
  const last = array.shape.length - 1;
  return array.transpose([...array.shape.keys()].toSpliced(last - 1, 2, last, last - 1));
}

function complexResult(job: Job, out: NDArray | undefined, shape: Shape, dtype: ComplexName): NDArray {
  const result = outputFor(job, { out }, shape, dtype);
  if (isComplexName(result.dtype)) return result;
  throw new DTypeError('BAD_OPTION', `The product is ${dtype}, so \`out\` of matmul must be complex too.`);
}

function build(job: Job, a: unknown, b: unknown, options: MatmulOptions = {}): NDArray {
  requireSource(a, 'The first operand of matmul');
  requireSource(b, 'The second operand of matmul');
  requireOptions(options, 'matmul', ['out']);
  const shape = productShape(a.shape, b.shape);
  const expressions = [a, b].map((source) => new Expression(job, source));
  const dtypes = expressions.map((expression) => dtypeOf(expression));
  for (const dtype of dtypes) if (!isComplexName(dtype)) requireScalar(layoutOf(dtype), 'matmul');
  const isSingle = dtypes.every((own) => own === 'float32' || own === 'complex64');
  const [scalar, complex] = isSingle
    ? (['float32', 'complex64'] as const)
    : (['float64', 'complex128'] as const);
  const dtype = dtypes.some(isComplexName) ? complex : scalar;
  const out =
    dtype === complex
      ? complexResult(job, options.out, shape, complex)
      : arrayResult(job, options.out, shape, scalar, 'matmul');
  if (out.size === 0 || a.shape.at(-1) === 0) {
    const zero = job.scratch([], dtype);
    zero.writeAt(0, [0, 0]);
    store(new Expression(job, zero), targetOf([out], false));
    return out;
  }

  const isExact = hasWideColumn(out.layout);
  const [first, second] = [a, b].map((source, i) => {
    if (isExact) return evaluateInPairs(expressions[i], layoutOf(dtypes[i]), out.layout);
    const wanted = isComplexName(dtypes[i]) ? complex : scalar;
    return source instanceof NDArray && source.dtype === wanted
      ? source
      : evaluate(expressions[i], job.temporary(source.shape, wanted));
  });
  const left = a.shape.length === 1 ? withAxis(first, 1) : first;
  const right = b.shape.length === 1 ? withAxis(second, 1) : withLastAxesSwapped(second);
  // The first parts of a complex product are stored before the operands are read for the last.
  const isInTheWay = dtype === complex && (first.storage === out.storage || second.storage === out.storage);
  const product = isExact || (out.dtype === dtype && !isInTheWay) ? out : job.temporary(shape, dtype);
  const withColumns = b.shape.length === 1 ? withAxis(product, 0) : product;
  const matrices = a.shape.length === 1 ? withAxis(withColumns, 1) : withColumns;
  (isExact ? addExactMatrixProduct : addProductByParts)(job, matrices, left, right);
  if (product !== out) store(new Expression(job, product), targetOf([out], false));
  return out;
}

/**
 * The matrix product, with NumPy's rules for 1-d operands and batches: in float32 if both are, and else in float64.
 * It is complex if either is. Into a 64-bit `out`, it is exact or an error.
 * @example matmul(rt.array([[1, 2], [3, 4]]), rt.array([1, 1])).toArray(); // → [3, 7]
 */
export const matmul = /* @__PURE__ */ operation({
  name: 'matmul',
  build,
  describe: (key, [a, b, options]) => {
    const arrays = [a, b, options?.out];
    key.usable = arrays.every((array) => array instanceof NDArray) && Object.keys(options!).length === 1;
    if (key.usable) for (const array of arrays) key.array(array as NDArray);
    return options?.out;
  },
}) as Matmul;
