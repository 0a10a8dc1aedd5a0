import { isScalarValue } from '../../array/element.js';
import { layoutOf, requireScalar } from '../../array/layout.js';
import type { AnyArray, NDArray, Nested } from '../../array/ndarray.js';
import type { Scalar } from '../../array/scalars.js';
import { formatShape, sizeOf } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import { kernel } from '../../frontend/source/definition.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy } from '../../ops/broadcast/copy.js';
import { forEach } from '../../ops/loops/for-each.js';
import { whole } from '../../ops/operands/whole.js';
import type { OutOr } from '../../ops/output.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { sourceOrNumbers, type Line, type Numbers } from '../operands.js';

export interface SearchOptions {
  /** Whether a value goes before its equals, which is the default, or after them. */
  readonly side?: 'left' | 'right';
  readonly out?: AnyArray;
}

type Sought = AnySource<number | boolean> | Nested<Scalar> | readonly Scalar[];
type Arguments<Values, Options> = [
  sorted: AnySource<number | boolean>,
  values: Values,
  options?: Options & SearchOptions,
];
type Found<Values, Options> = OutOr<Options, Values extends Scalar ? number : NDArray<'int32'>>;

export interface Searchsorted {
  <Values extends Sought, const Options = unknown>(
    ...args: Arguments<Values, Options>
  ): Found<Values, Options>;
  readonly async: <Values extends Sought, const Options = unknown>(
    ...args: Arguments<Values, Options & Abortable>
  ) => Promise<Found<Values, Options>>;
}

/** The check of the order looks at no more elements than these, so that it costs less than the search. */
const CHECKED = { always: 1024, forEachValue: 16 } as const;

/** Halves the range with no branch on the data, so that the lanes keep in step and their loads overlap. */
function countWhile(sorted: Line, holds: (element: number) => boolean): number {
  let base = 0;
  for (let size = sorted.length; size > 1; size = (size + 1) >> 1) {
    const middle = (base + (size >> 1)) | 0;
    base = holds(sorted[middle]) ? middle : base;
  }
  return holds(sorted[base]) ? base + 1 : base;
}

const SEARCHES = {
  left: /* @__PURE__ */ kernel(
    (value: number, sorted: Line): number =>
      countWhile(sorted, (element) => (value === value ? element < value : element === element)),
    () => [countWhile],
  ),
  right: /* @__PURE__ */ kernel(
    (value: number, sorted: Line): number =>
      countWhile(sorted, (element) => element <= value || value !== value),
    () => [countWhile],
  ),
};

function checkOrder(earlier: number, later: number): void {
  if (!(earlier <= later) && later === later) throw new Error('out of order');
}

function requireRising(call: Call, sorted: Numbers, searches: number): void {
  const step = Math.ceil(sorted.size / (CHECKED.always + CHECKED.forEachValue * searches));
  const checked = sorted.view({ step });
  call.failsAs(
    ({ position: [at] }) =>
      new DTypeError(
        'NOT_SORTED',
        `searchsorted needs a rising array with NaN last, but element ${at * step} belongs after element ` +
          `${(at + 1) * step}. Use sort() first.`,
      ),
    () => forEach(checkOrder, checked.view(':-1'), checked.view('1:')),
  );
}

/**
 * Where each value would go in a rising array, to keep it sorted. One plain value gives a number.
 * @example
 * searchsorted(rt.array([10, 20, 20, 30]), [20, 25]).toArray(); // → [1, 3]
 * searchsorted(rt.array([10, 20, 20, 30]), 20, { side: 'right' }); // → 3
 */
export const searchsorted = /* @__PURE__ */ define(
  'searchsorted',
  (call, given: unknown, sought: unknown, options: SearchOptions = {}): unknown => {
    const sorted = call.array(given, 'The sorted array of searchsorted') as Numbers;
    const values = sourceOrNumbers(call, sought, 'The values of searchsorted') as Numbers;
    for (const source of [sorted, values]) requireScalar(layoutOf(call.dtypeOf(source)), 'searchsorted');
    if (sorted.shape.length !== 1)
      throw new ShapeError(
        'BAD_SHAPE',
        `searchsorted looks in an array of one axis; got shape ${formatShape(sorted.shape)}.`,
      );
    requireOptions(options, 'searchsorted', ['side', 'out']);
    const { side = 'left' } = options;
    if (side !== 'left' && side !== 'right')
      throw new DTypeError('BAD_OPTION', `side is 'left' or 'right'; got ${describeValue(side)}.`);
    const isValue = isScalarValue(sought) && options.out === undefined;
    const out = isValue ? call.temporary([], 'int32') : call.output(values.shape, 'int32', options.out);
    requireScalar(out.layout, '`out` of searchsorted');
    if (sorted.size === 0) copy(out, call.constant(Int32Array.of(0)).view(0));
    else {
      requireRising(call, sorted, sizeOf(values.shape));
      assign(out, SEARCHES[side], values, whole(sorted));
    }
    return isValue ? call.value(out) : out;
  },
) as Searchsorted;
