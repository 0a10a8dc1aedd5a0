/**
 * `throw` and `try`. A handler is traced at each place that throws to it, so it knows what it has caught.
 * What nothing catches ends the call, and is made into a real error from the numbers that the element reports.
 */
import type { Expression, ThrowStatement, TryStatement } from 'acorn';
import { KernelError } from '../../errors.js';
import type { Value } from '../../ir/ir.js';
import type { ExplainFault } from '../faults.js';
import { ITSELF } from '../outer/probes.js';
import { Refusal } from '../source/diagnostics.js';
import { namesIn, staticKey } from '../source/syntax.js';
import { asFloat64, toNumber } from '../terms/numbers.js';
import { NULL, UNDEFINED, type NumberTerm, type Term } from '../terms/term.js';
import { isHidden, isText, text } from '../terms/text.js';
import { bind } from './bindings.js';
import { construct, newInstance } from './classes.js';
import type { Context, Scope, Targets } from './context.js';
import { PATH_ENDED, type Label } from './flow.js';
import { defineField } from './object-writes.js';
import { fieldsOf } from './objects.js';
import { concatenate, piecesOf, prototypeOf } from './operations.js';

/** `new Error(message)`, and its kin. */
export function newError(context: Context, [message = UNDEFINED]: readonly Term[], target: Term): Term {
  const error = newInstance(context, target);
  if (message.kind !== 'undefined') defineField(context, error, 'message', concatenate(context, [message]));
  return error;
}

/** A message that cannot be compiled is no reason to refuse a kernel: its source stands for it. */
function evaluateThrown(context: Context, node: Expression, scope: Scope): Term {
  const tolerantly = (evaluate: () => Term): Term | undefined => {
    let term: Term | undefined;
    context.flow.attempt(() => {
      try {
        return !!(term = evaluate());
      } catch (error) {
        if (error instanceof KernelError && error.code !== 'TOO_LARGE' && error.code !== 'UNKNOWN_NAME')
          return false;
        throw error;
      }
    });
    return term;
  };
  if (node.type !== 'NewExpression') return context.evaluate(node, scope);
  const sourceOf = (part: Expression): Term => {
    const site = scope.source.siteOf(part);
    return text(site.text.slice(site.start, site.end));
  };
  return (
    tolerantly(() => context.evaluate(node, scope)) ??
    construct(
      context.evaluate(node.callee, scope),
      node.arguments.map((arg) => sourceOf(arg as Expression)),
    )
  );
}

export function executeThrow(context: Context, { argument }: ThrowStatement, scope: Scope): never {
  if (scope.outer.owner?.checksForms && argument.type === 'NewExpression')
    throw new Refusal(
      'UNSUPPORTED',
      staticKey(argument.arguments.at(-1)!, true)!,
      'Check the arguments of this call.',
    );
  return raise(context, evaluateThrown(context, argument, scope));
}

/** A fault's report has room for this many numbers, beside the position. */
const MAX_DETAILS = 32;

type Rebuild = (details: Float64Array) => unknown;

const constantly =
  (value: unknown): Rebuild =>
  () =>
    value;
const detail =
  (index: number, convert: (x: number) => unknown): Rebuild =>
  (details) =>
    convert(details[index]);
const joined =
  (parts: Rebuild[]): Rebuild =>
  (details) =>
    parts.map((part) => part(details)).join('');

function explainer(prototype: object, fields: [string, Rebuild][]): ExplainFault {
  return (details, shape = []) => {
    const error = Object.setPrototypeOf(new Error(), prototype) as Error;
    const position: number[] = [];
    shape.reduceRight(
      (rest, extent) => (position.unshift(rest % extent), Math.floor(rest / extent)),
      details[0],
    );
    const values = new Map<string, unknown>([
      ['position', position],
      ...fields.map(([key, rebuild]) => [key, rebuild(details)] as const),
    ]);
    const message = values.has('message') ? String(values.get('message')) : error.message;
    values.set(
      'message',
      shape.length > 0 ? `${message} (at element [${position.join(', ')}])`.trimStart() : message,
    );
    for (const [key, value] of values)
      Object.defineProperty(error, key, {
        value,
        writable: true,
        configurable: true,
        enumerable: key !== 'message',
      });
    error.stack = error.stack?.replace(/^.*/, () => `${error.name}: ${error.message}`);
    return error;
  };
}

