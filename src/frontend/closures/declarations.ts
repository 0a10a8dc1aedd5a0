/** The names that a piece of source declares, where each is seen, and whether it can change under a closure. */
import type { AnyNode, Pattern } from 'acorn';
import { namesIn } from '../source/syntax.js';

interface Span {
  readonly start: number;
  readonly end: number;
}

const holds = ({ start, end }: Span, at: number): boolean => start <= at && at < end;

/** Code that runs from its top to its bottom: the program, a function, or a class's field. */
interface Owner {
  readonly parameters: readonly string[];
  /** The functions and classes directly inside it. One that is hoisted has a name. */
  readonly made: (Span & { readonly hoisted?: string })[];
  /** Where it first uses each name. */
  readonly firstUses: Map<string, number>;
}

/** The span is where the name can be seen. */
export interface Declaration extends Span {
  readonly owner: Owner;
  readonly isConst: boolean;
  readonly isTopLevel: boolean;
  /** Its only value is a number, a boolean or a string that the source spells out. */
  isLiteral: boolean;
  /** The name under which another module exports it. */
  readonly imported?: string;
  /** The position past which it is not reassigned. Infinity if an inner function can do that. */
  settledAt: number;
}

interface Place {
  readonly block: AnyNode;
  /** Where `var` is seen. */
  readonly body: AnyNode;
  readonly owner: Owner;
  /** The function that `arguments` belongs to. */
  readonly called?: Place;
  /** The end of the outermost loop or `switch`, in which the order of the text is not the order in time. */
  readonly loopEnd?: number;
}

const isNode = (value: unknown): value is AnyNode =>
  typeof (value as Partial<AnyNode> | null)?.type === 'string';

function isLiteral(node: AnyNode | null | undefined): boolean {
  if (node?.type === 'UnaryExpression') return isLiteral(node.argument);
  if (node?.type === 'BinaryExpression') return isLiteral(node.left) && isLiteral(node.right);
  return node?.type === 'Literal' && !node.regex;
}

const placeIn = (body: AnyNode, parameters: readonly string[] = []): Place => ({
  block: body,
  body,
  owner: { parameters, made: [], firstUses: new Map() },
});

/** The child that looks like a use of a name, and is none. */
function labelOf(node: AnyNode): string {
  if (!('computed' in node) || node.computed) return node.type === 'FunctionDeclaration' ? 'id' : 'label';
  return node.type === 'MemberExpression' ? 'property' : 'key';
}

export class Declarations {
  readonly #byName = new Map<string, Declaration[]>();
  /** Names that may mean something else than the source shows. */
  readonly #unsure = new Set<string>();
  readonly #writes: { name: string; at: number; until: number; owner: Owner }[] = [];
  readonly #uses: [name: string, at: number][] = [];
  readonly #root: AnyNode;
  readonly #isStrict: boolean;
  /** `eval` and `with` can reach any name. */
  #isDynamic = false;

  constructor(root: AnyNode, isStrict: boolean) {
    this.#root = root;
    this.#isStrict = isStrict;
    const pending: [AnyNode, Place][] = [[root, placeIn(root)]];
    for (let next; (next = pending.pop());) {
      const [node, place] = next;
      const inner = this.#visit(node, place);
      if (!inner) continue;
      const label = labelOf(node);
      for (const key in node) {
        const child: unknown = key === label ? undefined : node[key as keyof AnyNode];
        if (isNode(child)) pending.push([child, inner]);
        else if (Array.isArray(child))
          for (const item of child) if (isNode(item)) pending.push([item, inner]);
      }
    }
    for (const { name, at, until, owner } of this.#writes.splice(0)) {
      const found = this.#innermost(name, at);
      if (!found) continue;
      found.settledAt = Math.max(found.settledAt, found.owner === owner ? until : Infinity);
      found.isLiteral = false;
    }
  }

