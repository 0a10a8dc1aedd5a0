/** The one aliasing rule: an operand that a stage could overwrite before reading it is copied first. */
import { coincide, overlap, type Column } from '../array/column.js';
import { layoutOf } from '../array/layout.js';
import { NDArray } from '../array/ndarray.js';
import { denseStrides, formatShape, sizeOf, type Shape } from '../array/shape.js';
import { MemoryError, ShapeError } from '../errors.js';
import { storedColumns } from '../frontend/trace/element-terms.js';
import { storesIn, type Routine } from '../ir/ir.js';
import { addElementwise } from './elementwise.js';
import { Expression } from './expression/expression.js';
import { bufferName, type Leaf } from './expression/inputs.js';
import { trace, type Traced } from './expression/tracing.js';
import type { Job } from './job.js';

export interface Hazard {
  readonly leaf: Leaf;
  /** The columns that the stage reads. */
  readonly columns: readonly number[];
}

export interface ReadsAndWrites {
  readonly expression: Expression;
  readonly trace: Traced<unknown>;
  /** The inputs that the stage reads. */
  readonly keys: readonly string[];
  readonly written: readonly Column[];
  /** Whether each element is read before it is written and by nothing else, so that reading an output is safe. */
  readonly inStep: boolean;
  /** What the kernel itself stores to. */
  readonly stored?: readonly StoredColumn[];
}

export interface StoredColumn {
  readonly leaf: Leaf;
  readonly column: Column;
}

/** The columns of operands that `routine` stores to. Each of the positions of `shape` must have its own part of them. */
export function columnsStoredBy({ job, leaves }: Expression, routine: Routine, shape: Shape): StoredColumn[] {
  if (!leaves.some(({ special }) => special?.tuneLoops)) return [];
  const names = new Set(
    storesIn(routine.steps).flatMap(({ access }) => access.buffers.map(({ name }) => name)),
  );
  return leaves.flatMap((leaf, i) => {
    const columns = leaf.array?.columns().filter((_, column) => names.has(bufferName(i, column))) ?? [];
    if (columns.length === 0) return [];
    if (sizeOf(leaf.shape) < sizeOf(shape)) {
      throw new ShapeError(
        'NO_BROADCAST',
        `The kernel writes ${leaf.name}, whose other axes ${formatShape(leaf.shape)} are broadcast to ${formatShape(shape)}, ` +
          'so several positions would write one sub-array. Give each position its own, or use run().',
      );
    }
    job.noteWritten(leaf.array!);
    return columns.map((column) => ({ leaf, column }));
  });
}

export function findHazards({
  expression,
  trace: { inputs },
  keys,
  written,
  inStep,
  stored = [],
}: ReadsAndWrites): Hazard[] {
  const columnsRead = new Map<Leaf, Set<number>>();
  const endangered = new Set<Leaf>();
  for (const key of keys) {
    const source = inputs.get(key);
    if (source?.kind !== 'element' && source?.kind !== 'table' && source?.kind !== 'subArray') continue;
    const leaf = expression.leaves[source.leaf];
    columnsRead.set(leaf, (columnsRead.get(leaf) ?? new Set<number>()).add(source.column));
    const read = leaf.array!.column(source.column);
    const followsOutput = inStep && source.kind === 'element' && !source.shift;
    if (written.some((column) => !(followsOutput && coincide(read, column)) && overlap(read, column)))
      endangered.add(leaf);
    if (stored.some((other) => other.leaf !== leaf && overlap(read, other.column))) endangered.add(leaf);
  }
  if (stored.some(({ leaf }) => endangered.has(leaf))) {
    throw new MemoryError(
      'OUTPUTS_OVERLAP',
      'An operand that the kernel writes overlaps another array that is written, so the result would depend on the order of the stores. Use run(), or a copy.',
    );
  }
  return [...endangered].map((leaf) => ({ leaf, columns: [...columnsRead.get(leaf)!] }));
}

/** Adds a stage for each copy that `access` needs, and points the expression's leaves at the copies. Returns their number. */
export function snapshotHazards(access: ReadsAndWrites): number {
  const { job } = access.expression;
  const copyOf = (array: NDArray, columns: readonly number[]): NDArray => {
    const addresses = [...array.addresses];
    for (const column of columns) addresses[column] = copyColumn(job, array, column).addresses[0];
    return array.derive({ shape: array.shape, strides: denseStrides(array.shape) }, addresses);
  };
  const hazards = findHazards(access);
  let copies = hazards.length;
  for (const { leaf, columns } of hazards) leaf.array = copyOf(leaf.array!, columns);
  for (const table of access.trace.numbers.tables ?? []) {
    if (!(table.value instanceof NDArray)) continue;
    const array = job.use(table.value as NDArray, 'An outer array');
    const written = [...access.written, ...(access.stored ?? []).map(({ column }) => column)];
    if (!array.columns().some((read) => written.some((column) => overlap(read, column)))) continue;
    table.standIn = copyOf(array, [...array.addresses.keys()]);
    copies++;
  }
  return copies;
}

export function copyColumn(job: Job, array: NDArray, column: number): NDArray {
  const layout = layoutOf(array.layout.columns[column].scalar);
  const copy = job.temporary(array.shape, layout.dtype);
  const expression = new Expression(job, array.derive(array, [array.addresses[column]], layout));
  const traced = trace(expression, 'snapshot', (tracing) =>
    tracing.elementRoutines((tracer) => storedColumns(tracer.context, layout, tracer.element())),
  );
  addElementwise({ expression, traced, shape: array.shape, outputs: [copy.column(0)] });
  return copy;
}
