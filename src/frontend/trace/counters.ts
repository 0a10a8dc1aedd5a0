/** What a loop's test proves about its counter. `j < n` leaves room for `j + 1`, so the counter can stay an i32. */
import type { AnyNode, ForStatement } from 'acorn';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between, INT32, isExact, within, type Range } from '../../ir/range.js';
import { int32Of, integer } from '../terms/numbers.js';
import { comparedTerms } from '../terms/operators.js';
import type { State } from '../terms/term.js';
import type { Scope } from './context.js';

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

function mayAssign(part: unknown, name: string, isTarget = false): boolean {
  if (typeof part !== 'object' || part === null) return false;
  const node = part as AnyNode;
  if (node.type === 'Identifier') return isTarget && node.name === name;
  const targetKey =
    /^(Assignment|Update)Expression|^For(Of|In)Statement/.test(node.type) && /^(left|argument)$/;
  return Object.entries(node).some(([key, inner]) =>
    mayAssign(
      inner,
      name,
      node.type !== 'MemberExpression' && (isTarget || (targetKey && targetKey.test(key))),
    ),
  );
}

/** A counter that only `++` or `--` changes never passes its first value. What this returns tells a round's state so. */
export function boundByStart(
  { init, test, update, body }: Partial<ForStatement>,
  scope: Scope,
  before: State,
): (state: State) => void {
  const isOwn = init?.type === 'VariableDeclaration' && init.kind === 'let' && init.declarations.length === 1;
  if (!isOwn || update?.type !== 'UpdateExpression' || update.argument.type !== 'Identifier') return () => {};
  const [{ name }, [{ id }]] = [update.argument, init.declarations];
  const slot =
    id.type === 'Identifier' && id.name === name && !mayAssign([init, test, body], name) && scope.find(name);
  const first = slot && before.get(slot);
  return (state) => {
    const term = slot && state.get(slot);
    if (!first || !term || first.kind !== 'number' || term.kind !== 'number' || !first.range || !term.range)
      return;
    const bound = update.operator === '++' ? { low: first.range.low } : { high: first.range.high };
    state.set(slot, { ...term, range: { ...term.range, ...bound } });
  };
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
