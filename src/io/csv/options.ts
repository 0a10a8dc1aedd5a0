import { DTypeError, describeValue } from '../../errors.js';
import { requireOptions } from '../../options.js';
import type { ColumnChoice } from '../table.js';
import { keepsRawDates, type DateOptions } from '../time.js';

/** None is needed for a file that shows what it means. Where one does not, the error names the option to pass. */
export interface CsvOptions extends DateOptions {
  /** The columns to read; all of them by default. */
  readonly columns?: ColumnChoice;
  /** By column name. `'text'` also keeps texts such as NA, which otherwise mean a missing value. */
  readonly types?: Readonly<Record<string, 'number' | 'date' | 'text'>>;
  /** More cells that mean a missing value, such as `['pending', -999]`. */
  readonly missing?: readonly (string | number)[];
  /** A label that `TextDecoder` knows, such as `'windows-1251'`. */
  readonly encoding?: string;
  /** One character. A space stands for any run of spaces. */
  readonly delimiter?: string;
  /** `false` if quotes are plain text, as in some tab-separated files. */
  readonly quotes?: boolean;
  /** The decimal mark. The other of the two then groups thousands. */
  readonly decimal?: '.' | ',';
  /** Whether 01/02/2024 is in February or in January. */
  readonly dateOrder?: 'dmy' | 'mdy';
  /** The line that names the columns, from 1; or `false` if none does, which makes them `column1` and so on. */
  readonly header?: number | boolean;
  /** The numbers of lines to leave out, from 1. */
  readonly skip?: readonly number[];
  /** `'pad'` takes the cells that a short row lacks to be missing values at its end. */
  readonly shortRows?: 'pad';
  /** What to do with a last row that is named Total. By default it is dropped if it holds the sums. */
  readonly totals?: 'keep' | 'drop';
}

type Rule = readonly [expected: string, holds: (value: unknown) => boolean];

const oneOf = (...values: unknown[]): Rule => [
  values.map(describeValue).join(' or '),
  (value) => values.includes(value),
];
const isLine = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 1;
const isCell = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';
const [TYPE_NAMES, isType] = oneOf('number', 'date', 'text');

const RULES: Readonly<Record<string, Rule>> = {
  types: [
    `an object of ${TYPE_NAMES} by column name`,
    (value) => typeof value === 'object' && value !== null && Object.values(value).every(isType),
  ],
  missing: ['an array of texts and numbers', (value) => Array.isArray(value) && value.every(isCell)],
  encoding: ['a name', (value) => typeof value === 'string'],
  delimiter: ['one character', (value) => typeof value === 'string' && /^[^"\r\n\ufeff]$/.test(value)],
  quotes: oneOf(true, false),
  decimal: oneOf('.', ','),
  dateOrder: oneOf('dmy', 'mdy'),
  header: ['a line number from 1, or false', (value) => isLine(value) || typeof value === 'boolean'],
  skip: ['an array of line numbers from 1', (value) => Array.isArray(value) && value.every(isLine)],
  shortRows: oneOf('pad'),
  totals: oneOf('keep', 'drop'),
};

export function requireCsvOptions(options: CsvOptions): void {
  requireOptions(options, 'readCsv', ['columns', ...Object.keys(RULES), 'dates']);
  keepsRawDates(options);
  for (const [name, [expected, holds]] of Object.entries(RULES)) {
    const value = options[name as keyof CsvOptions];
    if (value !== undefined && !holds(value))
      throw new DTypeError('BAD_OPTION', `${name} is ${expected}; got ${describeValue(value)}.`);
  }
}
