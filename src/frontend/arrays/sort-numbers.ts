/**
 * A typed array's own order. Short runs are sorted with minimums and maximums alone, since the branches of a usual
 * insertion sort go either way at random. NaN and −0 are counted and put aside first, so that `<` orders the rest.
 */
import { isFloat, laneType, type Value } from '../../ir/ir.js';
import { toBit } from '../terms/numbers.js';
import type { Context } from '../trace/context.js';
import { noteStores } from './elements.js';
import type { Strided } from './strided.js';

export const RUN_LENGTH = 24;

/** `merge` joins the sorted runs. */
export function sortNumbers(context: Context, array: Strided, merge: () => void): void {
  const { b } = context;
  const [access] = array.type.accesses;
  const length = array.length().value;
  const zero = b.constant('i32', 0);
  const addressOf = (position: Value): Value => array.addressesAt(position)[0];
  const type = laneType(access.scalar);
  const [lesser, greater] = isFloat(type) ? [b.pmin, b.pmax] : [b.min, b.max];
  const stride = b.sub(addressOf(b.constant('i32', 1)), addressOf(zero));

  /** Puts `item` among the sorted elements from the address `first` up to below `hole`. */
  const insert = (item: Value, first: Value, hole: Value): void => {
    const moveUp = ([place, above]: Value[]): Value[] => {
      const below = b.sub(place, stride);
      const other = b.load(access, below);
      b.store(access, place, greater(other, above));
      return [below, lesser(other, item)];
    };
    b.store(access, first, b.repeatWhile([hole, item], ([place]) => b.ne(place, first), moveUp, true)[1]);
  };
  const takeNext = ([i, start, nans, negativeZeros]: Value[]): Value[] => {
    const first = b.select(b.eq(b.sub(i, start), RUN_LENGTH), i, start);
    const item = b.load(access, addressOf(i));
    const isNaN = b.ne(item, item);
    const isNegativeZero = isFloat(type) ? b.eq(b.bits(item), b.bits(b.constant(type, -0))) : isNaN;
    insert(isFloat(type) ? b.pmin(Infinity, b.add(item, 0)) : item, addressOf(first), addressOf(i));
    return [b.add(i, 1), first, b.add(nans, toBit(b, isNaN)), b.add(negativeZeros, toBit(b, isNegativeZero))];
  };
  const [, , nans, negativeZeros] = b.repeatWhile(
    [zero, zero, zero, zero],
    ([i]) => b.lt(i, length),
    takeNext,
  );
  merge();
  noteStores(context, [access], false);
  if (!isFloat(type)) return;

  const restore = (): Value[] => {
    const numbers = b.sub(length, nans);
    const signNext = ([i, left]: Value[]): Value[] => {
      const item = b.load(access, addressOf(i));
      const takesSign = b.and(b.eq(item, 0), b.gt(left, 0));
      b.store(access, addressOf(i), b.select(b.ge(i, numbers), NaN, b.select(takesSign, -0, item)));
      return [b.add(i, 1), b.sub(left, toBit(b, takesSign))];
    };
    b.repeatWhile([zero, negativeZeros], ([i]) => b.lt(i, length), signNext);
    return [];
  };
  b.choose(b.ne(b.or(nans, negativeZeros), 0), restore, () => []);
}
