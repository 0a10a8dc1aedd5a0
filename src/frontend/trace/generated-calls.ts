/** Calls that build tools put in. A minifier may have renamed their helpers, so they are known by their shapes. */
import type { AnyNode, CallExpression, Expression, NewExpression } from 'acorn';
import { isOuterList } from '../source/lowered.js';
import { isString, staticKey } from '../source/syntax.js';
import type { Term } from '../terms/term.js';
import type { Context, Scope } from './context.js';
import { assignFields, helperName, withoutKeys } from './globals.js';

const REST_HELPERS: readonly unknown[] = [
  'rest',
  'objRest',
  'objectWithoutProperties',
  'objectWithoutPropertiesLoose',
];

export function evaluateGeneratedCall(
  context: Context,
  node: CallExpression | NewExpression,
  scope: Scope,
): Term | undefined {
  const unknownName = (callee: AnyNode): string | undefined =>
    callee.type === 'Identifier' &&
    !(scope.find(callee.name) ?? scope.outer(callee.name) ?? context.builtin([callee.name]))
      ? callee.name
      : undefined;
  const args = node.arguments as Expression[];
  const [first, second] = args;
  if (second && isOuterList(second)) return context.evaluate(first, scope);
  const name = unknownName(node.callee);
  if (!name || !second || node.arguments.some(({ type }) => type === 'SpreadElement')) return undefined;

  // Object spread: a(b({}, p), { x: 1 }). The copy into an empty literal, in minified text, gives `b` away.
  const isSpread = (call: AnyNode): boolean => {
    const helper = call.type === 'CallExpression' && unknownName(call.callee);
    if (!helper || helper.length > 3) return false;
    const [target, source] = call.arguments;
    return (
      copiesIntoEmpty(scope.source.text, helper) || (source?.type === 'ObjectExpression' && isSpread(target))
    );
  };
  if (isSpread(node))
    return assignFields(
      context,
      args.map((arg) => context.evaluate(arg, scope)),
    );
  if (args.length > 2) return undefined;

  if (isString(second)) {
    // keepNames: __name(fn, "fn").
    const named = context.evaluate(first, scope);
    return named.kind === 'opaque' && named.call ? named : undefined;
  }
  // Object rest: __rest(object, ["taken"]). A list of strings could be nothing else, whatever the helper's name.
  const keys =
    second.type === 'ArrayExpression'
      ? second.elements.map((key) => key && staticKey(key, true))
      : [undefined];
  const isRest =
    keys.every((key) => typeof key === 'string') &&
    (keys.length > 0 || REST_HELPERS.includes(helperName(name)));
  return isRest ? withoutKeys(context, context.evaluate(first, scope), keys) : undefined;
}

const copiesIntoEmpty = (text: string, helper: string): boolean =>
  new RegExp(`(?<![\\w$.])${helper.replaceAll('$', '\\$')}\\(\\{\\},\\S`).test(text);