  /** The names that a function uses and does not declare. */
  get free(): string[] {
    return [...new Set(this.#uses.flatMap(([name, at]) => (this.#innermost(name, at) ? [] : name)))];
  }

  /** What `name` means in the function at a position, if it never changes once that exists. An import may, at home. */
  lasting(name: string, at: number): Declaration | undefined {
    const found = this.#unsure.has(name) ? undefined : this.#innermost(name, at);
    if (!found || (this.#isDynamic && !found.isConst)) return undefined;
    return found.settledAt <= this.#firstReach(found, at) ? found : undefined;
  }

  /** The first position in the declaration's owner at which the function at `at` can be got hold of. */
  #firstReach({ owner: { made, firstUses }, isTopLevel }: Declaration, at: number): number {
    const around = made.find((each) => holds(each, at));
    if (around && !around.hoisted) return around.start;
    // A cycle of imports can take a module's function before the module starts.
    if (!around || (isTopLevel && (this.#root as { sourceType?: string }).sourceType === 'module')) return -1;
    // Any other function might hand this one out.
    return made.reduce(
      (first, { start, hoisted }) => Math.min(first, hoisted ? (firstUses.get(hoisted) ?? first) : start),
      Number.MAX_VALUE,
    );
  }

  #innermost(name: string, at: number): Declaration | undefined {
    let found: Declaration | undefined;
    for (const each of this.#byName.get(name) ?? [])
      if (holds(each, at) && (!found || each.end - each.start < found.end - found.start)) found = each;
    return found;
  }

  #declare(
    name: string,
    scope: AnyNode,
    { owner }: Place,
    traits: Partial<Declaration> = {},
    settledAt = -1,
  ): void {
    const isTopLevel = scope.type === 'Program';
    // The program is wider than a function that is all of its text.
    const [start, end] = isTopLevel ? [-1, Infinity] : [scope.start, scope.end];
    const known = this.#byName.get(name) ?? [];
    const twin = known.find((each) => each.start === start && each.end === end);
    if (twin) return void Object.assign(twin, { settledAt: Infinity, isLiteral: false });
    known.push({ start, end, owner, isTopLevel, isConst: false, isLiteral: false, settledAt, ...traits });
    this.#byName.set(name, known);
  }

  #write(target: AnyNode, until: number, { owner, loopEnd = until }: Place): void {
    for (const name of namesIn(target as Pattern))
      this.#writes.push({ name, at: target.start, until: loopEnd, owner });
  }

  #use(name: string, at: number, { owner, called }: Place): void {
    if (name === 'eval') this.#isDynamic = true;
    if (name !== 'arguments') {
      if (this.#root.type !== 'Program') this.#uses.push([name, at]);
      owner.firstUses.set(name, Math.min(at, owner.firstUses.get(name) ?? at));
    } else if (called && !this.#isStrict) {
      // Outside strict code, `arguments[0] = x` writes a parameter.
      for (const parameter of called.owner.parameters)
        this.#writes.push({ name: parameter, at: called.body.start, until: Infinity, owner });
    }
  }

  /** Gives the place of the node's children, or nothing if they hold no names. */
  #visit(node: AnyNode, place: Place): Place | undefined {
    const { start, end } = node;
    switch (node.type) {
      case 'Identifier':
        return void this.#use(node.name, start, place);
      case 'MetaProperty':
        return undefined;
      case 'ImportDeclaration':
        for (const each of node.specifiers) {
          const key = each.type === 'ImportSpecifier' ? each.imported : undefined;
          const name = key ? (key.type === 'Identifier' ? key.name : String(key.value)) : 'default';
          const imported = each.type === 'ImportNamespaceSpecifier' ? undefined : name;
          this.#declare(each.local.name, this.#root, place, { isConst: true, imported });
        }
        return undefined;
      case 'VariableDeclaration':
        for (const { id, init } of node.declarations) {
          const isVar = node.kind === 'var';
          const traits = {
            isConst: !isVar && node.kind !== 'let',
            // A `var` may be skipped in one run of its function and not in another.
            isLiteral: !isVar && id.type === 'Identifier' && isLiteral(init),
          };
          for (const name of namesIn(id))
            this.#declare(name, isVar ? place.body : place.block, place, traits, isVar ? place.loopEnd : -1);
        }
        return place;
      case 'FunctionDeclaration':
      case 'FunctionExpression':
      case 'ArrowFunctionExpression': {
        const isHoisted = node.type === 'FunctionDeclaration';
        const inner = placeIn(node, node.params.flatMap(namesIn));
        place.owner.made.push({ start, end, hoisted: isHoisted ? (node.id?.name ?? 'default') : undefined });
        if (node.id) this.#declare(node.id.name, isHoisted ? place.block : node, isHoisted ? place : inner);
        // Outside strict code it is also a variable of the function around its block.
        if (isHoisted && node.id && !this.#isStrict && place.block !== place.body)
          this.#unsure.add(node.id.name);
        for (const name of inner.owner.parameters) this.#declare(name, node, inner);
        return { ...inner, called: node.type === 'ArrowFunctionExpression' ? place.called : inner };
      }
      case 'ClassDeclaration':
      case 'ClassExpression':
        place.owner.made.push({ start, end });
        if (node.id)
          this.#declare(node.id.name, node.type === 'ClassDeclaration' ? place.block : node, place);
        return place;
      case 'StaticBlock':
      case 'PropertyDefinition':
        return placeIn(node);
      case 'CatchClause':
        for (const name of namesIn(node.param ?? null)) this.#declare(name, node, place, {}, Infinity);
        return place;
      case 'BlockStatement':
        return (place.body as { body?: unknown }).body === node ? place : { ...place, block: node };
      case 'SwitchStatement':
        // Its scope starts after the value that it switches on.
        return { loopEnd: end, ...place, block: { ...node, start: node.discriminant.end } };
      case 'ForInStatement':
      case 'ForOfStatement':
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        if ('left' in node) this.#write(node.left, end, place);
        return { loopEnd: end, ...place, block: node };
      case 'AssignmentPattern':
        // A default is worked out after the value that stands to its right.
        return { ...place, loopEnd: Infinity };
      case 'WithStatement':
        this.#isDynamic = true;
        return place;
      case 'AssignmentExpression':
      case 'UpdateExpression':
        this.#write(node.type === 'UpdateExpression' ? node.argument : node.left, end, place);
        return place;
      default:
        return place;
    }
  }
}
