/** Questions about syntax trees that need no evaluation. */
import type { AnyNode, Pattern } from 'acorn';

/** The name of a property, where the source spells it out. */
export function staticKey(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'Literal')
    return computed && typeof key.value !== 'string' ? undefined : String(key.value);
  if (key.type === 'TemplateLiteral' && key.expressions.length === 0)
    return key.quasis[0].value.cooked ?? undefined;
  if (computed) return undefined;
  return key.type === 'Identifier' ? key.name : key.type === 'PrivateIdentifier' ? `#${key.name}` : undefined;
}

export const isString = (node: AnyNode): boolean => staticKey(node, true) !== undefined;

/** A name with members after it, such as `lib.vec`, in one spelling. Bundlers turn imports into these. */
export function pathOf(node: AnyNode): { root: string; text: string } | undefined {
  const extend = (inner: AnyNode, suffix: string): ReturnType<typeof pathOf> => {
    const path = pathOf(inner);
    return path && { root: path.root, text: path.text + suffix };
  };
  switch (node.type) {
    case 'Identifier':
      return { root: node.name, text: node.name };
    case 'ThisExpression':
      return { root: 'this', text: 'this' };
    case 'SequenceExpression': // (0, lib.f)
      return node.expressions.length === 2 && node.expressions[0].type === 'Literal'
        ? pathOf(node.expressions[1])
        : undefined;
    case 'CallExpression': // webpack's lib_default()
      return node.arguments.length === 0 ? extend(node.callee, '()') : undefined;
    case 'MemberExpression': {
      const key =
        node.property.type === 'Literal'
          ? String(node.property.value)
          : staticKey(node.property, node.computed);
      return key === undefined ? undefined : extend(node.object, `.${key}`);
    }
    default:
      return undefined;
  }
}

export function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name];
    case 'AssignmentPattern':
      return namesIn(pattern.left);
    case 'RestElement':
      return namesIn(pattern.argument);
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn);
    case 'ObjectPattern':
      return pattern.properties.flatMap((entry) => namesIn(entry.type === 'Property' ? entry.value : entry));
    default:
      return [];
  }
}

const STATEMENT_CHILDREN = [
  'body',
  'block',
  'handler',
  'finalizer',
  'init',
  'left',
  'consequent',
  'alternate',
  'cases',
];

/** The names that `var` declares in a function's body, at any depth but not in inner functions. */
export function varNames(body: AnyNode): string[] {
  const names: string[] = [];
  const pending = [body];
  for (const node of pending) {
    if (node.type === 'VariableDeclaration') {
      if (node.kind === 'var') names.push(...node.declarations.flatMap(({ id }) => namesIn(id)));
    } else if (node.type.endsWith('Statement') || node.type === 'SwitchCase' || node.type === 'CatchClause') {
      const children = node as unknown as Record<string, AnyNode | AnyNode[] | null | undefined>;
      for (const key of STATEMENT_CHILDREN)
        for (const child of [children[key] ?? []].flat()) pending.push(child);
    }
  }
  return names;
}
