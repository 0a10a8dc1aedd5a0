/** Writes an expression into arrays: the work behind `assign`, `map`, `fill` and `copy`. */
import { coincide, type Column } from '../array/column.js';
import type { DType } from '../array/dtype.js';
import { encode, hasValidation } from '../array/element.js';
import { constantFieldError, describeConstantField, type ColumnType, type Layout } from '../array/layout.js';
import { NDArray } from '../array/ndarray.js';
import { requireBroadcastsTo, type Shape } from '../array/shape.js';
import { Refusal } from '../frontend/source/diagnostics.js';
import { storedColumns, takeParts } from '../frontend/trace/element-terms.js';
import { slotOfKey } from '../frontend/trace/host-reads.js';
import { laneType, type Op, type Value } from '../ir/ir.js';
import type { ElementRoutines } from '../ir/launch/nests.js';
import { addElementwise, type ElementwiseRequest } from './elementwise.js';
import { convertible } from './exact.js';
import { Expression } from './expression/expression.js';
import type { Source } from './expression/operand.js';
import { dtypeOf, trace, type Traced, type Tracer } from './expression/tracing.js';
import type { Job } from './job.js';
import { inputKeys } from './layout/binding.js';
import { Later, operation } from './operation.js';
import { allowSkipping, skipsBorder } from './skipping.js';
import { columnsStoredBy, snapshotHazards, type ReadsAndWrites } from './snapshots.js';

/** One array, or several that take the fields or components of a result. */
export interface Target {
  readonly shape: Shape;
  readonly keys?: readonly (string | number)[];
  readonly layouts: readonly Layout[];
  readonly columns: readonly Column[];
  /** New elements may have their constant fields set. */
  readonly isNew: boolean;
}

export function targetOf(arrays: readonly NDArray[], isNew: boolean, keys?: Target['keys']): Target {
  const columns = arrays.flatMap((array) => array.columns());
  return { shape: arrays[0].shape, keys, layouts: arrays.map(({ layout }) => layout), columns, isNew };
}

function resultColumns(tracer: Tracer, { keys, layouts }: Target): Value[] {
  const { context } = tracer;
  const result = tracer.element();
  if (!keys) return storedColumns(context, layouts[0], result);
  const parts = takeParts(
    context,
    result,
    keys,
    typeof keys[0] === 'number' ? `an array of length ${keys.length}` : `{ ${keys.join(', ')} }`,
  );
  return parts.flatMap((part, i) => storedColumns(context, layouts[i], part, `.${keys[i]}`));
}

export interface PreparedStore {
  readonly request: ElementwiseRequest;
  readonly access: ReadsAndWrites;
  /** Constant columns that would be given values from elsewhere, which must equal those that they have. */
  readonly constants: readonly number[];
}

export function prepareStore(expression: Expression, target: Target): PreparedStore {
  const { shape, keys, layouts, columns, isNew } = target;
  requireBroadcastsTo(expression.shape, shape);
  const types = layouts.flatMap((layout) => layout.columns);
  const skips = skipsBorder(expression);
  const purpose = `store ${JSON.stringify(keys)} ${layouts.map(({ id }) => id).join()} ${isNew && (skips || types.some(({ constant }) => constant))}`;
  const traceColumns = (stored?: readonly number[]): Traced<ElementRoutines> =>
    trace(expression, `${purpose} ${stored?.join()}`, (tracing) =>
      tracing.elementRoutines((tracer) => {
        const isSkipped = skips && !isNew ? allowSkipping(tracer.context) : undefined;
        const computed = resultColumns(tracer, target);
        if (!isNew) types.forEach((type, i) => type.constant && requirePassedThrough(type, computed[i]));
        const keeps = isSkipped?.();
        const values = computed.map((value, i) =>
          keeps && !types[i].constant
            ? tracer.context.b.select(keeps, tracer.column(i, value.type), value)
            : value,
        );
        return stored ? stored.map((i) => values[i]) : values;
      }),
    );

  const whole = traceColumns();
  const isUnchanged = (i: number): boolean => {
    const output = whole.result.interior.outputs[i];
    const source = output.op === 'input' ? whole.inputs.get(output.name!) : undefined;
    return (
      source?.kind === 'element' &&
      !source.shift &&
      coincide(expression.leaves[source.leaf].array!.column(source.column), columns[i])
    );
  };
  const changed = [...columns.keys()].filter((i) => !isUnchanged(i));
  const constants = isNew ? [] : changed.filter((i) => types[i].constant);
  const stored = changed.filter((i) => !constants.includes(i));
  const traced = stored.length === columns.length ? whole : traceColumns(stored);
  const outputs = stored.map((i) => columns[i]);
  const inputs = inputKeys(traced.result.interior, traced.result.edge);
  const operandStores = columnsStoredBy(expression, traced.result.interior, shape);
  // The stage that compares them would make the kernel's own writes a second time.
  if (operandStores.length > 0 && constants.length > 0) throw constantFieldError(types[constants[0]]);
  return {
    request: { expression, traced, shape, outputs, columns },
    access: {
      expression,
      trace: traced,
      keys: inputs,
      written: outputs,
      inStep: true,
      stored: operandStores,
    },
    constants,
  };
}

