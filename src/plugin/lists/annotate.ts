/**
 * Gives functions their lists of outer names, as `kernel(fn, list)` does. The added code needs no import and no
 * helper, so a function that is sent elsewhere as text still runs there. It adds no lines.
 */
import { createHash } from 'node:crypto';
import { Parser, type AnyNode, type Program, type Property } from 'acorn';
import MagicString from 'magic-string';
import { candidatesIn } from './candidates.js';
import { listText, outerNamesOf, type OuterNames } from './outer-names.js';
import {
  Tree,
  descendants,
  isClass,
  keyName,
  type Callable,
  type ClassNode,
  type FunctionNode,
} from './tree.js';

export interface Span {
  readonly start: number;
  readonly end: number;
}

const DEFAULT_EXPORT = '__broadside_default';

const memberText = (name: string): string => `[${JSON.stringify(name)}]`;

function memberOf(owner: string, name: string, kind: string): string {
  if (kind !== 'get' && kind !== 'set') return owner + memberText(name);
  return `({}).__lookup${kind === 'get' ? 'G' : 'S'}etter__.call(${owner}, ${JSON.stringify(name)})`;
}

class Annotator {
  readonly text: MagicString;
  readonly #tree: Tree;
  /** Where a semicolon has been added. Curried functions end together, and the outermost comes first. */
  readonly #terminated = new Set<number>();
  readonly #object: string;
  readonly #symbol: string;

  constructor(code: string, tree: Tree) {
    const global = (name: string): string => (tree.declares(name) ? `globalThis.${name}` : name);
    this.text = new MagicString(code);
    this.#tree = tree;
    this.#object = global('Object');
    this.#symbol = global('Symbol');
  }

  add(fn: Callable): void {
    const names = outerNamesOf(this.#tree, fn);
    if (isClass(fn)) this.#privateFields(fn);
    if (names.declared.length + names.undeclared.length === 0) return;
    const parent = this.#tree.parentOf(fn);
    if (isClass(fn)) this.#class(fn, names);
    else if (fn.type === 'FunctionDeclaration') this.#declaration(fn, names);
    else if (parent.type === 'Property' && (parent.method || parent.kind !== 'init'))
      this.#member(parent, names);
    else this.#expression(fn, names);
  }

  /** A method or a getter of an object literal. */
  #member(member: Property, names: OuterNames): void {
    const name = keyName(member.key, member.computed);
    if (name === undefined || name === '__proto__') return;
    if (member.method && !descendants(member.value).some(({ type }) => type === 'Super'))
      return this.#wrap(member, names, `${JSON.stringify(name)}: `, '{ ', ` }${memberText(name)}`);
    // These cannot leave their object, so they are taken from it once it is made, if nothing in it replaces them.
    const literal = this.#tree.parentOf(member) as AnyNode & { properties: AnyNode[] };
    const replaces = (other: AnyNode): boolean =>
      other.type !== 'Property' ||
      (other.kind === member.kind && (keyName(other.key, other.computed) ?? name) === name);
    if (literal.properties.some((other) => other.start > member.start && replaces(other))) return;
    // `Object()` keeps a minifier from inlining the call, which the compiler knows by its shape.
    const attach = `${this.#object}((o, list) => (${this.#object}.assign(${memberOf('o', name, member.kind)}, list), o))`;
    const [, list] = this.#annotation(names);
    this.text.appendRight(literal.start, ` (${attach}(`).prependLeft(literal.end, `${list})`);
  }

