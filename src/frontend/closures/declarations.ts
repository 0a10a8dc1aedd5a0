/** The names that a piece of source declares, where each is seen, and whether it can change. */
import type { AnyNode, Function as AnyFunctionNode, Pattern } from 'acorn';
import { namesIn } from '../source/syntax.js';

interface Span {
  readonly start: number;
  readonly end: number;
}

/** The span is where the name can be seen. */
export interface Declaration extends Span {
  readonly isConst: boolean;
  readonly isTopLevel: boolean;
  /** It starts as a number, a boolean or a string that the source spells out. */
  readonly isLiteral: boolean;
  /** The name under which another module exports it. */
  readonly imported?: string;
  /** Whether anything but its declaration, run once, can give it a value. */
  isReassigned: boolean;
}

interface Place {
  readonly block: AnyNode;
  /** The function or program that `var` belongs to. */
  readonly owner: AnyNode;
  readonly inLoop: boolean;
}

const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

function isLiteral(node: AnyNode | null | undefined): boolean {
  if (node?.type === 'UnaryExpression') return isLiteral(node.argument);
  if (node?.type === 'BinaryExpression') return isLiteral(node.left) && isLiteral(node.right);
  return node?.type === 'Literal' && !node.regex;
}

export class Declarations {
  readonly #byName = new Map<string, Declaration[]>();
  /** Names that may mean something else than the source shows. */
  readonly #unsure = new Set<string>();
  /** `eval` and `with` can reach any name. */
  #isDynamic = false;
  /** The names that are used and not declared. */
  readonly free: readonly string[];

