/** `copy` and `fill`: `assign` with no kernel. */
import type { DType, Storable } from '../../array/dtype.js';
import { encodeFiller } from '../../array/element.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { Container } from '../../collections/container.js';
import { Expression } from '../../engine/expression/expression.js';
import { describeOperand, isSource, requireSource, type AnySource } from '../../engine/expression/operand.js';
import { operation } from '../../engine/operation.js';
import type { Placed } from '../../engine/places.js';
import type { Abortable } from '../../engine/signal.js';
import { store, targetOf } from '../../engine/store.js';

export interface Copy {
  <D extends DType>(out: NDArray<D>, source: AnySource): NDArray<D>;
  <Out extends TypedArray | Placed>(out: Out, source: AnySource): Out;
  <Out extends Container>(out: Out, source: Container): Out;
  readonly async: {
    <D extends DType>(out: NDArray<D>, source: AnySource, options?: Abortable): Promise<NDArray<D>>;
    <Out extends TypedArray | Placed>(out: Out, source: AnySource, options?: Abortable): Promise<Out>;
    <Out extends Container>(out: Out, source: Container, options?: Abortable): Promise<Out>;
  };
}

/**
 * Writes `source` into `out`, broadcasting and converting as needed. Returns `out`.
 * A list or a ragged array takes the size of another too.
 * @example copy(rt.zeros([2, 2]), rt.array([1, 2])).toArray(); // → [[1, 2], [1, 2]]
 */
export const copy = /* @__PURE__ */ operation<[out: unknown, source: unknown], unknown>({
  name: 'copy',
  build: (job, out, source) => {
    if (out instanceof Container) {
      out.copyFrom(job, source);
      return out;
    }
    const target = targetOf([job.useOutput(out)], false);
    requireSource(source, 'The source');
    store(new Expression(job, source), target);
    return out;
  },
  describe: (key, [out, source]) => {
    key.usable = out instanceof NDArray && isSource(source);
    describeOperand(key, out);
    describeOperand(key, source);
    return out;
  },
}) as Copy;

export interface Fill {
  <D extends DType>(out: NDArray<D>, value: Storable<D> | number): NDArray<D>;
  <Out extends TypedArray>(out: Out, value: Storable<'float64'>): Out;
  <Out extends Placed>(out: Out, value: Storable<Out['dtype']> | number): Out;
  readonly async: {
    <D extends DType>(out: NDArray<D>, value: Storable<D> | number, options?: Abortable): Promise<NDArray<D>>;
    <Out extends TypedArray>(out: Out, value: Storable<'float64'>, options?: Abortable): Promise<Out>;
    <Out extends Placed>(out: Out, value: Storable<Out['dtype']> | number, options?: Abortable): Promise<Out>;
  };
}

/** Whether `value` can be an operand as it is. Any other value has to be checked against the dtype first. */
const isReady = ({ layout }: NDArray, value: unknown): boolean =>
  isSource(value) ||
  (layout.kind === 'scalar' &&
    !layout.columns[0].constant &&
    (typeof value === 'number' || typeof value === 'boolean'));

/**
 * Sets every element of `out` to `value`. Returns `out`.
 * @example fill(rt.zeros([2]), 7).toArray(); // → [7, 7]
 */
export const fill = /* @__PURE__ */ operation<[out: NDArray, value: unknown], NDArray>({
  name: 'fill',
  elementAt: 1,
  build: (job, out, value) => {
    job.useOutput(out);
    let operand = value;
    if (!isReady(out, value)) {
      const element = job.scratch([], out.dtype);
      element.writeAt(0, encodeFiller(out.layout, value));
      operand = element;
    }
    store(new Expression(job, operand), targetOf([out], false));
    return out;
  },
  describe: (key, [out, value]) => {
    if (out instanceof NDArray && isReady(out, value))
      [out, value].forEach((operand) => describeOperand(key, operand));
    else key.usable = false;
    return out;
  },
}) as Fill;
