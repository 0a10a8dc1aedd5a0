/** The one aliasing rule: an operand that a stage could overwrite before reading it is copied first. */
import { coincide, overlap, type Column } from '../array/column.js';
import { layoutOf } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { denseStrides } from '../array/shape.js';
import { storedColumns } from '../frontend/trace/element-terms.js';
import { addElementwise } from './elementwise.js';
import { Expression } from './expression/expression.js';
import type { Leaf } from './expression/inputs.js';
import { trace, type Trace } from './expression/tracing.js';
import type { Job } from './job.js';

export interface Hazard {
  readonly leaf: Leaf;
  /** The columns that the stage reads. */
  readonly columns: readonly number[];
}

export interface ReadsAndWrites {
  readonly expression: Expression;
  readonly trace: Trace<unknown>;
  /** The inputs that the stage reads. */
  readonly keys: readonly string[];
  readonly written: readonly Column[];
  /** Whether each element is read before it is written and by nothing else, so that reading an output is safe. */
  readonly inStep: boolean;
}

export function findHazards({
  expression,
  trace: { inputs },
  keys,
  written,
  inStep,
}: ReadsAndWrites): Hazard[] {
  const columnsRead = new Map<Leaf, Set<number>>();
  const endangered = new Set<Leaf>();
  for (const key of keys) {
    const source = inputs.get(key);
    if (source?.kind !== 'element' && source?.kind !== 'table') continue;
    const leaf = expression.leaves[source.leaf];
    columnsRead.set(leaf, (columnsRead.get(leaf) ?? new Set<number>()).add(source.column));
    const read = leaf.array!.column(source.column);
    const followsOutput = inStep && source.kind === 'element' && !source.shift;
    if (written.some((column) => !(followsOutput && coincide(read, column)) && overlap(read, column)))
      endangered.add(leaf);
  }
  return [...endangered].map((leaf) => ({ leaf, columns: [...columnsRead.get(leaf)!] }));
}

/** Adds a stage for each copy that `access` needs, and points the expression's leaves at the copies. Returns their number. */
export function snapshotHazards(access: ReadsAndWrites): number {
  const { job } = access.expression;
  const hazards = findHazards(access);
  for (const { leaf, columns } of hazards) {
    const array = leaf.array!;
    const addresses = [...array.addresses];
    for (const column of columns) addresses[column] = copyColumn(job, array, column).addresses[0];
    leaf.array = array.derive({ shape: array.shape, strides: denseStrides(array.shape) }, addresses);
  }
  return hazards.length;
}

function copyColumn(job: Job, array: NDArray, column: number): NDArray {
  const layout = layoutOf(array.layout.columns[column].scalar);
  const copy = job.temporary(array.shape, layout.dtype);
  const expression = new Expression(job, array.derive(array, [array.addresses[column]], layout));
  const traced = trace(expression, 'snapshot', (tracing) =>
    tracing.elementRoutines((tracer) => storedColumns(tracer.context, layout, tracer.element())),
  );
  addElementwise({ expression, traced, shape: array.shape, outputs: [copy.column(0)] });
  return copy;
}