  /** The text before and after a function. */
  #annotation(names: OuterNames): [string, string] {
    return this.#defining(listText(names));
  }

  /** The list is not enumerable, or `Object.assign(wrapper, fn)` would give `wrapper` the outer values of `fn`. */
  #defining(list: string): [string, string] {
    const key = `${this.#symbol}.for("broadside.outer")`;
    return [`${this.#object}.defineProperty(`, `, ${key}, { value: ${list}, writable: true })`];
  }

  #statement(fn: string, names: OuterNames): string {
    return `;${this.#annotation(names).join(fn)};`;
  }

  #wrap({ start, end }: Span, names: OuterNames, lead = '', open = '', close = ''): void {
    const [before, after] = this.#annotation(names);
    this.text.appendRight(start, ` ${lead}${before}${open}`).prependLeft(end, close + after);
  }

  #expression(fn: FunctionNode, names: OuterNames): void {
    const name = fn.id ? '' : this.#inferredName(fn);
    if (name === undefined || name === '__proto__') return;
    // An arrow function's block ends a statement where a call would run on into the next line.
    if (this.#endsUnterminatedStatement(fn) && !this.#terminated.has(fn.end)) {
      this.#terminated.add(fn.end);
      this.text.prependLeft(fn.end, ';');
    }
    // `new` would take the `Object.assign` for its class.
    if (this.#followsNew(fn)) this.text.appendRight(fn.start, '(').prependLeft(fn.end, ')');
    if (name === '') this.#wrap(fn, names);
    else this.#wrap(fn, names, '', `{ ${JSON.stringify(name)}: `, ` }${memberText(name)}`);
  }

  #followsNew(node: AnyNode): boolean {
    const parent = this.#tree.parentOf(node);
    if (parent.type === 'MemberExpression') return parent.object === node && this.#followsNew(parent);
    return parent.type === 'NewExpression' && parent.callee === node;
  }

  #endsUnterminatedStatement(fn: FunctionNode): boolean {
    for (let node = this.#tree.parentOf(fn); node.end === fn.end; node = this.#tree.parentOf(node)) {
      if (node.type === 'VariableDeclaration') {
        const owner = this.#tree.parentOf(node);
        return !owner.type.startsWith('For') || owner.end === node.end;
      }
      if (/Statement$|^ExportDefault|^PropertyDefinition$/.test(node.type)) return true;
    }
    return false;
  }

  /** The name that JavaScript gives an anonymous function for its place; undefined if only the run can tell. */
  #inferredName(fn: Callable): string | undefined {
    const parent = this.#tree.parentOf(fn);
    const nameOf = (target: AnyNode): string => (target.type === 'Identifier' ? target.name : '');
    switch (parent.type) {
      case 'VariableDeclarator':
        return nameOf(parent.id);
      case 'AssignmentExpression':
      case 'AssignmentPattern':
        return nameOf(parent.left);
      case 'Property':
      case 'PropertyDefinition':
        return keyName(parent.key, parent.computed);
      default:
        return parent.type === 'ExportDefaultDeclaration' ? 'default' : '';
    }
  }

  /** A declaration is hoisted, so its list is set before the first statement of its block. */
  #declaration(fn: FunctionNode, names: OuterNames): void {
    let block = this.#tree.parentOf(fn);
    if (block.type.startsWith('Export')) block = this.#tree.parentOf(block);
    let statement = this.#statement(fn.id?.name ?? DEFAULT_EXPORT, names);
    if (!fn.id) {
      this.text.appendLeft(fn.start + 'function'.length, ` ${DEFAULT_EXPORT}`);
      statement += `${this.#object}.defineProperty(${DEFAULT_EXPORT}, "name", { value: "default" });`;
    }
    if (block.type === 'SwitchCase') this.text.appendLeft(block.consequent[0].start, statement);
    if (block.type !== 'Program' && block.type !== 'BlockStatement' && block.type !== 'StaticBlock') return;
    const first = block.body.find(
      (node) => node.type !== 'ImportDeclaration' && !('directive' in node && node.directive),
    );
    this.text.appendLeft(first!.start, statement);
  }

  /** Only code inside a class can read its private fields, so it gets methods that list them. */
  #privateFields({ body }: ClassNode): void {
    for (const isStatic of [false, true]) {
      const fields = body.body.flatMap((member) =>
        member.type === 'PropertyDefinition' &&
        member.key.type === 'PrivateIdentifier' &&
        member.static === isStatic
          ? `o.#${member.key.name}`
          : [],
      );
      const key = `[${this.#symbol}.for("broadside.${isStatic ? 'statics' : 'fields'}")]`;
      if (fields.length > 0)
        this.text.appendLeft(body.end - 1, `;static ${key}(o) { return [${fields.join(', ')}]; } `);
    }
  }

  /**
   * A class and its methods share one list. It stands inside the class, whose inner name a minifier may change, in a
   * static method that is called after the class, since the build's target may be older than static blocks.
   */
  #class(node: ClassNode, names: OuterNames): void {
    const methods = node.body.body.flatMap((member) => {
      if (member.type !== 'MethodDefinition' || member.kind === 'constructor') return [];
      const name = member.key.type === 'PrivateIdentifier' ? undefined : keyName(member.key, member.computed);
      if (name === undefined || this.#tree.outerUses(member.value).length === 0) return [];
      return memberOf(member.static ? 'this' : 'this.prototype', name, member.kind);
    });
    const key = `[${this.#symbol}.for("broadside.class")]`;
    const attach = `((list, ...all) => all.forEach((fn) => ${this.#defining('list').join(`${this.#object}(fn)`)}))`;
    const method = `;static ${key}() { ${attach}(${[listText(names), 'this', ...methods].join(', ')}); return this; } `;
    const name = node.id ? '' : this.#inferredName(node);
    if (name === undefined || name === '__proto__') return;
    this.text.appendLeft(node.body.end - 1, method);
    if (node.type === 'ClassDeclaration' && node.id)
      return void this.text.appendLeft(node.end, `;${node.id.name}${key}();`);
    const [open, close] = name ? [`{ ${JSON.stringify(name)}: `, ` }${memberText(name)}`] : ['', ''];
    const end = node.type === 'ClassDeclaration' ? ';' : '';
    this.text.appendRight(node.start, ` (${open}`).prependLeft(node.end, `${close}${key}())${end}`);
  }
}

function parse(code: string): Program | undefined {
  for (const sourceType of ['module', 'commonjs'] as const) {
    try {
      return Parser.parse(code, { ecmaVersion: 'latest', sourceType });
    } catch {
      // Not of this type, or not JavaScript. If it should have been, the bundler says so better.
    }
  }
  return undefined;
}

/** Null if no function needs a list, but for those that are excluded. */
export function annotate(
  code: string,
  isExcluded: (fn: Span) => boolean = () => false,
): { code: string; readonly map: string } | null {
  const program = parse(code);
  if (!program) return null;
  const tree = new Tree(program, isExcluded, createHash('sha256').update(code).digest('hex').slice(0, 10));
  const annotator = new Annotator(code, tree);
  for (const fn of candidatesIn(tree)) annotator.add(fn);
  const { text } = annotator;
  if (!text.hasChanged()) return null;
  let map: string | undefined;
  return {
    code: text.toString(),
    get map() {
      return (map ??= text.generateMap({ hires: 'boundary' }).toString());
    },
  };
}
