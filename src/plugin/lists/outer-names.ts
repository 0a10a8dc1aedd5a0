/** Which names a function takes from outside, and the text of their list. */
import type { AnyNode } from 'acorn';
import { TRANSPILER_HELPER } from '../../frontend/closures/helpers.js';
import { descendants, isClass, isFunction, type Callable, type Tree, type Use } from './tree.js';

const PAGE_GLOBALS = /^(window|document|navigator|location|history|localStorage|requestAnimationFrame)$/;
/** Taken before an application that runs in this process can add its own. */
const NODE_GLOBALS = /* @__PURE__ */ new Set(Object.getOwnPropertyNames(globalThis));

/** The compiler knows the globals of the language and the platform by name. */
const isPlatformGlobal = ({ resolved, identifier: { name } }: Use): boolean =>
  !resolved &&
  name !== 'globalThis' &&
  (name === 'arguments' || PAGE_GLOBALS.test(name) || NODE_GLOBALS.has(name));

export interface OuterNames {
  /** Variables, `this`, and paths to private fields, which only code inside their class can read. */
  readonly declared: readonly string[];
  /** The application's own globals and `define` constants, or else mistakes. */
  readonly undeclared: readonly string[];
  /** For each declared name: an id, if it is a module's variable that a function writes and another may read. */
  readonly shared: readonly string[];
}

function privatePath(tree: Tree, root: AnyNode, name: string): string | undefined {
  let path = name;
  let found: string | undefined;
  for (let node = root; ;) {
    const member = tree.parentOf(node);
    if (member.type !== 'MemberExpression' || member.object !== node || member.computed) return found;
    const { property } = member;
    if (property.type === 'PrivateIdentifier') found = path += `.#${property.name}`;
    else if (property.type === 'Identifier') path += `.${property.name}`;
    node = member;
  }
}

export function outerNamesOf(tree: Tree, fn: Callable): OuterNames {
  const uses = tree
    .outerUses(fn)
    .filter((use) => !TRANSPILER_HELPER.test(use.identifier.name) && !isPlatformGlobal(use));
  const sharesThis = (node: AnyNode): boolean =>
    node.type === 'ArrowFunctionExpression' || !(isFunction(node) || isClass(node));
  // A class may have private names that code beside it cannot spell.
  const holdsClass = (): boolean => descendants(fn).some(isClass);
  const declared = [
    ...uses.filter(({ resolved }) => resolved).map(({ identifier }) => identifier),
    ...descendants(fn, sharesThis).filter(({ type }) => type === 'ThisExpression'),
  ].map((node) => {
    const name = node.type === 'Identifier' ? node.name : 'this';
    const path = privatePath(tree, node, name);
    return path && !holdsClass() ? path : name;
  });
  const undeclared = uses.filter(({ resolved }) => !resolved).map(({ identifier }) => identifier.name);
  const distinct = [...new Set(declared)];
  const shared = distinct.map((name) =>
    tree.sharedId(uses.find(({ identifier }) => identifier.name === name)?.resolved),
  );
  return { declared: distinct, undeclared: [...new Set(undeclared)], shared };
}

/** A list carries its ids at index 0, which no minifier renames. */
export const listText = (names: OuterNames): string =>
  names.shared.some(Boolean)
    ? `((l) => (l[0] = "${names.shared.join()}", l))(${valuesText(names)})`
    : valuesText(names);

/** The compiler pairs names with values by the last `return`, and reports a missing global where it is used. */
function valuesText({ declared, undeclared }: OuterNames): string {
  const all = `[${[...declared, ...undeclared].join(', ')}]`;
  if (undeclared.length === 0) return `() => ${all}`;
  const guarded = undeclared.map((name) => `typeof ${name} === "undefined" ? void 0 : ${name}`);
  const fallback = `[${[...declared, ...guarded].join(', ')}]`;
  return `() => { try { ${undeclared.join(', ')} } catch (_) { return ${fallback} } return ${all} }`;
}
