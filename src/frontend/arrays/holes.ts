/** The elements of a plain array that were never set. Some methods skip them, and some keep them. */
import { Refusal } from '../source/diagnostics.js';
import { toInt32 } from '../terms/numbers.js';
import { boolean, UNDEFINED, type NumberTerm, type Term } from '../terms/term.js';
import { callTerm } from '../trace/array-methods.js';
import { fn } from './methods.js';
import { Plain } from './plain.js';
import { countUp, type Span } from './span.js';
import type { Value } from '../../ir/ir.js';

export const keepingHoles = (array: Span): Span => (array instanceof Plain ? array.keepingHoles() : array);

/** `visit`, whose last arguments are an index and the array. At a hole it gives false, or a total as it was. */
export function skippingHoles(array: Span, visit: Term = UNDEFINED): Term {
  if (!(array instanceof Plain)) return visit;
  const { b, flow } = array.context;
  return fn((args) =>
    flow.choose(
      array.isHole(toInt32(b, args.at(-2) as NumberTerm)),
      () => (args.length > 3 ? args[0] : boolean(b.constant('bool', false))),
      () => callTerm(visit, args),
    ),
  );
}

/** For the methods whose result would have holes of its own. With a `position`, in range, only that element counts. */
export function requireNoHoles(array: Span, position?: Value): void {
  if (!(array instanceof Plain) || !array.mayHoldUndefined()) return;
  const { b, faults, site } = array.context;
  const why = new Refusal(
    'NOT_SET',
    'This array has elements that were never set.',
    'Start from Array(n).fill(0).',
  );
  const fault = faults.add(() => why.at(site));
  const check = (at: Value): void => b.check(array.isHole(at), fault);
  if (position) check(position);
  else countUp(b, b.constant('i32', 0), array.length().value, check);
}