  constructor(root: AnyNode, isStrict: boolean) {
    const { uses, writes, owners } = this.#walk(root, isStrict);
    for (const [name, at] of writes) {
      const declaration = this.#innermost(name, at);
      if (declaration) declaration.isReassigned = true;
    }
    // Outside strict code, `arguments[0] = x` writes a parameter.
    for (const { params, start } of isStrict ? [] : owners) {
      for (const name of params.flatMap(namesIn)) this.#innermost(name, start)!.isReassigned = true;
    }
    const free = uses.filter(([name, at]) => !this.#innermost(name, at));
    this.free = [...new Set(free.map(([name]) => name))];
  }

  /** The declaration that `name` means at a position, if it never changes there. An import may still change at home. */
  lasting(name: string, at: number): Declaration | undefined {
    const found = this.#unsure.has(name) ? undefined : this.#innermost(name, at);
    return found && !found.isReassigned && (found.isConst || !this.#isDynamic) ? found : undefined;
  }

  #innermost(name: string, at: number): Declaration | undefined {
    let found: Declaration | undefined;
    for (const each of this.#byName.get(name) ?? [])
      if (each.start <= at && at < each.end && (!found || each.end - each.start < found.end - found.start))
        found = each;
    return found;
  }

  #declare(name: string, scope: AnyNode, traits: Partial<Declaration> = {}): void {
    const { type } = scope;
    // The program is wider than a function that is all of its text.
    const [start, end] = type === 'Program' ? [-1, Infinity] : [scope.start, scope.end];
    const known = this.#byName.get(name) ?? [];
    const twin = known.find((each) => each.start === start && each.end === end);
    if (twin) return void (twin.isReassigned = true);
    const isTopLevel = type === 'Program';
    known.push({ start, end, isTopLevel, isConst: false, isLiteral: false, isReassigned: false, ...traits });
    this.#byName.set(name, known);
  }

  /** Gives each name with its position, and the functions that use `arguments`. */
  #walk(
    root: AnyNode,
    isStrict: boolean,
  ): { uses: [string, number][]; writes: [string, number][]; owners: AnyFunctionNode[] } {
    const uses: [string, number][] = [];
    const writes: [string, number][] = [];
    const owners: AnyFunctionNode[] = [];
    const functions: AnyFunctionNode[] = [];
    const argumentsAt: number[] = [];
    const write = (target: AnyNode): void =>
      namesIn(target as Pattern).forEach((name) => writes.push([name, target.start]));
    const pending: [AnyNode, Place][] = [[root, { block: root, owner: root, inLoop: false }]];
    for (let next; (next = pending.pop());) {
      const [node, place] = next;
      let inner = place;
      /** A child that looks like a use of a name, and is none. */
      let label: unknown;
      switch (node.type) {
        case 'Identifier':
          if (node.name === 'eval') this.#isDynamic = true;
          if (node.name === 'arguments') argumentsAt.push(node.start);
          else if (root.type !== 'Program') uses.push([node.name, node.start]);
          continue;
        case 'ImportDeclaration':
          for (const each of node.specifiers) {
            const key = each.type === 'ImportSpecifier' ? each.imported : undefined;
            const name = key ? (key.type === 'Identifier' ? key.name : String(key.value)) : 'default';
            const imported = each.type === 'ImportNamespaceSpecifier' ? undefined : name;
            this.#declare(each.local.name, root, { isConst: true, imported });
          }
          continue;
        case 'VariableDeclaration':
          for (const { id, init } of node.declarations) {
            const isVar = node.kind === 'var';
            const traits = {
              isConst: !isVar && node.kind !== 'let',
              isLiteral: id.type === 'Identifier' && isLiteral(init),
              isReassigned: isVar && place.inLoop,
            };
            for (const name of namesIn(id)) this.#declare(name, isVar ? place.owner : place.block, traits);
          }
          break;
        case 'FunctionDeclaration':
        case 'FunctionExpression':
        case 'ArrowFunctionExpression':
          if (node.type === 'FunctionDeclaration' && node.id) {
            this.#declare(node.id.name, place.block);
            // Outside strict code it is also a variable of the function around its block.
            if (!isStrict && place.block !== place.owner) this.#unsure.add(node.id.name);
          } else if (node.id) this.#declare(node.id.name, node);
          for (const name of node.params.flatMap(namesIn)) this.#declare(name, node);
          if (node.type !== 'ArrowFunctionExpression') functions.push(node);
          inner = { block: node, owner: node, inLoop: false };
          break;
        case 'ClassDeclaration':
        case 'ClassExpression':
          if (node.id) this.#declare(node.id.name, node.type === 'ClassDeclaration' ? place.block : node);
          break;
        case 'StaticBlock':
          inner = { block: node, owner: node, inLoop: false };
          break;
        case 'CatchClause':
          for (const name of namesIn(node.param ?? null)) this.#declare(name, node, { isReassigned: true });
          break;
        case 'BlockStatement':
          if ((place.owner as { body?: unknown }).body !== node) inner = { ...place, block: node };
          break;
        case 'SwitchStatement':
          // Its scope starts after the value that it switches on.
          inner = { ...place, block: { ...node, start: node.discriminant.end } };
          break;
        case 'ForInStatement':
        case 'ForOfStatement':
          write(node.left);
          inner = { ...place, block: node, inLoop: true };
          break;
        case 'ForStatement':
        case 'WhileStatement':
        case 'DoWhileStatement':
          inner = { ...place, block: node, inLoop: true };
          break;
        case 'WithStatement':
          this.#isDynamic = true;
          break;
        case 'AssignmentExpression':
          write(node.left);
          break;
        case 'UpdateExpression':
          write(node.argument);
          break;
        case 'MemberExpression':
          if (!node.computed) label = 'property';
          break;
        case 'Property':
        case 'MethodDefinition':
        case 'PropertyDefinition':
          if (!node.computed) label = 'key';
          break;
        case 'MetaProperty':
          continue;
        default:
          label = 'label';
      }
      for (const key in node) {
        const child: unknown = key === label ? undefined : node[key as keyof AnyNode];
        if (isNode(child)) pending.push([child, inner]);
        else if (Array.isArray(child))
          for (const item of child) if (isNode(item)) pending.push([item, inner]);
      }
    }
    // A function is met before those inside it, so the last that holds a position is the innermost.
    for (const at of argumentsAt) {
      const owner = functions.findLast(({ start, end }) => start <= at && at < end);
      if (owner) owners.push(owner);
    }
    return { uses, writes, owners };
  }
}
