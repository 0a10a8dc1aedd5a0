import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BroadsideError } from 'broadside';
import { readCsv } from 'broadside/io';
import { check, runtimeForFile } from '../support/arrays.js';
import { plain } from './tables.js';

const rt = await runtimeForFile({ threads: 1, maxMemory: 2 ** 26 });
const read = (file, options) => rt.scope(() => plain(readCsv(rt, file, options)));

const words = fc
  .array(fc.constantFrom(...'ab,;|\t"\n é質😀1.'), { maxLength: 6 })
  .map((characters) => `w${characters.join('')}z`);
const decimals = fc.tuple(fc.integer(), fc.nat(12)).map(([digits, places]) => Number(`${digits}e-${places}`));
const CELLS = {
  number: fc.oneof(fc.double({ noNaN: true, min: -1e15, max: 1e15 }), decimals),
  date: fc.integer({ min: -6e13, max: 2e14 }),
  text: words,
};

const tables = fc
  .array(fc.constantFrom(...Object.keys(CELLS)), { minLength: 1, maxLength: 4 })
  .chain((kinds) =>
    fc.tuple(
      fc.constant(kinds),
      fc.array(fc.tuple(...kinds.map((kind) => CELLS[kind])), { minLength: 2, maxLength: 6 }),
    ),
  );
const styles = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  decimal: fc.constantFrom('.', ','),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf8', 'utf16le'),
  title: fc.constantFrom('', 'Report\n\n', '# a, b\n'),
  quotesAll: fc.boolean(),
  // Enough to cross the edges of the pieces that are decoded, and of the batches that are split.
  repeats: fc.oneof({ weight: 30, arbitrary: fc.constant(1) }, fc.integer({ min: 500, max: 1000 })),
});

function write(kinds, rows, { delimiter, decimal, lineEnd, encoding, title, quotesAll }) {
  const spell = {
    number: (value) => (Object.is(value, -0) ? '-0' : String(value)).replace('.', decimal),
    date: (value) => new Date(value).toISOString(),
    text: String,
  };
  const quote = (cell) => (quotesAll || /[",;|\t\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const lines = [
    ['key', ...kinds.map((kind, i) => kind + i)],
    ...rows.map((row) => ['k', ...row.map((value, i) => spell[kinds[i]](value))]),
  ].map((cells) => cells.map(quote).join(delimiter));
  return Buffer.from(`\ufeff${title}${lines.join('\n')}`.replaceAll('\n', lineEnd), encoding);
}

test('any table, saved in any style, comes back bit for bit, or asks for its decimal mark', () => {
  check(
    fc.property(tables, styles, ([kinds, some], style) => {
      const rows = Array.from({ length: style.repeats }, () => some).flat();
      const file = write(kinds, rows, style);
      let table;
      try {
        table = read(file);
      } catch (error) {
        expect(error.message).toContain(`{ decimal: '${style.decimal}' }`);
        table = read(file, { decimal: style.decimal });
      }
      expect(Object.values(table).slice(1)).toEqual(kinds.map((_, i) => rows.map((row) => row[i])));
    }),
    1000,
  );
});

test('any bytes, with any options, give columns of one length or a typed error', () => {
  const tokens = fc.constantFrom(
    ...',,,,;;\t|\n\n\n\n\r"" -.%$(#\0\ufeff1270ab',
    ...[
      '1,234',
      '1.5',
      'NA',
      '2024-01-05',
      '01/02/24',
      ' 7:08',
      'Total',
      'true',
      'sep=',
      '```',
      '---',
      'date',
    ],
    ...['9'.repeat(19), '2019', '2020', '45296', '1e999', '# ', '__proto__', '１'],
  );
  const files = fc.oneof(
    { weight: 9, arbitrary: fc.array(tokens, { maxLength: 40, size: 'max' }).map((parts) => parts.join('')) },
    fc.uint8Array({ maxLength: 40 }),
  );
  const options = fc.record(
    {
      header: fc.constantFrom(true, false, 2, 9),
      delimiter: fc.constantFrom(...', ]\\^-'),
      quotes: fc.boolean(),
      decimal: fc.constantFrom(...'.,'),
      skip: fc.constant([1, 3]),
      shortRows: fc.constant('pad'),
      missing: fc.constant([1, 'a']),
      types: fc.constantFrom({ column1: 'date' }, { column1: 'number' }, { a: 'text' }),
    },
    { requiredKeys: [] },
  );
  const outcomes = new Set();
  const { bytesInUse } = rt.stats();
  check(
    fc.property(files, fc.oneof(fc.constant({}), options), (file, chosen) => {
      let table;
      try {
        table = read(file, chosen);
      } catch (error) {
        if (!(error instanceof BroadsideError)) throw error;
        return void outcomes.add(error.code);
      }
      outcomes.add('table');
      expect(new Set(Object.values(table).map(({ length }) => length)).size).toBeLessThanOrEqual(1);
    }),
    8000,
  );
  expect(rt.stats().bytesInUse).toBe(bytesInUse);
  expect([...outcomes]).toEqual(
    expect.arrayContaining(['table', 'AMBIGUOUS', 'BAD_CELL', 'BAD_ENCODING', 'BAD_QUOTE', 'BAD_ROW']),
  );
});

// In quadratic time, each of these would outlast the test.
test.each(['"', '""', ' ', ', ', ' "', '\n', '\r', '1', '1,', '# \n', '"\n', '\0', '-', 'a\u0301', '1 '])(
  '400,000 times %j is read or refused',
  (unit) => {
    for (const start of ['', 'a,b\n1,', 'a,b\n1,"']) {
      try {
        rt.scope(() => void readCsv(rt, `${start}${unit.repeat(400_000)}x`));
      } catch (error) {
        expect(error).toBeInstanceOf(BroadsideError);
      }
    }
  },
);
