/** The part of Python's literal syntax that a .npy header uses. */
import { FormatError, describeValue } from '../../errors.js';

/** Tuples and lists are both arrays. */
export type Literal = string | number | boolean | null | Literal[] | Map<string, Literal>;

const MAX_DEPTH = 64;

/** Python 2 wrote `u'name'` and `3L`. A string's token is its opening quote. */
const TOKEN = /\s*(?:u?(['"])|(-?\d+)L?|(True|False|None|[{}[\](),:]))/y;
const CLOSERS: Readonly<Record<string, string>> = { '{': '}', '[': ']', '(': ')' };
const WORDS: Readonly<Record<string, Literal>> = { True: true, False: false, None: null };

export const badHeader = (problem: string): FormatError =>
  new FormatError('BAD_HEADER', `The .npy header is damaged: ${problem}.`);

export function parseLiteral(text: string): Literal {
  let at = 0;
  const unexpected = (): FormatError => {
    const rest = text.slice(at).trim();
    return badHeader(rest ? `${describeValue(rest)} is not expected at character ${at}` : 'it ends too soon');
  };
  const peek = (): RegExpExecArray | null => ((TOKEN.lastIndex = at), TOKEN.exec(text));
  const accept = (symbol: string): boolean => {
    const token = peek();
    if (token?.[3] === symbol) at += token[0].length;
    return token?.[3] === symbol;
  };
  const expect = (symbol: string): void => {
    if (!accept(symbol)) throw unexpected();
  };

  const string = (quote: string): string => {
    const start = at;
    for (; text[at] !== quote; at += text[at] === '\\' ? 2 : 1) if (at >= text.length) throw unexpected();
    return unescape(text.slice(start, at++));
  };
  const itemsUntil = <T>(closer: string, item: () => T): T[] => {
    const items: T[] = [];
    while (!accept(closer)) {
      items.push(item());
      if (accept(closer)) break;
      expect(',');
    }
    return items;
  };
  const entry = (depth: number): [string, Literal] => {
    const key = value(depth);
    if (typeof key !== 'string') throw badHeader('a key is not a string');
    expect(':');
    return [key, value(depth)];
  };
  const value = (depth: number): Literal => {
    if (depth > MAX_DEPTH) throw badHeader(`it is nested more than ${MAX_DEPTH} deep`);
    const [token, quote, digits, word] = peek() ?? [];
    if (token === undefined || (word && !(word in WORDS || word in CLOSERS))) throw unexpected();
    at += token.length;
    if (quote) return string(quote);
    if (!word) return Number(digits);
    if (word === '{') return new Map(itemsUntil('}', () => entry(depth + 1)));
    return word in WORDS ? WORDS[word] : itemsUntil(CLOSERS[word], () => value(depth + 1));
  };

  const literal = value(0);
  if (text.slice(at).trim()) throw unexpected();
  return literal;
}

const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|.)/gs;
const ESCAPED: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };

const unescape = (body: string): string =>
  body.replace(ESCAPE, (_, escape: string) =>
    escape.length > 1 ? String.fromCodePoint(parseInt(escape.slice(1), 16)) : (ESCAPED[escape] ?? escape),
  );

/** Every version of the format can hold ASCII, and only version 3 Unicode. */
export type Charset = 'ascii' | 'unicode';

const TO_ESCAPE = { ascii: /[^ -~]|['\\]/gu, unicode: /[\p{Cc}\p{Cs}'\\]/gu };

export function formatString(text: string, charset: Charset = 'ascii'): string {
  const escaped = text.replace(
    TO_ESCAPE[charset],
    (character) => `\\U${character.codePointAt(0)!.toString(16).padStart(8, '0')}`,
  );
  return `'${escaped}'`;
}

export const formatTuple = (items: readonly (string | number)[]): string =>
  `(${items.join(', ')}${items.length === 1 ? ',' : ''})`;
