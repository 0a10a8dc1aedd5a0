/** What a loop's test proves about its counter. `j < n` leaves room for `j + 1`, so the counter can stay an i32. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between, INT32, isExact, within, type Range } from '../../ir/range.js';
import { int32Of, integer } from '../terms/numbers.js';
import { comparedTerms } from '../terms/operators.js';
import type { State } from '../terms/term.js';

const rangeIn = (test: Value, side: Value): Range =>
  comparedTerms.get(test)?.find((term) => int32Of(term) === side)?.range ?? INT32;

/** Narrows the ranges in `state`, on a path where `test` holds. The loop's own values have ids from `since` on. */
export function narrowCounters(state: State, test: Value, since: number): void {
  const {
    op,
    args: [lesser, greater],
  } = test;
  if ((op !== 'lt' && op !== 'le') || lesser.type !== 'i32') return;
  const gap = op === 'lt' ? 1 : 0;
  const most = rangeIn(test, greater).high - gap;
  const least = rangeIn(test, lesser).low + gap;
  for (const [slot, term] of state) {
    if (term.kind !== 'number' || term.value.op !== 'carried' || term.value.id < since) continue;
    if (term.value !== lesser && term.value !== greater) continue;
    const { low, high } = term.range!;
    const range =
      term.value === lesser ? between(low, Math.min(high, most)) : between(Math.max(low, least), high);
    if (range.low <= range.high) state.set(slot, { ...term, range });
  }
}

/** The i32 that is not zero where `test` holds, as in `b !== 0` or `i < n`. Remainders by it are whole numbers. */
export function nonZeroBy(test: Value): Value | undefined {
  const isNegated = test.op === 'not';
  const comparison = isNegated ? test.args[0] : test;
  const [left, right] = comparison.args;
  if (left?.type !== 'i32') return undefined;
  if (comparison.op === (isNegated ? 'eq' : 'ne'))
    return right.constant === 0 ? left : left.constant === 0 ? right : undefined;
  return test.op === 'lt' && rangeIn(test, left).low >= 0 ? right : undefined;
}

/** Once `position` has passed as an index, variables that hold it, or a step from it as after `a[n++]`, are small. */
export function narrowIndex(b: Builder, state: State, position: Value, extent: Range): void {
  state.forEach((term, slot) => {
    if (term.kind !== 'number' || !term.bits || (term.bits !== position && term.bits.args[0] !== position))
      return;
    if (!isExact(term.range) || term.range.negativeZero) return;
    const { op, args } = term.bits;
    const isStep = (op === 'add' || op === 'sub') && args[0] === position && args[1].op === 'const';
    if (term.bits !== position && !isStep) return;
    const step = isStep && term.bits !== position ? Number(args[1].constant) * (op === 'add' ? 1 : -1) : 0;
    const { low, high } = term.range;
    const range = between(Math.max(low, step), Math.min(high, extent.high - 1 + step));
    // Within so narrow a span, the low bits tell the number.
    const isDetermined = Math.max(high, extent.high + step) - Math.min(low, step) < 2 ** 32;
    const isNews = range.low > low || range.high < high;
    if (isNews && isDetermined && range.low <= range.high && within(range, INT32))
      state.set(slot, integer(b, term.bits, range, term.precision));
  });
}
