import { isList } from '../../array/element.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { toAxis, type Shape } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { isEvenlySpaced } from '../../engine/store.js';
import { ShapeError, describeValue } from '../../errors.js';
import { AXIS_OPTIONS, type OutOr } from '../../ops/output.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { create, flattened, sharesMemory, slab } from '../operands.js';

export interface RollOptions {
  /** One axis, or one for each shift. Without it, the elements move in row-major order. */
  readonly axis?: number | readonly number[];
  /** May overlap the source, or be the source. */
  readonly out?: AnyArray;
}

type Arguments<S, Options> = [source: S, shift: number | readonly number[], options?: Options & RollOptions];

export interface Roll {
  <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options>
  ): OutOr<Options, ArrayFrom<S>>;
  readonly async: <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options & Abortable>
  ) => Promise<OutOr<Options, ArrayFrom<S>>>;
}

/** Each axis doubles the number of copies, so more of them take several passes. */
const AXES_IN_A_PASS = 3;

type Move = readonly [axis: number, shift: number];

/** Each shift is above 0 and below its extent. */
function movesFor(shape: Shape, shift: unknown, axis: unknown): Move[] {
  const [shifts, axes] = [shift, axis].map(
    (given) => (isList(given) ? Array.from(given) : [given]) as number[],
  );
  const count = shifts.length === 1 ? axes.length : shifts.length;
  if (!shifts.every(Number.isInteger) || (axes.length !== 1 && axes.length !== count)) {
    throw new ShapeError(
      'BAD_SHAPE',
      `The shift of roll is a whole number, or a list with one for each axis; got ${describeValue(shift)}.`,
    );
  }
  const totals = shape.map(() => 0);
  for (let i = 0; i < count; i++) {
    const along = toAxis(axes[i % axes.length], shape);
    totals[along] =
      (totals[along] + (shifts[i % shifts.length] % shape[along]) + shape[along]) % shape[along];
  }
  return [...totals.entries()].filter(([, total]) => total > 0);
}

function copyRolled(call: Call, to: NDArray, from: NDArray, [move, ...others]: Move[]): void {
  if (!move) return void create(call, to, from);
  const [axis, shift] = move;
  const extent = to.shape[axis];
  copyRolled(call, slab(to, axis, shift, extent), slab(from, axis, 0, extent - shift), others);
  copyRolled(call, slab(to, axis, 0, shift), slab(from, axis, extent - shift, extent), others);
}

/**
 * Moves the elements on by `shift`. Those that leave one end come in at the other.
 * @example roll(rt.array([1, 2, 3, 4]), 1).toArray(); // → [4, 1, 2, 3]
 */
export const roll = /* @__PURE__ */ define(
  'roll',
  (call, given: unknown, shift: unknown, options: RollOptions = {}) => {
    const source = call.array(given, 'The source of roll');
    requireOptions(options, 'roll', AXIS_OPTIONS);
    const isFlat = options.axis === undefined;
    let from = isFlat ? flattened(call, source) : source;
    const moves = movesFor(from.shape, shift, isFlat ? 0 : options.axis);
    const out = call.output(source.shape, source.dtype, options.out);
    const isDirect = (): boolean =>
      moves.length <= AXES_IN_A_PASS && !sharesMemory(from, out) && (!isFlat || isEvenlySpaced(out));
    while (moves.length > 0 && !isDirect()) {
      const to = call.temporary(from.shape, from.dtype);
      copyRolled(call, to, from, moves.splice(0, AXES_IN_A_PASS));
      from = to;
    }
    if (moves.length > 0) copyRolled(call, out.reshape(from.shape), from, moves);
    else create(call, out, from.reshape(out.shape));
    return out;
  },
  { elementAt: 1 },
) as Roll;
