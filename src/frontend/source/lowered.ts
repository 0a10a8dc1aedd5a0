/** Recognises syntax that build tools have written. */
import type { AnyNode, IfStatement, TryStatement } from 'acorn';
import { pathOf, staticKey } from './syntax.js';

/** Istanbul's `cov_x().s[1]++`, under any name. */
export function isCoverageCounter(node: AnyNode): boolean {
  if (node.type !== 'UpdateExpression') return false;
  return /^(cov_\w+|[\w$]+\(\))\.([sf]\.\d+|b\.\d+\.\d+)$/.test(pathOf(node.argument)?.text ?? '');
}

/**
 * The second argument of the plugin's `Object.defineProperty(fn, Symbol.for('broadside.outer'), …)`, or of the
 * `Object.assign(fn, { [Symbol.for('broadside.outer')]: list })` in code that an older plugin built.
 */
export function isOuterList(node: AnyNode): boolean {
  const entry = node.type === 'ObjectExpression' ? node.properties[0] : undefined;
  const symbol = entry?.type === 'Property' ? entry.key : node;
  const key = symbol.type === 'CallExpression' && symbol.arguments[0];
  return !!key && staticKey(key, true) === 'broadside.outer';
}

/** Babel wraps `for...of` in `try { ... } catch ... finally { _iterator.f(); }`, which an array has no need of. */
export function isLoweredForOf({ finalizer }: TryStatement): boolean {
  const close = finalizer?.body[0];
  return (
    close?.type === 'ExpressionStatement' &&
    /^_iterator\d*\.f\(\)$/.test(pathOf(close.expression)?.text ?? '')
  );
}

/** `if (_ret) return _ret.v;`, after a loop's body that Babel has made into a function. */
export function isLoweredReturn({ test, consequent, alternate }: IfStatement): boolean {
  const result = !alternate && consequent.type === 'ReturnStatement' && consequent.argument;
  return !!result && test.type === 'Identifier' && pathOf(result)?.text === `${test.name}.v`;
}