const COMPUTING_OPS: readonly Op[] = ['const', 'add', 'sub', 'mul', 'div', 'neg'];

/** Refuses a value for a constant field that is plainly new. Any other is compared when the job runs. */
function requirePassedThrough(type: ColumnType, { op, name }: Value): void {
  const isNew = op === 'input' ? slotOfKey(name!) !== undefined : COMPUTING_OPS.includes(op);
  if (isNew) throw new Refusal(...describeConstantField(type));
}

export function store(expression: Expression, target: Target): void {
  const { request, access, constants } = prepareStore(expression, target);
  if (constants.length > 0) addConstantCheck(expression, target, constants);
  snapshotHazards(access);
  addElementwise(request);
}

/** A stage that stores nothing, and fails if any of `constants` would change. */
function addConstantCheck(expression: Expression, target: Target, constants: readonly number[]): void {
  const { shape, keys, layouts, columns } = target;
  const types = layouts.flatMap((layout) => layout.columns);
  const purpose = `constants ${JSON.stringify(keys)} ${layouts.map(({ id }) => id).join()} ${constants.join()}`;
  const traced = trace(expression, purpose, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { b, faults } = tracer.context;
      const isSkipped = skipsBorder(expression) ? allowSkipping(tracer.context) : undefined;
      const values = resultColumns(tracer, target);
      const keeps = isSkipped?.();
      constants.forEach((column, i) => {
        const before = tracer.column(i, laneType(types[column].scalar));
        const after = values[column];
        const isSame = b.or(b.eq(before, after), b.and(b.ne(before, before), b.ne(after, after)));
        b.check(
          b.not(keeps ? b.or(keeps, isSame) : isSame),
          faults.add(constantFieldError.bind(undefined, types[column])),
        );
      });
      return [];
    }),
  );
  addElementwise({ expression, traced, shape, outputs: [], columns: constants.map((i) => columns[i]) });
}

/** Computes each element once, by default into a dense array that lives as long as the job. */
export function evaluate(
  expression: Expression,
  array: NDArray = expression.job.temporary(expression.shape, dtypeOf(expression)),
): NDArray {
  store(expression, targetOf([array], true));
  return array;
}

/** `source` itself if it is an array that `suits`; otherwise a dense copy. */
export function arrayFrom(job: Job, source: Source, suits: (array: NDArray) => boolean): NDArray {
  return source instanceof NDArray && suits(source) ? job.use(source) : evaluate(new Expression(job, source));
}

/** Whether one stride walks the elements in row-major order, so that `reshape(size)` needs no copy. */
export function isEvenlySpaced({ shape, strides, size }: NDArray): boolean {
  const axes = [...shape.keys()].filter((axis) => shape[axis] > 1);
  return (
    size === 0 || axes.every((axis, i) => i === 0 || strides[axes[i - 1]] === strides[axis] * shape[axis])
  );
}

/** Creates the elements of the dense array `out`: constant fields are set, and `validate` sees what it has not seen. */
export function storeNewElements(expression: Expression, out: NDArray): NDArray | Later<NDArray> {
  const { tree, leaves } = expression;
  const isValid = tree.kind === 'leaf' && !leaves[0].special && leaves[0].array!.dtype === out.dtype;
  store(expression, targetOf([out], true));
  if (isValid || !hasValidation(out.layout)) return out;
  return new Later(() => {
    for (let offset = 0; offset < out.size; offset++) encode(out.layout, out.readAt(offset));
    return out;
  });
}

/** `astype` and `clone`. */
export const convert = /* @__PURE__ */ operation({
  name: 'astype',
  build: (job, source: NDArray, dtype: DType) =>
    storeNewElements(new Expression(job, convertible(source, dtype)), job.output(source.shape, dtype)),
}) as <D extends DType>(source: NDArray, dtype: D) => NDArray<D>;
