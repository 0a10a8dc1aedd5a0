/**
 * Code that fills an outer cache on first use, such as `table ||= build()` or `if (!ready) prepare()`.
 * It reads before it writes, but is no state if every element leaves the same behind and would then skip it.
 */
import type { AnyNode } from 'acorn';
import { newSequence } from '../../ir/builder.js';
import { storesIn } from '../../ir/ir.js';
import type { Fields, Slot, Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { PATH_ENDED } from '../trace/flow.js';
import { Refusal } from '../source/diagnostics.js';
import { FILL_OR_AVOID, keepsState, refusalAt } from './writes.js';

export const mayFillCache = (node: AnyNode): boolean =>
  node.type === 'AssignmentExpression'
    ? node.operator.length === 3
    : node.type === 'IfStatement' ||
      node.type === 'LogicalExpression' ||
      node.type === 'ConditionalExpression' ||
      node.type === 'CallExpression';

/** The objects and variables that `terms` reach, if nothing in them depends on the element. */
function uniformParts(
  { flow, settling }: Context,
  terms: readonly (Term | Fields | undefined)[],
): Slot[] | undefined {
  const seen = new Set(terms);
  const slots: Slot[] = [];
  for (const each of seen) {
    if (each?.kind === 'fields') [...each.entries.values(), each.prototype].forEach((part) => seen.add(part));
    else if (each?.kind === 'object' || each?.kind === 'opaque') {
      const reached =
        each.kind === 'object' ? [each] : (each.captures?.() ?? (each.born < 0 ? [] : undefined));
      if (!reached) return undefined;
      for (const slot of reached) seen.add(flow.state.get(slots[slots.push(slot) - 1]));
    } else if (
      each?.kind === 'mixed' ||
      each?.kind === 'unusable' ||
      (each && 'value' in each && !settling.isUniform(each.value))
    )
      return undefined;
  }
  return slots;
}

const isSameTerm = (a: Term, b: Term): boolean =>
  a === b || (a.kind === b.kind && 'value' in a && 'value' in b && a.value === b.value);

/** Runs `code`. If it writes what it has just read, it is run again, to see whether the next call would change nothing. */
export function fillingCaches(context: Context, code: () => Term): Term {
  const { b, outerWrites, flow, draws } = context;
  const { clock, writes, conflicts } = outerWrites;
  const [firstWrite, firstStep, known, { jumps }] = [
    writes.length,
    b.sequence.steps.length,
    conflicts.size,
    flow,
  ];
  const before = new Map(flow.scan());
  const hasNoOtherEffect = (written: ReadonlySet<Slot>): boolean =>
    jumps === flow.jumps &&
    draws === context.draws &&
    storesIn(b.sequence.steps.slice(firstStep)).length === 0 &&
    [...before].every(([slot, held]) => flow.state.get(slot) === held || written.has(slot));
  const accept = (result: Term): void => {
    const [added, written, count] = [
      [...conflicts].slice(known),
      new Set(writes.slice(firstWrite)),
      writes.length,
    ];
    if (
      !added.every((cell) => (cell.firstRead ?? clock) >= clock && written.has(cell)) ||
      !hasNoOtherEffect(written)
    )
      return;
    const parts = uniformParts(
      context,
      [...written].map((cell) => flow.state.get(cell)),
    );
    let again: Term | undefined;
    if (parts)
      flow.apart(
        newSequence(),
        () => (
          (flow.state = new Map(flow.state)),
          (again = code()),
          hasNoOtherEffect(written) ? again : ((again = undefined), result)
        ),
      );
    if (!again || !isSameTerm(result, again) || writes.length > count) return;
    for (const cell of added) conflicts.delete(cell);
    for (const cell of written)
      Object.assign(cell, { isCache: true, firstRead: undefined }).holder.isReadBack = true;
    for (const part of parts!)
      Object.assign(part, { readOnly: keepsState({ name: 'What this cache holds' }) });
  };
  outerWrites.patience++;
  let result: Term;
  try {
    result = code();
    if (conflicts.size > known) accept(result);
  } finally {
    outerWrites.patience--;
  }
  outerWrites.requireNoConflict();
  return result;
}

/**
 * A write that would add to an outer cache. Where a test on the data guards it, the cache may hold all that is asked
 * of it, so only an element that gets here fails the call.
 */
export function cacheMiss(context: Context, name: string, mayBeGuarded: boolean): never {
  const { b, flow, faults, site } = context;
  const why = new Refusal(
    'OUTER_WRITE',
    `${name} keeps state between calls. A kernel cannot write to it, since its elements run on many threads at once.`,
    'Return the new value. If it is a cache, fill it first with plain calls.',
  );
  why.fixInPackage = FILL_OR_AVOID;
  if (!mayBeGuarded || !flow.isConditional) throw why;
  b.check(b.constant('bool', true), faults.add(refusalAt(why, site)));
  throw PATH_ENDED;
}
