/**
 * Which functions need a list. A kernel can reach its call by any route, so the question is turned round:
 * a function is left alone only if the compiler can never be handed it. What it can compile is not known here.
 */
import type { AnyNode } from 'acorn';
import { isClass, keyName, type Callable, type Tree, type Variable } from './tree.js';

/** Methods of arrays and promises that call their first argument themselves. */
const CALLBACK_METHODS =
  /^(map|flatMap|filter|forEach|some|every|find(Last)?(Index)?|sort|toSorted|reduce(Right)?|then|catch|finally)$/;

function isCallee(tree: Tree, node: AnyNode): boolean {
  const call = tree.parentOf(node);
  return (call.type === 'CallExpression' || call.type === 'NewExpression') && call.callee === node;
}

function isCallback(tree: Tree, node: AnyNode): boolean {
  const call = tree.parentOf(node);
  if (call.type !== 'CallExpression') return false;
  const { callee, arguments: args } = call;
  const method = callee.type === 'MemberExpression' && keyName(callee.property, callee.computed);
  // Broadside's own map, filter and reduce take more arguments.
  return (
    !!method &&
    CALLBACK_METHODS.test(method) &&
    args[0] === node &&
    args.length <= (method === 'reduce' ? 2 : 1)
  );
}

function isExported(tree: Tree, { defs }: Variable): boolean {
  return defs.some(({ node, parent }) => tree.parentOf(parent ?? node).type.startsWith('Export'));
}

/** Where the function's value is used: in place, or wherever its variable is read. */
function placesOf(tree: Tree, fn: Callable): AnyNode[] {
  const references = tree.variableOf(fn)?.references.filter(({ init }) => !init);
  return references?.map(({ identifier }) => identifier) ?? [fn];
}

function escapes(tree: Tree, fn: Callable): boolean {
  const variable = tree.variableOf(fn);
  if (isClass(fn) || tree.namesItself(fn) || (variable && isExported(tree, variable))) return true;
  return !isCallback(tree, fn) && placesOf(tree, fn).some((node) => !isCallee(tree, node));
}

/** The functions that may become a kernel, or be inlined into one. */
export function candidatesIn(tree: Tree): Callable[] {
  // A promise or an iterator is no element.
  const plausible = tree.functions.filter((fn) => isClass(fn) || !(fn.async || fn.generator));
  const byVariable = new Map<Variable, Callable[]>();
  for (const fn of plausible) {
    const variable = tree.variableOf(fn);
    if (variable) byVariable.set(variable, [...(byVariable.get(variable) ?? []), fn]);
  }
  const chosen = new Set(plausible.filter((fn) => escapes(tree, fn)));
  for (const fn of chosen) {
    for (const { resolved } of tree.outerUses(fn))
      for (const helper of (resolved && byVariable.get(resolved)) ?? []) chosen.add(helper);
  }
  return plausible.filter((fn) => chosen.has(fn));
}
