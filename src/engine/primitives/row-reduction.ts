/** Reduces each row of a ragged array: an elementwise stage over the rows, whose routine loops along one. */
import type { Column } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Shape } from '../../array/shape.js';
import { integer } from '../../frontend/terms/numbers.js';
import { Precision, type Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { exactColumns, readsWideArray, tracingInto } from '../exact.js';
import { readElement } from '../../frontend/trace/element-terms.js';
import type { Value } from '../../ir/ir.js';
import { chunkCount } from '../../ir/launch/nests.js';
import { between, INT32 } from '../../ir/range.js';
import { launchNest } from '../backends.js';
import { layOutElementwise } from '../elementwise.js';
import type { Expression } from '../expression/expression.js';
import type { LeafInputs } from '../expression/inputs.js';
import { SpecialOperand } from '../expression/operand.js';
import { Table } from '../expression/table.js';
import { trace, type Tracer } from '../expression/tracing.js';
import { inputKeys } from '../layout/binding.js';
import { chunksFor, fillTiles } from '../layout/chunking.js';
import { absorb, emptyTotal, type Reducer } from '../reduction.js';
import { snapshotHazards } from '../snapshots.js';
import { intern } from '../warm-calls.js';

/** Elements that are combined before the careful total takes them, as in other reductions. */
const RUN_LENGTH = 16;

/** In the units of `costOf`. */
const Work = { row: 150, value: 15 } as const;

const Parameter = { ddof: 0, size: 1 } as const;
const Bound = { start: 0, end: 1 } as const;

/** An operand that is traced inside the loop along a row. */
class InRow extends SpecialOperand {
  readonly shape: Shape;
  readonly array: NDArray | undefined;
  readonly variant: string;
  readonly token: number;
  readonly trace: SpecialOperand['trace'];

  constructor(variant: string, shape: Shape, array: NDArray | undefined, trace: SpecialOperand['trace']) {
    super();
    this.shape = shape;
    this.array = array;
    this.variant = variant;
    this.token = intern(variant);
    this.trace = trace;
  }
}

export class RowWalk {
  /** Operands of shape `[rows, 1]`: each element of a row in turn, and its position in the row. */
  readonly elements: SpecialOperand;
  readonly positions: SpecialOperand;
  readonly #size: number;
  readonly #bounds: readonly Column[];
  /** While a loop's body is being traced: where in `values` its row starts, and where it is now. */
  #at!: { start: Value; index: Value };

  constructor(values: NDArray, offsets: NDArray) {
    const shape = [offsets.size - 1, 1];
    this.#size = values.size;
    this.#bounds = [':-1', '1:'].map((slice) => offsets.view(slice).reshape(shape).column(0));
    this.elements = new InRow('row element', shape, values, (context: Context, inputs: LeafInputs): Term => {
      const columns = new Table(context, inputs, 1).load(values.layout, [this.#at.index]);
      return readElement(context, values.layout, (_, i) => columns[i]);
    });
    this.positions = new InRow('row position', shape, undefined, ({ b }) =>
      integer(b, b.sub(this.#at.index, this.#at.start), between(0, INT32.high), Precision.float64),
    );
  }

  addReduction(expression: Expression, reducer: Reducer, out: NDArray, ddof: number): void {
    const { job, shape } = expression;
    const traced = trace(expression, `reduce rows ${reducer.key} ${out.layout.id}`, (tracing) =>
      tracingInto(out.layout, tracing, readsWideArray(expression)).elementRoutines((tracer) =>
        exactColumns(tracer.context, out.layout, this.#reduceRow(tracer, reducer)),
      ),
    );
    if (out.size === 0) return;
    const outputs = out.columns();
    const keys = inputKeys(traced.result.interior);
    snapshotHazards({ expression, trace: traced, keys, written: outputs, inStep: false });
    const parameters = [ddof, this.#size];
    const { kind, spec, args } = layOutElementwise({
      expression,
      traced,
      shape,
      outputs,
      parameters,
      columns: this.#bounds,
    }).launch;
    // With one axis of rows, the layout has no copies in scratch memory that other tiles would upset.
    // The work lies in the values, which the usual layout does not see; and lanes would wait for the longest row.
    const chunks = chunksFor(out.size * Work.row + this.#size * Work.value * outputs.length);
    const byRows = { ...args, axes: fillTiles(args.axes, Math.ceil(out.size / chunks)), tilesPerChunk: 1 };
    launchNest(job, { kind, spec: { ...spec, lanes: 1 }, args: byRows, chunks: chunkCount(byRows) }, traced);
  }

  #reduceRow(tracer: Tracer, reducer: Reducer): Term {
    const { b } = tracer.context;
    // Clamped, since a plan or `.data` can outlast the offsets that were checked.
    const start = b.max(tracer.column(Bound.start, 'i32'), 0);
    const end = b.min(tracer.column(Bound.end, 'i32'), tracer.parameter(Parameter.size, 'i32'));
    const takeRun = ([first, ...total]: Value[]): Value[] => {
      const runEnd = b.add(first, b.min(b.sub(end, first), RUN_LENGTH));
      const [, ...run] = b.repeatWhile(
        [first, ...reducer.empty(b)],
        ([index]) => b.lt(index, runEnd),
        ([index, ...state]) => {
          this.#at = { start, index };
          return [b.add(index, 1), ...reducer.combine(tracer, state, reducer.lift(tracer, tracer.element()))];
        },
      );
      return [runEnd, ...absorb(reducer, tracer, total, run)];
    };
    const [, ...total] = b.repeatWhile(
      [start, ...emptyTotal(reducer, b)],
      ([index]) => b.lt(index, end),
      takeRun,
    );
    const count = b.convert('f64', b.sub(end, start));
    const divisor = b.pmax(b.sub(count, tracer.parameter(Parameter.ddof)), 0);
    return reducer.finish({ ...tracer, parameter: () => divisor }, total);
  }
}
