import type { Column } from '../../array/column.js';
import type { DType } from '../../array/dtype.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import { NDArray, type AnyArray } from '../../array/ndarray.js';
import { bytesOf, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { denseStrides, sizeOf, toAxis } from '../../array/shape.js';
import { addElementwise } from '../../engine/elementwise.js';
import { Expression } from '../../engine/expression/expression.js';
import {
  describeOperand,
  requireSource,
  TOGETHER,
  type AnySource,
  type Operand,
} from '../../engine/expression/operand.js';
import { dtypeOf, trace } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import { operation } from '../../engine/operation.js';
import { addSort, fromKey, keyBytesOf, toKey, toTyingKey } from '../../engine/primitives/sort.js';
import type { Abortable } from '../../engine/signal.js';
import { store, targetOf } from '../../engine/store.js';
import { toStored } from '../../frontend/terms/storage.js';
import { itemsOf } from '../../frontend/trace/objects.js';
import type { Builder } from '../../ir/builder.js';
import { laneType, type Value } from '../../ir/ir.js';
import { recordBytes, type RecordSpec } from '../../ir/launch/sort.js';
import { requireOptions } from '../../options.js';
import type { ArrayOf } from '../broadcast/map.js';
import { Counter } from '../operands/counter.js';
import { arrayResult, AXIS_OPTIONS, type AxisOptions } from '../output.js';

export interface SortOptions {
  /** The axis to sort along; the last by default. */
  readonly axis?: number;
}

type Into<Out> = SortOptions & { readonly out: Out };

export interface Sort {
  <Out extends AnyArray>(source: AnySource<number | boolean>, options: Into<Out>): Out;
  <D extends DType>(array: NDArray<D>, options?: SortOptions): NDArray<D>;
  <A extends TypedArray>(array: A, options?: SortOptions): A;
  <T extends number | boolean>(source: Operand<T>, options?: SortOptions): ArrayOf<T>;
  readonly async: {
    <Out extends AnyArray>(source: AnySource<number | boolean>, options: Into<Out> & Abortable): Promise<Out>;
    <D extends DType>(array: NDArray<D>, options?: SortOptions & Abortable): Promise<NDArray<D>>;
    <A extends TypedArray>(array: A, options?: SortOptions & Abortable): Promise<A>;
    <T extends number | boolean>(source: Operand<T>, options?: SortOptions & Abortable): Promise<ArrayOf<T>>;
  };
}

export interface Argsort {
  <Out extends AnyArray>(source: AnySource<number | boolean>, options: Into<Out>): Out;
  (source: AnySource<number | boolean>, options?: SortOptions): NDArray<'int32'>;
  readonly async: {
    <Out extends AnyArray>(source: AnySource<number | boolean>, options: Into<Out> & Abortable): Promise<Out>;
    (source: AnySource<number | boolean>, options?: SortOptions & Abortable): Promise<NDArray<'int32'>>;
  };
}

/** One call, once its arguments have been checked. */
interface Sorting {
  readonly expression: Expression;
  readonly scalar: ScalarName;
  readonly axis: number;
}

function checked(job: Job, name: string, source: unknown, options: SortOptions = {}): Sorting {
  requireSource(source, `The argument of ${name}`);
  requireOptions(options, name, AXIS_OPTIONS);
  const { axis = -1 } = options;
  const expression = new Expression(job, source);
  const scalar = requireScalar(layoutOf(dtypeOf(expression)), name);
  return { expression, scalar, axis: toAxis(axis, source.shape) };
}

/** The keys and positions of records at `address`, seen in the source's shape. Each row's records lie side by side. */
function recordColumns(
  { expression: { shape }, axis }: Sorting,
  spec: RecordSpec,
  address: number,
): Column[] {
  const rowStrides = denseStrides(shape.filter((_, other) => other !== axis)).map(
    (rows) => rows * shape[axis],
  );
  const strides = rowStrides.toSpliced(axis, 0, 1);
  // A 64-bit key and a position take a key and a half, so strides need not be whole.
  const column = (scalar: ScalarName, offset: number): Column => ({
    scalar,
    address: address + offset,
    shape,
    strides: strides.map((stride) => (stride * recordBytes(spec)) / bytesOf(scalar)),
  });
  const keys = column(spec.keyBytes === 8 ? 'uint64' : 'uint32', 0);
  return spec.hasPosition ? [keys, column('int32', spec.keyBytes)] : [keys];
}

/** Adds the stages that make the records and sort them. Returns their columns. */
function addSortedRecords(sorting: Sorting, hasPosition: boolean): Column[] {
  const { scalar, axis } = sorting;
  const { job, shape } = sorting.expression;
  const spec: RecordSpec = { keyBytes: keyBytesOf(scalar), hasPosition };
  const size = sizeOf(shape);
  const [records, spare] = [0, 1].map(() => job.workspace(size * recordBytes(spec)));
  const positions = new Counter(
    shape,
    shape.map((_, other) => Number(other === axis)),
  );
  const expression = sorting.expression.extend(TOGETHER, positions);
  const traced = trace(expression, `sort keys ${scalar} ${hasPosition}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { b } = tracer.context;
      const [element, position] = itemsOf(tracer.context, tracer.element());
      const stored = toStored(b, scalar, element);
      return hasPosition
        ? [toTyingKey(b, scalar, stored), toStored(b, 'int32', position)]
        : [toKey(b, scalar, stored)];
    }),
  );
  addElementwise({ expression, traced, shape, outputs: recordColumns(sorting, spec, records) });
  const sorted = addSort(job, spec, { rows: size / shape[axis], length: shape[axis], records, spare });
  return recordColumns(sorting, spec, sorted);
}

/** `convert` gives a `scalar`, and `purpose` says all that it depends on. */
function addUnpacking(
  job: Job,
  out: NDArray,
  scalar: ScalarName,
  from: Column,
  purpose: string,
  convert: (b: Builder, value: Value) => Value,
): void {
  const expression = new Expression(job, 0);
  const traced = trace(expression, purpose, (tracing) =>
    tracing.elementRoutines((tracer) => [convert(tracer.context.b, tracer.column(0, laneType(from.scalar)))]),
  );
  const unpacked = out.dtype === scalar ? out : job.temporary(out.shape, scalar);
  addElementwise({ expression, traced, shape: out.shape, outputs: unpacked.columns(), columns: [from] });
  if (unpacked !== out) store(new Expression(job, unpacked), targetOf([out], false));
}

/**
 * Sorts an array in place along an axis, as a typed array's `sort` does: −0 before +0, and NaN last. Returns it.
 * With `out`, the source is left as it is. A lazy one is otherwise sorted into a new array.
 * @example sort(rt.array([3, NaN, 1])).toArray(); // → [1, 3, NaN]
 */
export const sort = /* @__PURE__ */ operation<[source: unknown, options?: AxisOptions], NDArray>({
  name: 'sort',
  build: (job, source, options) => {
    const sorting = checked(job, 'sort', source, options);
    const { scalar, expression } = sorting;
    const given = options?.out === undefined && source instanceof NDArray ? source : options?.out;
    const out = arrayResult(job, given as NDArray | undefined, expression.shape, scalar, 'sort');
    if (out.size === 0) return out;
    const [keys] = addSortedRecords(sorting, false);
    addUnpacking(job, out, scalar, keys, `sorted ${scalar}`, (b, key) => fromKey(b, scalar, key));
    return out;
  },
  describe: (key, [source, options]) => {
    key.usable = source instanceof NDArray && options === undefined;
    describeOperand(key, source);
    return source as NDArray;
  },
}) as Sort;

/**
 * The positions that would sort a source along an axis. Equal elements keep their order; −0 equals +0, and NaN is last.
 * @example argsort(rt.array([30, 10, 20])).toArray(); // → [1, 2, 0]
 */
export const argsort = /* @__PURE__ */ operation<[source: unknown, options?: AxisOptions], NDArray>({
  name: 'argsort',
  build: (job, source, options) => {
    const sorting = checked(job, 'argsort', source, options);
    const out = arrayResult(
      job,
      options?.out as NDArray | undefined,
      sorting.expression.shape,
      'int32',
      'argsort',
    );
    if (out.size === 0) return out;
    const [, positions] = addSortedRecords(sorting, true);
    addUnpacking(job, out, 'int32', positions, 'sorted positions', (_, position) => position);
    return out;
  },
}) as Argsort;
