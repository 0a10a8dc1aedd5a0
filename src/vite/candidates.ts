/**
 * Which functions need a list. A kernel can reach its call by any route, so the question is turned round:
 * a function is left alone if it cannot be compiled, or if the compiler can never be handed it.
 */
import type { AnyNode } from 'acorn';
import { isPlatformGlobal, TRANSPILER_HELPER } from './outer-names.js';
import {
  childrenOf,
  descendants,
  isClass,
  isFunction,
  keyName,
  type FunctionNode,
  type Tree,
  type Variable,
} from './tree.js';

const NEVER_IN_KERNELS =
  /^(TemplateLiteral|(TaggedTemplate|Import)Expression|(Try|Throw|ForIn)Statement|MetaProperty)$/;

/** Methods of arrays and promises that call their first argument themselves. */
const CALLBACK_METHODS =
  /^(map|flatMap|filter|forEach|some|every|find(Last)?(Index)?|sort|toSorted|reduce(Right)?|then|catch|finally)$/;

const returnsIn = (node: AnyNode): AnyNode[] =>
  descendants(node, (part) => !isFunction(part)).filter(({ type }) => type === 'ReturnStatement');

/** The compiler never looks at a branch that it knows is not taken, so only these parts can rule a function out. */
function partsAlwaysRun(node: AnyNode): AnyNode[] {
  switch (node.type) {
    case 'BlockStatement': {
      const exit = node.body.findIndex((statement) => returnsIn(statement).length > 0);
      return exit < 0 ? node.body : node.body.slice(0, exit + 1);
    }
    case 'IfStatement':
    case 'ConditionalExpression':
    case 'WhileStatement':
      return [node.test];
    case 'ForStatement':
      return node.init ? [node.init] : [];
    case 'ForOfStatement':
      return [node.right];
    case 'SwitchStatement':
      return [node.discriminant];
    case 'LogicalExpression':
    case 'AssignmentPattern':
      return [node.left];
    case 'MemberExpression':
      return [node.object];
    case 'Property':
      return [node.value];
    case 'ExpressionStatement':
      return node.directive ? [] : [node.expression];
    case 'CallExpression':
      return node.callee.type === 'Identifier' && TRANSPILER_HELPER.test(node.callee.name)
        ? []
        : childrenOf(node);
    case 'LabeledStatement':
    case 'DoWhileStatement':
      return [];
    default:
      return isFunction(node) ? [] : childrenOf(node);
  }
}

function isRefused(tree: Tree, node: AnyNode): boolean {
  switch (node.type) {
    case 'Literal':
      return typeof node.value === 'string' || 'regex' in node;
    case 'NewExpression':
      return node.callee.type !== 'Identifier' || node.callee.name !== 'Array';
    case 'Identifier': {
      const use = tree.useAt(node);
      return use !== undefined && isPlatformGlobal(use);
    }
    default:
      return NEVER_IN_KERNELS.test(node.type);
  }
}

function mightCompile(tree: Tree, fn: FunctionNode): boolean {
  const { body } = fn;
  if (fn.params.length === 0 && body.type === 'BlockStatement' && returnsIn(body).length === 0) return false;
  const nodes: AnyNode[] = [body];
  for (const node of nodes) {
    if (isRefused(tree, node)) return false;
    for (const part of partsAlwaysRun(node)) nodes.push(part);
  }
  return true;
}

/** A list beside such a function might not see what the function sees. */
const isTiedToItsPlace = (fn: FunctionNode): boolean =>
  descendants(fn).some((node) => node.type === 'Super' || isClass(node));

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
function placesOf(tree: Tree, fn: FunctionNode): AnyNode[] {
  const references = tree.variableOf(fn)?.references.filter(({ init }) => !init);
  return references?.map(({ identifier }) => identifier) ?? [fn];
}

function escapes(tree: Tree, fn: FunctionNode): boolean {
  const variable = tree.variableOf(fn);
  if (variable && isExported(tree, variable)) return true;
  return !isCallback(tree, fn) && placesOf(tree, fn).some((node) => !isCallee(tree, node));
}

/** Such a function gets its list even if it cannot compile, so that the error names the real obstacle. */
function isPassedToBroadside(tree: Tree, fn: FunctionNode): boolean {
  return placesOf(tree, fn).some((node) => {
    const call = tree.parentOf(node);
    if (call.type !== 'CallExpression') return false;
    let callee: AnyNode = call.callee;
    while (callee.type === 'MemberExpression') callee = callee.object;
    const declaration = tree.useAt(callee)?.resolved?.defs[0]?.parent;
    return declaration?.type === 'ImportDeclaration' && declaration.source.value === 'broadside';
  });
}

/** The functions that may become a kernel, or be inlined into one. */
export function candidatesIn(tree: Tree): FunctionNode[] {
  const plausible = tree.functions.filter(
    (fn) =>
      !fn.async &&
      !fn.generator &&
      (mightCompile(tree, fn) || isPassedToBroadside(tree, fn)) &&
      !isTiedToItsPlace(fn),
  );
  const byVariable = new Map<Variable, FunctionNode[]>();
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
