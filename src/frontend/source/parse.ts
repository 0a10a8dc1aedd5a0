import { Parser } from 'acorn';
import type {
  ArrowFunctionExpression,
  ClassExpression,
  FunctionDeclaration,
  FunctionExpression,
  Node,
  Program,
  Property,
} from 'acorn';
import { LIMITS, Refusal, tooDeep, tooLarge, wholeOf, type Frame, type Site } from './diagnostics.js';

export type FunctionNode = ArrowFunctionExpression | FunctionExpression | FunctionDeclaration;

const NATIVE_CODE = /\{\s*\[native code\]\s*\}\s*$/;

/** What functions share if they were written at one place or, where that is not known, have one text. */
export interface Origin {
  readonly source: FunctionSource;
  readonly isPlace: boolean;
  hasOuterNames: boolean | undefined;
}

let nextId = 1;

/** One function text. Functions with the same text share it, so an arrow function in a hot loop is parsed once. */
export class FunctionSource {
  readonly id = nextId++;
  readonly anywhere: Origin = { source: this, isPlace: false, hasOuterNames: undefined };
  readonly text: string;
  /** Built-in and bound functions show no body. */
  readonly isNative: boolean;
  #node: FunctionNode | undefined;
  #classNode: ClassExpression | undefined;
  /** How many characters were put before the text to parse it. */
  #lead = 0;

  constructor(text: string) {
    this.text = text;
    this.isNative = NATIVE_CODE.test(text.slice(-40));
  }

  get node(): FunctionNode {
    return (this.#node ??= this.#parse());
  }

  get isClass(): boolean {
    return /^class(?![\w$]|\s*\()/.test(this.text);
  }

  /** Undefined unless the text is a class. */
  get classNode(): ClassExpression | undefined {
    if (!this.isClass) return undefined;
    return (this.#classNode ??= this.#parseBetween('(', ')') as ClassExpression);
  }

  siteOf({ start, end }: Node, frame?: Frame): Site {
    return { text: this.text, start: Math.max(0, start - this.#lead), end: end - this.#lead, frame };
  }

  /** Where the function gives its result, as nearly as one place can say. */
  get resultSite(): Site {
    if (this.isNative) return wholeOf(this.text);
    const { body } = this.node;
    const last =
      body.type === 'BlockStatement' ? body.body.findLast(({ type }) => type === 'ReturnStatement') : body;
    return this.siteOf(last ?? this.node);
  }

  #parse(): FunctionNode {
    const { text } = this;
    const site = wholeOf(text);
    if (text.length > LIMITS.sourceLength)
      throw tooLarge(`its source is over ${LIMITS.sourceLength} characters`).at(site);
    if (this.isNative) {
      const fix = 'Write an arrow function, and pass what was bound as operands.';
      throw new Refusal('NO_SOURCE', 'A bound or built-in function has no source to compile.', fix).at(site);
    }
    let node: Node | undefined;
    try {
      node = this.#parseBetween('(', ')');
    } catch (error) {
      node = this.#parseMethod();
      if (!node) throw syntaxRefusal(error, text).at(site);
    }
    if (node?.type === 'ArrowFunctionExpression' || node?.type === 'FunctionExpression')
      return node as FunctionNode;
    throw new Refusal(
      'NOT_A_FUNCTION',
      'This is not a plain function.',
      'Write one such as (x) => x * 2.',
    ).at(site);
  }

  /** A method's text, `name(x) { ... }`, parses only inside an object. */
  #parseMethod(): Node | undefined {
    try {
      return (this.#parseBetween('({', '})') as unknown as { properties: Property[] }).properties[0].value;
    } catch {
      return undefined;
    }
  }

  #parseBetween(open: string, close: string): Node | undefined {
    this.#lead = open.length;
    const options = {
      ecmaVersion: 'latest',
      checkPrivateFields: false,
      allowSuperOutsideMethod: true,
      allowImportExportEverywhere: true,
    } as const;
    const { body }: Program = Parser.parse(`${open}${this.text}\n${close}`, options);
    return body.length === 1 && body[0].type === 'ExpressionStatement' ? body[0].expression : undefined;
  }
}

function syntaxRefusal(error: unknown, text: string): Refusal {
  const { message, pos } = error as { message: string; pos?: number };
  if (pos === undefined || /stack/i.test(message)) return tooDeep();
  const start = Math.min(Math.max(0, pos - 1), text.length);
  const problem = `${message.replace(/ \(\d+:\d+\)$/, '')}.`;
  return new Refusal('SYNTAX', problem, 'A kernel is one JavaScript function.', {
    text,
    start,
    end: start + 1,
  });
}

/** Enough for any program's own kernels; it bounds one that generates text without end. */
const MAX_SOURCES = 10_000;
const sources = new Map<string, FunctionSource>();

export function sourceOfText(text: string): FunctionSource {
  let source = sources.get(text);
  if (!source) {
    if (sources.size >= MAX_SOURCES) sources.clear();
    sources.set(text, (source = new FunctionSource(text)));
  }
  return source;
}
