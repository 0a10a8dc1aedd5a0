/** A matrix product into 64-bit integers. The float64 product stands if its operands are too small for it to round. */
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Shape } from '../../array/shape.js';
import { asFloat64, float, toNumber } from '../../frontend/terms/numbers.js';
import { checkOverflow, fromStored, toStoredExactly } from '../../frontend/terms/storage.js';
import { opaque, Precision, type NumberTerm, type Term, type WideName } from '../../frontend/terms/term.js';
import { wideNumber } from '../../frontend/terms/wide.js';
import { callTerm } from '../../frontend/trace/array-methods.js';
import type { Context } from '../../frontend/trace/context.js';
import { readField } from '../../frontend/trace/objects.js';
import type { Value } from '../../ir/ir.js';
import { MAX_EXACT_PAIR, productOfPairs, sumOfPairs, type Pair } from '../../ir/math/pair.js';
import { Expression } from '../expression/expression.js';
import type { Leaf, LeafInputs } from '../expression/inputs.js';
import { Lazy, SpecialOperand, type Intrinsic } from '../expression/operand.js';
import { loadColumns } from '../expression/table.js';
import type { Job } from '../job.js';
import { extreme } from '../reducers.js';
import { addReduction } from '../reduction.js';
import { store, targetOf } from '../store.js';
import { intern } from '../warm-calls.js';
import { addMatrixProduct, withAxis } from './matmul.js';

const lineStrides = ({ array }: Leaf): number[] => array!.strides.slice(0, -1);
const termStride = ({ array }: Leaf): number => array!.strides.at(-1)!;
const lineLength = ({ array }: Leaf): number => array!.shape.at(-1)!;

/** Gives each element the line along the last axis of an array of pairs: its `length`, and a function of a position. */
class Lines extends SpecialOperand {
  readonly variant = 'lines of pairs';
  readonly token = intern(this.variant);
  readonly array: NDArray;
  readonly shape: Shape;

  constructor(pairs: NDArray) {
    super();
    this.array = pairs;
    this.shape = pairs.shape.slice(0, -1);
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { b, faults } = context;
    const start = inputs.input('i32', 'start', { kind: 'counter', strides: lineStrides });
    const stride = inputs.input('i32', 'stride', { kind: 'number', take: termStride });
    const length = inputs.input('i32', 'length', { kind: 'number', take: lineLength });
    return opaque('a line', {
      member: () => fromStored(b, faults, 'int32', length),
      call: ([position]) => {
        const offset = b.add(start, b.mul(toNumber(b, position).value, stride));
        const [high, low] = loadColumns(context, inputs, this.array.layout, offset);
        return wideNumber({ pair: [high, low], scalar: 'int64' });
      },
    });
  }
}

function dotProduct(context: Context, scalar: WideName, lines: readonly Term[], length: Value): Value[] {
  const { b, faults } = context;
  const [zero, first] = [b.constant('f64', 0), b.constant('i32', 0)];
  const addTerm = ([position, high, low]: Value[]): Value[] => {
    const at = fromStored(b, faults, 'int32', position);
    const [x, y] = lines.map((line): Pair => (callTerm(line, [at]) as NumberTerm).wide!.pair);
    const sum = sumOfPairs(b, [high, low], productOfPairs(b, x, y));
    checkOverflow(b, faults, scalar, b.gt(b.abs(sum[0]), MAX_EXACT_PAIR), sum[0]);
    return [b.add(position, 1), ...sum];
  };
  return b.repeatWhile([first, zero, zero], ([position]) => b.lt(position, length), addTerm).slice(1);
}

const exactProduct = (scalar: WideName): Intrinsic => ({
  name: `exact product ${scalar}`,
  trace: (context, [left, right, ...numbers]) => {
    const { b, faults } = context;
    const [rounded, ...largest] = numbers.map((term) => asFloat64(b, toNumber(b, term)));
    const length = toNumber(b, readField(context, left, 'length')).value;
    const [high, low] = b.choose(
      b.lt(b.mul(b.mul(largest[0], largest[1]), b.convert('f64', length)), 2 ** 53),
      () => [rounded, b.constant('f64', 0)],
      () => dotProduct(context, scalar, [left, right], length),
    );
    const sum = wideNumber({ pair: [high, low], scalar });
    return fromStored(b, faults, scalar, toStoredExactly(b, faults, scalar, sum));
  },
});

const MAGNITUDE: Intrinsic = {
  name: 'magnitude',
  trace: ({ b }, [number]) => float(b.abs(asFloat64(b, toNumber(b, number))), Precision.float64),
};

/** A 0-d array with the largest magnitude. */
function addLargest(job: Job, numbers: NDArray): NDArray {
  const largest = job.scratch([], 'float64');
  addReduction({
    expression: new Expression(job, new Lazy(MAGNITUDE, [numbers])),
    reducer: extreme('max', layoutOf('float64')),
    axes: [...numbers.shape.keys()],
    out: largest.reshape(numbers.shape.map(() => 1)),
  });
  return largest;
}

/** As `addMatrixProduct`, for a 64-bit `out`, and operands from `evaluateInPairs`. */
export function addExactMatrixProduct(job: Job, out: NDArray, left: NDArray, right: NDArray): void {
  const nearest = [left, right].map((pairs) =>
    pairs.derive(pairs, [pairs.addresses[0]], layoutOf('float64')),
  );
  const rounded = job.temporary(out.shape, 'float64');
  addMatrixProduct(job, rounded, nearest[0], nearest[1]);
  const lines = [withAxis(left, 1), withAxis(right, 2)].map((pairs) => new Lines(pairs));
  const largest = nearest.map((numbers) => addLargest(job, numbers));
  const product = new Lazy(exactProduct(out.dtype as WideName), [...lines, rounded, ...largest]);
  store(new Expression(job, product), targetOf([out], false));
}
