/** What the readers of tables share: the result, and the choice of columns. */
import type { NDArray } from '../array/ndarray.js';
import type { ScalarName } from '../array/scalars.js';
import { DTypeError, describeValue } from '../errors.js';

export interface Table {
  /** 1-d arrays of one length. A missing number or date is NaN. */
  readonly columns: Record<string, NDArray<ScalarName>>;
  /** For each column of text, what its int32 codes stand for. A missing text has the code −1. */
  readonly labels: Record<string, string[]>;
}

/** The names of the columns to read, or a test that is given each name in turn. */
export type ColumnChoice = readonly string[] | ((name: string) => boolean);

const NAMES_SHOWN = 100;

export function requireColumn(name: string, names: readonly string[]): void {
  if (names.includes(name)) return;
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
  const known = names.slice(0, NAMES_SHOWN).map((known) => JSON.stringify(known));
  throw new DTypeError(
    'NO_SUCH_FIELD',
    `The table has no column ${describeValue(name)}. It has ${known.join(', ')}${more}.`,
  );
}

export function chooseColumns(names: readonly string[], choice: ColumnChoice = names): readonly string[] {
  if (typeof choice === 'function') return names.filter((name) => choice(name));
  const isList: boolean = Array.isArray(choice);
  if (!isList)
    throw new DTypeError('BAD_OPTION', `columns is an array of names; got ${describeValue(choice)}.`);
  if (choice !== names) choice.forEach((name) => requireColumn(name, names));
  return [...new Set(choice)];
}