export function raise(context: Context, thrown: Term): never {
  const { b, faults, reads } = context;
  if (context.handler) return context.handler(thrown);
  // A count below 2^52, put into the fraction of 2^52, adds itself to it.
  const details: Value[] = [b.sub(b.bits(b.or(context.supply('position'), 0x433n << 52n)), 2 ** 52)];
  const report = (term: NumberTerm, convert: (x: number) => unknown = Number): Rebuild =>
    details.length > MAX_DETAILS ? constantly('…') : detail(details.push(asFloat64(b, term)) - 1, convert);
  const rebuild = (term: Term): Rebuild | undefined => {
    if (term.kind === 'number' || term.kind === 'boolean')
      return report(toNumber(b, term), term.kind === 'number' ? Number : Boolean);
    if (!isText(term)) return undefined;
    return joined(
      piecesOf(context, term).map((piece) => (typeof piece === 'string' ? constantly(piece) : report(piece))),
    );
  };

  const isObject = thrown.kind === 'object' || (thrown.kind === 'opaque' && thrown.host);
  const entries = new Map(
    isObject ? fieldsOf(context, thrown).entries : [['message', concatenate(context, [thrown])]],
  );
  // An error's own message is not among the fields that a spread shows.
  const message = thrown.kind === 'opaque' && thrown.host && thrown.member?.('message');
  if (message) entries.set('message', message);
  let prototype = isObject ? prototypeOf(context, thrown) : NULL;
  while (prototype.kind === 'object') prototype = prototypeOf(context, prototype);
  const host = prototype.kind === 'opaque' ? prototype.host : undefined;
  if (host?.read !== undefined) reads.ask(host.read, ITSELF);
  const fields = [...entries].flatMap(([key, term]): [string, Rebuild][] => {
    const value = isHidden(key) ? undefined : rebuild(term);
    return value ? [[key, value]] : [];
  });
  const explain = explainer(host && host.value !== Object.prototype ? host.value : Error.prototype, fields);
  b.check(b.constant('bool', true), faults.add(explain), details);
  context.mayThrow = true;
  throw PATH_ENDED;
}

export function executeTry(
  context: Context,
  { block, handler, finalizer }: TryStatement,
  scope: Scope,
  targets: Targets,
): void {
  const { flow, callStack } = context;
  const [outerHandler, depth, frame] = [context.handler, callStack.length, context.frame];
  /** Runs `body` as code of this statement, from wherever the path has got to. */
  const withHandler = <T>(catches: Context['handler'], body: () => T): T => {
    const [before, calls, frameBefore] = [context.handler, callStack.splice(depth), context.frame];
    Object.assign(context, { handler: catches, frame });
    try {
      return body();
    } finally {
      Object.assign(context, { handler: before, frame: frameBefore });
      callStack.push(...calls);
    }
  };
  const finish = (): void =>
    void (finalizer && withHandler(outerHandler, () => context.execute(finalizer, scope, targets)));
  const after = (label: Label): Label => ({ ...label, onTheWay: () => (finish(), label.onTheWay?.()) });
  const eachAfter = (labels: Targets['breaks']): Targets['breaks'] =>
    new Map([...labels].map(([name, label]) => [name, after(label)]));
  const inner = finalizer
    ? {
        returns: after(targets.returns),
        breaks: eachAfter(targets.breaks),
        continues: eachAfter(targets.continues),
      }
    : targets;
  const passOn = (thrown: Term): never => (finish(), withHandler(outerHandler, () => raise(context, thrown)));

  flow.block((end) => {
    const catches = (thrown: Term): never =>
      withHandler(passOn, () => {
        if (!handler) return passOn(thrown);
        const caught = scope.child();
        for (const name of namesIn(handler.param ?? null)) caught.declare(name);
        if (handler.param) bind(context, handler.param, thrown, caught, true);
        context.execute(handler.body, caught, inner);
        return flow.jump(end);
      });
    withHandler(catches, () => context.execute(block, scope, inner));
    return UNDEFINED;
  });
  finish();
}
