/** How a dtype's scalars are laid out: each one gets a column of its own. */
import { DTypeError, describeValue } from '../errors.js';
import { formatDType, isComplexName, isConstantField, requireDType, type DType } from './dtype.js';
import { bytesOf, isScalarName, type ScalarName } from './scalars.js';

export const MAX_COLUMNS = 16_384;

export interface ColumnType {
  readonly scalar: ScalarName;
  readonly bytes: number;
  /** From the element to the scalar, such as `.pos[0]`; empty for a scalar dtype. */
  readonly path: string;
  readonly constant: boolean;
}

export interface Part {
  readonly key: string | number;
  readonly layout: Layout;
  /** The index of the part's first column among its parent's. */
  readonly firstColumn: number;
}

export interface Layout {
  /** Equal for dtypes that are written alike, so that they share compiled code. */
  readonly id: number;
  readonly dtype: DType;
  /** A complex number is a struct of `re` and `im`. */
  readonly kind: 'scalar' | 'vector' | 'struct';
  readonly parts: readonly Part[];
  readonly columns: readonly ColumnType[];
}

const namedLayouts = new Map<string, Layout>();
const builtLayouts = new WeakMap<object, Layout>();
const ids = new Map<string, number>();

/** With `constant`, the layout of a view of a constant field. */
export function layoutOf(dtype: DType, constant = false): Layout {
  if (constant) return build(dtype, true);
  let layout = typeof dtype === 'string' ? namedLayouts.get(dtype) : builtLayouts.get(dtype);
  if (layout) return layout;
  requireDType(dtype);
  layout = build(dtype, false);
  if (typeof dtype === 'string') namedLayouts.set(dtype, layout);
  else builtLayouts.set(dtype, layout);
  return layout;
}

function build(dtype: DType, constant: boolean): Layout {
  const parts: Part[] = [];
  const columns: ColumnType[] = isScalarName(dtype)
    ? [{ scalar: dtype, bytes: bytesOf(dtype), path: '', constant }]
    : [];
  for (const [key, partType, isConstant] of partsOf(dtype)) {
    const layout = build(partType, constant || isConstant);
    const step = typeof key === 'number' ? `[${key}]` : `.${key}`;
    parts.push({ key, layout, firstColumn: columns.length });
    columns.push(...layout.columns.map((column) => ({ ...column, path: step + column.path })));
    if (columns.length > MAX_COLUMNS) {
      throw new DTypeError(
        'BAD_DTYPE',
        `An element holds at most ${MAX_COLUMNS} numbers. Give the array another axis.`,
      );
    }
  }
  const signature = `${constant} ${formatDType(dtype)}`;
  if (!ids.has(signature)) ids.set(signature, ids.size);
  const kind = typeof dtype !== 'string' ? dtype.kind : isComplexName(dtype) ? 'struct' : 'scalar';
  return { id: ids.get(signature)!, dtype, kind, parts, columns };
}

function partsOf(dtype: DType): [key: string | number, dtype: DType, constant: boolean][] {
  if (isComplexName(dtype))
    return ['re', 'im'].map((key) => [key, dtype === 'complex64' ? 'float32' : 'float64', false]);
  if (typeof dtype === 'string') return [];
  if (dtype.kind === 'vector')
    return Array.from({ length: dtype.length }, (_, i) => [i, dtype.element, false]);
  return Object.entries(dtype.fields).map(([name, field]) =>
    isConstantField(field) ? [name, field.dtype, true] : [name, field, false],
  );
}

export function partOf(layout: Layout, key: string | number): Part {
  const part = layout.parts.find((candidate) => candidate.key === key);
  if (part) return part;
  const known = layout.parts.map((candidate) => candidate.key).join(', ');
  throw new DTypeError(
    'NO_SUCH_FIELD',
    `${formatDType(layout.dtype)} has no field ${describeValue(key)}.${known && ` Its fields are ${known}.`}`,
  );
}

/** The layout's scalar type, for operations that take no structs or vectors. */
export function requireScalar(layout: Layout, operation: string): ScalarName {
  if (layout.kind === 'scalar') return layout.columns[0].scalar;
  throw new DTypeError(
    'NOT_SCALAR',
    `${operation} needs numbers or booleans, not ${formatDType(layout.dtype)}. Take one field with .field(name).`,
  );
}

export function describeConstantField({ path }: ColumnType): [code: string, problem: string, fix: string] {
  const field = path ? `\`${path.replace(/^\./, '')}\`` : 'This field';
  return [
    'CONSTANT_FIELD',
    `${field} is constant: it is set when its element is created, and cannot be changed.`,
    'Pass it through as it is, or create new elements.',
  ];
}

export function constantFieldError(column: ColumnType): DTypeError {
  const [code, problem, fix] = describeConstantField(column);
  return new DTypeError(code, `${problem} ${fix}`);
}

/** For operations that move or overwrite whole elements. */
export function requireWritable(layout: Layout): void {
  const constant = layout.columns.find((column) => column.constant);
  if (constant) throw constantFieldError(constant);
}
