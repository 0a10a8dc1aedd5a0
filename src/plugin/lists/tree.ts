/** A parsed module, with each node's parent and each name's declaration. */
import type { AnyNode, ArrowFunctionExpression, FunctionDeclaration, FunctionExpression } from 'acorn';
import type {
  AnonymousClassDeclaration,
  AnonymousFunctionDeclaration,
  ClassDeclaration,
  ClassExpression,
  Program,
} from 'acorn';
import { analyze } from 'eslint-scope';

export type FunctionNode =
  ArrowFunctionExpression | FunctionExpression | FunctionDeclaration | AnonymousFunctionDeclaration;

export type ClassNode = ClassDeclaration | ClassExpression | AnonymousClassDeclaration;

export type Callable = FunctionNode | ClassNode;

/** One use of a name. */
export interface Use {
  readonly identifier: AnyNode & { name: string };
  /** Null for a global. */
  readonly resolved: Variable | null;
}

export interface Variable {
  readonly name: string;
  readonly scope: { readonly block: AnyNode };
  readonly references: readonly (Use & {
    readonly init?: boolean;
    readonly from: { readonly variableScope: { readonly block: AnyNode } };
    isWrite(): boolean;
  })[];
  readonly defs: readonly { readonly node: AnyNode; readonly parent?: AnyNode | null }[];
}

/** The part of eslint-scope's result that is used here, over acorn's types for the same nodes. */
interface Scopes {
  readonly scopes: readonly { variables: readonly Variable[]; references: readonly Use[] }[];
  acquire(node: AnyNode, inner: true): { through: readonly Use[] };
  getDeclaredVariables(node: AnyNode): readonly Variable[];
}

export const isFunction = (node: AnyNode): node is FunctionNode =>
  node.type === 'ArrowFunctionExpression' ||
  node.type === 'FunctionExpression' ||
  node.type === 'FunctionDeclaration';

export const isClass = (node: AnyNode): node is ClassNode =>
  node.type === 'ClassDeclaration' || node.type === 'ClassExpression';

const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

export function childrenOf(node: AnyNode): AnyNode[] {
  const children: AnyNode[] = [];
  for (const value of Object.values(node) as unknown[]) {
    if (isNode(value)) children.push(value);
    else if (Array.isArray(value)) for (const item of value) if (isNode(item)) children.push(item);
  }
  return children;
}

/** `root` and what lies below it, without looking inside the nodes that `enter` refuses. */
export function descendants(root: AnyNode, enter: (node: AnyNode) => boolean = () => true): AnyNode[] {
  const nodes = [root];
  for (const node of nodes) if (enter(node)) for (const child of childrenOf(node)) nodes.push(child);
  return nodes;
}

/** The name of a property or member, where the source spells it out. */
export function keyName(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  if (computed) return undefined;
  return key.type === 'Identifier' ? key.name : key.type === 'PrivateIdentifier' ? `#${key.name}` : undefined;
}

export class Tree {
  /** With classes, and without their methods. Outer functions come before the ones inside them. */
  readonly functions: Callable[] = [];
  readonly #parents = new Map<AnyNode, AnyNode>();
  readonly #scopes: Scopes;
  /** Tells this module from the others of a bundle. */
  readonly #textId: string;
  readonly #uses = new Map<AnyNode, Use>();

  constructor(program: Program, isExcluded: (fn: Callable) => boolean, textId: string) {
    this.#textId = textId;
    const nodes: AnyNode[] = [program];
    for (const node of nodes) {
      node.range = [node.start, node.end];
      const isCallable =
        isClass(node) || (isFunction(node) && this.parentOf(node).type !== 'MethodDefinition');
      if (isCallable && !isExcluded(node)) this.functions.push(node);
      for (const child of childrenOf(node)) {
        this.#parents.set(child, node);
        nodes.push(child);
      }
    }
    const options = { ecmaVersion: 2022, sourceType: 'module', ignoreEval: true } as const;
    this.#scopes = analyze(program as never, options) as unknown as Scopes;
    for (const { references } of this.#scopes.scopes)
      for (const use of references) this.#uses.set(use.identifier, use);
  }

  /** Names a top-level variable that one function writes and another uses. Empty for any other. */
  sharedId(variable: Variable | null | undefined): string {
    if (variable?.scope.block.type !== 'Program') return '';
    const uses = variable.references.filter(({ from }) => from.variableScope.block.type !== 'Program');
    const isShared =
      uses.some((use) => use.isWrite()) && new Set(uses.map(({ from }) => from.variableScope)).size > 1;
    return isShared ? `${this.#textId} ${variable.defs[0].node.start} ${variable.name}` : '';
  }

  /** Every node but the program has one. */
  parentOf(node: AnyNode): AnyNode {
    return this.#parents.get(node)!;
  }

  /** Undefined unless `node` reads or writes a name. */
  useAt(node: AnyNode): Use | undefined {
    return this.#uses.get(node);
  }

  /** The uses in `fn` of names that it does not declare. */
  outerUses(fn: Callable): Use[] {
    // The compiler meets a method apart from its class, so there the class's own name is an outer one.
    if (isClass(fn)) return fn.body.body.flatMap((member) => this.#usesIn(member, fn.body));
    return this.#scopes.acquire(fn, true).through.filter(({ resolved }) => resolved?.scope.block !== fn);
  }

  #usesIn(node: AnyNode, body: AnyNode): Use[] {
    const uses = descendants(node).flatMap((part) => this.#uses.get(part) ?? []);
    const isInside = ({ start, end }: AnyNode): boolean => body.start <= start && end <= body.end;
    return uses.filter(({ resolved }) => !resolved || !isInside(resolved.scope.block));
  }

  /** Whether a function expression uses its own name, and so may hand itself out. */
  namesItself(fn: Callable): boolean {
    if (fn.type !== 'FunctionExpression' || !fn.id) return false;
    return this.#scopes.getDeclaredVariables(fn)[0].references.length > 0;
  }

  /** The variable that `function name() {}` or `const name = fn` declares. */
  variableOf(fn: Callable): Variable | undefined {
    const owner = fn.type === 'FunctionDeclaration' ? fn : this.parentOf(fn);
    const declares = owner.type === 'FunctionDeclaration' || owner.type === 'VariableDeclarator';
    return declares && owner.id?.type === 'Identifier'
      ? this.#scopes.getDeclaredVariables(owner)[0]
      : undefined;
  }

  declares(name: string): boolean {
    return this.#scopes.scopes.some(({ variables }) => variables.some((variable) => variable.name === name));
  }
}
