/** Judges a column of numbers or dates once all of it has been seen. Whatever could mean two things is an error. */
import { FormatError, describeValue } from '../../errors.js';
import { DAY } from '../time.js';
import type { Sighting, ValueColumn } from './columns.js';
import { readDate } from './dates.js';
import type { CsvOptions } from './options.js';
import type { Outline } from './outline.js';
import { Form, type Conventions } from './reading.js';

/** What a column is judged against. */
export interface Context {
  readonly options: CsvOptions;
  readonly outline: Outline;
  /** Every form that the file's numbers and dates were seen to have. */
  readonly forms: number;
}

export function cellError(code: string, name: string, { line, cell }: Sighting, rest: string): FormatError {
  return new FormatError(
    code,
    `Line ${line}, column ${describeValue(name)}: ${describeValue(cell.trim())} ${rest}.`,
  );
}

export const typeOption = (name: string, type: string): string =>
  `{ types: { ${JSON.stringify(name)}: '${type}' } }`;

export function requireOneKind(column: ValueColumn, stated: string | undefined, { outline }: Context): void {
  const { name } = column.source;
  const numbers = column.length - column.missing - column.words - column.dates;
  const holdsDates = stated ? stated === 'date' : column.dates > numbers;
  const otherKind = holdsDates ? (column.dates > 0 ? Form.number : 0) : Form.date;
  const [stray = column.first(otherKind)] = column.strays.values();
  if (stray) {
    const others = column.words > 1 ? `, nor are ${column.words - 1} more cells` : '';
    const ifHeading =
      stray.line <= outline.firstDataLine + 1
        ? `; if the line holds units, { skip: [${stray.line}] }; if it is the header, { header: ${stray.line} }`
        : '';
    throw cellError(
      'BAD_CELL',
      name,
      stray,
      `is not a ${holdsDates ? 'date' : 'number'}${others}. If it means a missing value, pass ` +
        `{ missing: [${describeValue(stray.cell)}] }; if the column is text, ${typeOption(name, 'text')}${ifHeading}`,
    );
  }
  const fix = `Use one unit, or pass ${typeOption(name, 'text')}`;
  requireAgreement(name, column.units, 'unit', fix);
  requireAgreement(name, [column.first(Form.unit), column.first(Form.bare)], 'unit', fix);
}

/** Throws if both of two cells, which differ in `subject`, were seen. */
function requireAgreement(
  name: string,
  cells: readonly (Sighting | undefined)[],
  subject: string,
  fix: string,
): void {
  const [first, second] = cells.filter((cell) => cell !== undefined).sort((a, b) => a.line - b.line);
  if (!second) return;
  const rest = `has another ${subject} than ${describeValue(first.cell)} in line ${first.line}. ${fix}`;
  throw cellError('BAD_CELL', name, second, rest);
}

/** A spreadsheet counts days from 30 December 1899, and shows the count once a cell loses its format. */
const Serial = { of1970: 25_569, firstTrue: 61, of1927: 10_000, of2119: 80_000 } as const;
const NAMES_A_DATE = /^(?!.*to.?date)(?:(?:date|datum|fecha)(?:time)?(?![a-z])|.*[ _](?:date|datum)$)/i;

/** Turns a spreadsheet's counts of days, or numbers such as 20240131, into dates if the caller said that they are. */
export function settleDayCounts(column: ValueColumn, stated: string | undefined): void {
  const { name } = column.source;
  const first = column.first(Form.number);
  if (!first || stated === 'number' || !(stated || NAMES_A_DATE.test(name))) return;
  const values = column.array.elements() as Float64Array;
  if (!stated) {
    if (values.some((value) => value < Serial.of1927 || value > Serial.of2119)) return;
    const rest = `may be a spreadsheet's count of days. If it is, pass ${typeOption(name, 'date')}; if not, 'number'`;
    throw cellError('AMBIGUOUS', name, first, rest);
  }
  values.forEach((value, row) => {
    const isSerial = value >= Serial.firstTrue && value <= Serial.of2119;
    const spelled = (): string => String(value).replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3');
    values[row] = isSerial ? Math.round((value - Serial.of1970) * DAY) : readDate(spelled(), column.reading);
    if (Number.isNaN(values[row]) && !Number.isNaN(value))
      throw new FormatError(
        'BAD_CELL',
        `Row ${row + 1} of column ${describeValue(name)}: ${value} is not a date.`,
      );
  });
}

