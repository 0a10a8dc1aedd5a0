import type { DType } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { broadcastShapes, formatShape, type Shape } from '../../array/shape.js';
import { evaluateInPairs, hasWideColumn } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import { requireSource, type AnySource } from '../../engine/expression/operand.js';
import { dtypeOf } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addExactMatrixProduct } from '../../engine/primitives/exact-matmul.js';
import { addMatrixProduct, withAxis } from '../../engine/primitives/matmul.js';
import type { Abortable } from '../../engine/signal.js';
import { evaluate, store, targetOf } from '../../engine/store.js';
import { ShapeError } from '../../errors.js';
import type { FloatName } from '../../ir/launch/matmul.js';
import { requireOptions } from '../../options.js';
import { arrayResult, scratchZero } from '../output.js';

export interface MatmulOptions<D extends DType = DType> {
  /** Takes the product. It may overlap an operand. */
  readonly out?: NDArray<D>;
}

/** What an operand may hold, as far as its type tells. */
type FloatOf<S> = S extends { readonly dtype: infer D }
  ? DType extends D
    ? FloatName
    : D extends 'float32'
      ? 'float32'
      : 'float64'
  : S extends TypedArray
    ? S extends Float32Array
      ? 'float32'
      : 'float64'
    : FloatName;

/** float32 if both operands are. */
type ProductType<A, B> = (FloatOf<A> & FloatOf<B> & 'float32') | Extract<FloatOf<A> | FloatOf<B>, 'float64'>;

type Factor = AnySource<number | boolean>;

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

function build(job: Job, a: unknown, b: unknown, options: MatmulOptions = {}): NDArray {
  requireSource(a, 'The first operand of matmul');
  requireSource(b, 'The second operand of matmul');
  requireOptions(options, 'matmul', ['out']);
  const shape = productShape(a.shape, b.shape);
  const expressions = [a, b].map((source) => new Expression(job, source));
  const scalars = expressions.map((expression) => requireScalar(layoutOf(dtypeOf(expression)), 'matmul'));
  const scalar = scalars.every((own) => own === 'float32') ? 'float32' : 'float64';
  const out = arrayResult(job, options.out, shape, scalar, 'matmul');
  if (out.size === 0 || a.shape.at(-1) === 0) {
    store(new Expression(job, scratchZero(job)), targetOf([out], false));
    return out;
  }

  const isExact = hasWideColumn(out.layout);
  const [first, second] = [a, b].map((source, i) => {
    if (isExact) return evaluateInPairs(expressions[i], layoutOf(scalars[i]), out.layout);
    return source instanceof NDArray && source.dtype === scalar
      ? source
      : evaluate(expressions[i], job.temporary(source.shape, scalar));
  });
  const left = a.shape.length === 1 ? withAxis(first, 1) : first;
  const right = b.shape.length === 1 ? withAxis(second, 1) : withLastAxesSwapped(second);
  const product = isExact || out.dtype === scalar ? out : job.temporary(shape, scalar);
  const withColumns = b.shape.length === 1 ? withAxis(product, 0) : product;
  const matrices = a.shape.length === 1 ? withAxis(withColumns, 1) : withColumns;
  (isExact ? addExactMatrixProduct : addMatrixProduct)(job, matrices, left, right);
  if (product !== out) store(new Expression(job, product), targetOf([out], false));
  return out;
}

/**
 * The matrix product, with NumPy's rules for 1-d operands and batches: in float32 if both are, and else in float64.
 * Into a 64-bit `out`, it is exact or an error.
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
