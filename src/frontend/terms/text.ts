/** Strings and symbols. They exist only while a kernel is compiled, so they must be constant to be of use. */
import { describeValue } from '../../errors.js';
import { constantOf } from './numbers.js';
import { dependsOnData, opaque, type NumberTerm, type Opaque, type Term } from './term.js';

export const text = (known: string | symbol): Opaque => opaque(describeValue(known), { known });

export const knownOf = (term: Term): string | symbol | undefined =>
  term.kind === 'opaque' ? term.known : undefined;

export const stringOf = (term: Term): string | undefined => {
  const known = knownOf(term);
  return typeof known === 'string' ? known : undefined;
};

export const isText = (term: Term): boolean =>
  stringOf(term) !== undefined || (term.kind === 'unusable' && term.pieces !== undefined);

/** A string with run-time numbers in it can only become the message of an error. */
export function textOf(pieces: readonly (string | NumberTerm)[]): Term {
  const spelt = pieces.map((piece) => (typeof piece === 'string' ? piece : (constantOf(piece) ?? piece)));
  if (spelt.every((piece): piece is string | number => typeof piece !== 'object'))
    return text(spelt.join(''));
  return { kind: 'unusable', why: dependsOnData(), pieces };
}

/** Private fields and symbols are keys too, which start with this. No spread and no result shows them. */
const HIDDEN = '\0';

export const isHidden = (key: string): boolean => key.startsWith(HIDDEN);

export const privateKey = (name: string): string => `${HIDDEN}#${name}`;

export const isPrivate = (key: string): boolean => key.startsWith(`${HIDDEN}#`);

const symbols: symbol[] = [];

export function keyOfSymbol(symbol: symbol): string {
  const known = symbols.indexOf(symbol);
  return HIDDEN + (known < 0 ? symbols.push(symbol) - 1 : known);
}

/** The key as JavaScript has it. */
export const propertyOf = (key: string): string | symbol =>
  !isHidden(key) ? key : isPrivate(key) ? key.slice(1) : symbols[Number(key.slice(1))];