/** Something that files do in one of two ways, and that most cells give away. */
interface Choice<Way> {
  readonly option: keyof Conventions;
  readonly ways: readonly [Way, Way];
  /** For each way, the form that shows it. */
  readonly shownBy: readonly [number, number];
  /** The forms whose value depends on the way. */
  readonly open: number;
  readonly subject: string;
  readonly doubt: string;
}

const DECIMAL: Choice<'.' | ','> = {
  option: 'decimal',
  ways: ['.', ','],
  shownBy: [Form.point, Form.comma],
  open: Form.pointOrGroup | Form.commaOrGroup,
  subject: 'decimal mark',
  doubt: 'may have a decimal mark or a thousands mark',
};

const DATE_ORDER: Choice<'dmy' | 'mdy'> = {
  option: 'dateOrder',
  ways: ['dmy', 'mdy'],
  shownBy: [Form.dayFirst, Form.monthFirst],
  open: Form.eitherFirst,
  subject: 'order of day and month',
  doubt: 'may have the day or the month first',
};

/** The way that these forms show, if they show one alone. */
function wayShown<Way>({ ways, shownBy }: Choice<Way>, forms: number): Way | undefined {
  const shown = ways.filter((_, i) => forms & shownBy[i]);
  return shown.length === 1 ? shown[0] : undefined;
}

/** The caller's word comes first, then the column's own cells, then `otherwise`. */
function settle<Way extends string>(
  choice: Choice<Way>,
  column: ValueColumn,
  { options }: Context,
  otherwise: Way | undefined,
): Way {
  const { option, ways, shownBy, subject } = choice;
  const { name } = column.source;
  const stated = options[option] as Way | undefined;
  const contrary = stated && column.first(shownBy[1 - ways.indexOf(stated)]);
  if (contrary) throw cellError('BAD_CELL', name, contrary, `does not fit { ${option}: '${stated}' }`);
  requireAgreement(
    name,
    shownBy.map((form) => column.first(form)),
    subject,
    `Write them alike, or pass ${typeOption(name, 'text')}`,
  );
  const open = column.first(choice.open);
  if (!open) return column.reading[option] as Way;
  const way = stated ?? wayShown(choice, column.forms) ?? otherwise;
  if (way) return way;
  const [one, other] = ways.map((way) => `{ ${option}: '${way}' }`);
  throw cellError('AMBIGUOUS', name, open, `${choice.doubt}. Pass ${one} or ${other}`);
}

/** For a column that does not show its own decimal mark. */
function decimalOfFile(
  { forms: own }: ValueColumn,
  { forms, outline: { delimiter } }: Context,
): '.' | ',' | undefined {
  const shown = wayShown(DECIMAL, forms);
  // Between commas, 1,5 in another column may as well be a list.
  if (shown) return shown === ',' && delimiter === ',' && own & Form.pointOrGroup ? undefined : shown;
  // 1.234 is what it seems, unless semicolons hint at a country that writes 1,234 for it.
  const hasCommas = own & Form.commaOrGroup || forms & Form.comma;
  return hasCommas || delimiter === ';' ? undefined : '.';
}

export const conventionsOf = (column: ValueColumn, context: Context): Conventions => ({
  decimal: settle(DECIMAL, column, context, decimalOfFile(column, context)),
  dateOrder: settle(DATE_ORDER, column, context, wayShown(DATE_ORDER, context.forms)),
});

/** The best guess before a column is read. A wrong one costs a second reading. */
export const likelyConventions = (forms: number, options: CsvOptions): Conventions => ({
  decimal: options.decimal ?? wayShown(DECIMAL, forms) ?? '.',
  dateOrder: options.dateOrder ?? wayShown(DATE_ORDER, forms) ?? 'mdy',
});
