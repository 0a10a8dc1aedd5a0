/**
 * `[a[i], a[j]] = [a[j], a[i]]` on the rows of an operand, however it is spelt. Rows cannot change places in memory,
 * so the first assignment exchanges their contents, and the second must be the one that completes the swap.
 */
import type { Builder } from '../../ir/builder.js';
import { isSpeculable, mayAlias, type Access, type Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { unusable, type Fields, type Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { noteStores } from './elements.js';
import { countUp, Span, stepped } from './span.js';

interface Rows {
  readonly addresses: readonly Value[];
  readonly extents: readonly Value[];
  readonly strides: readonly Value[];
}

const isSameValue = (a: Value, b: Value): boolean =>
  a === b ||
  (a.op === b.op &&
    a.args.length > 0 &&
    isSpeculable(a) &&
    a.args.every((arg, i) => isSameValue(arg, b.args[i])));

/** `source` is undefined unless it is a row of the same operand. */
export function assignRow(
  context: Context,
  target: Rows,
  { accesses }: { accesses: readonly Access[] },
  source: Rows | undefined,
): void {
  const { b, halfSwap, site } = context;
  const refusal = new Refusal(
    'UNSUPPORTED',
    'A row of an operand can be swapped with another, but not replaced.',
    'Copy into it instead: a[i].set(values).',
    site,
  );
  if (!source?.extents.every((extent, axis) => extent === target.extents[axis])) throw refusal;
  if (!halfSwap) {
    exchange(b, accesses, target, source);
    context.halfSwap = { sequence: b.sequence, rows: [source.addresses[0], target.addresses[0]], refusal };
    return;
  }
  const completes = [target, source].every(({ addresses }, i) => isSameValue(addresses[0], halfSwap.rows[i]));
  if (!completes || halfSwap.sequence !== b.sequence) throw halfSwap.refusal;
  context.halfSwap = undefined;
  noteStores(context, accesses, true);
  forgetRows(context, accesses[0]);
}

function exchange(b: Builder, accesses: readonly Access[], first: Rows, second: Rows, axis = 0): void {
  if (axis === first.extents.length) {
    return accesses.forEach((access, i) => {
      const [x, y] = [first, second].map(({ addresses }) => b.load(access, addresses[i]));
      b.store(access, first.addresses[i], y);
      b.store(access, second.addresses[i], x);
    });
  }
  countUp(b, b.constant('i32', 0), first.extents[axis], (position) => {
    const [p, q] = [first, second].map((rows) => ({
      ...rows,
      addresses: rows.addresses.map((address, i) =>
        stepped(b, accesses[i].scalar, address, position, rows.strides[axis]),
      ),
    }));
    exchange(b, accesses, p, q, axis + 1);
  });
}

interface History {
  /** The rows that were taken since the last swap of their array. */
  readonly taken: Set<Span>;
  /** The arrays whose rows are swapped, and those whose rows are kept in scratch. */
  readonly swapped: Access[];
  readonly kept: Access[];
}

const histories = new WeakMap<Context, History>();
const moved = new WeakSet<Span>();

function historyOf(context: Context): History {
  if (!histories.has(context)) histories.set(context, { taken: new Set(), swapped: [], kept: [] });
  return histories.get(context)!;
}

const accessesOf = ({ type }: Span): readonly Access[] =>
  (type as { accesses?: readonly Access[] }).accesses ?? [];

const isPartOf = (span: Span, array: Access): boolean =>
  !(Number(span.values[0].constant ?? -1) >= 0) && accessesOf(span).some((access) => mayAlias(access, array));

const hasMoved = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'This row was taken before rows of its array were swapped.',
    'Take it from the array again.',
  );

const keptAndSwapped = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'Rows of this array are both swapped and kept in another array.',
    'Keep copies of them, with row.slice(), or their indices.',
  );

export function noteRow<Row extends Span>(context: Context, row: Row): Row {
  historyOf(context).taken.add(row);
  return row;
}

/** For a row that is stored in a scratch array, where a swap cannot find it. */
export function noteKeptRow(context: Context, row: Span): void {
  const { swapped, kept } = historyOf(context);
  if (swapped.some((array) => isPartOf(row, array))) throw keptAndSwapped();
  kept.push(...accessesOf(row).filter((access) => isPartOf(row, access)));
}

export function requireUnmoved(row: Span): void {
  if (moved.has(row)) throw hasMoved();
}

/** In JavaScript, a row that was taken before the swap has moved with it. */
function forgetRows(context: Context, swapped: Access): void {
  const { state } = context.flow;
  const history = historyOf(context);
  if (history.kept.some((array) => mayAlias(array, swapped))) throw keptAndSwapped();
  history.swapped.push(swapped);
  const gone = unusable(hasMoved());
  const isRow = (term: Term | Fields): boolean => {
    const span = term.kind === 'mixed' ? term.object : term;
    if (!(span instanceof Span) || !isPartOf(span as Span, swapped)) return false;
    history.taken.delete(span as Span);
    return true;
  };
  for (const [slot, held] of state) {
    if (isRow(held)) state.set(slot, gone);
    else if (held.kind === 'fields' && [...held.entries.values()].some(isRow))
      state.set(slot, {
        ...held,
        entries: new Map([...held.entries].map(([key, term]) => [key, isRow(term) ? gone : term])),
      });
  }
  // No name holds the others, but an expression that is under way may.
  for (const row of history.taken) if (isRow(row)) moved.add(row);
}
