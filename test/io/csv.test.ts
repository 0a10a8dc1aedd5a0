import { describe, expect, test } from 'vitest';
import { DTypeError, FormatError, MemoryError, createRuntime } from 'broadside';
import { readCsv } from 'broadside/io';
import { expectError, range, runtimeForFile } from '../support/arrays.js';
import { ascii } from './files.js';
import { plain } from './tables.js';

const rt = await runtimeForFile({ threads: 1 });
const read = (file, options) => plain(readCsv(rt, file, options));
const refuses = (file, options, ...fragments) => {
  const { bytesInUse } = rt.stats();
  expectError(() => readCsv(rt, file, options), FormatError, ...fragments);
  expect(rt.stats().bytesInUse).toBe(bytesInUse);
};
/** The cells of a column `x`, beside one of text. */
const column = (cells, delimiter = ',') =>
  [`x${delimiter}key`, ...cells.map((cell) => `"${cell}"${delimiter}k`)].join('\n');
/** More rows than the reader looks at first, and than fit in one batch. */
const many = (cell) => range(9000).map(() => cell);

test('numbers and dates are float64, true and false are bool, and text is codes into labels', () => {
  const { columns, labels } = readCsv(rt, 'n,day,ok,city\n1,1970-01-02,true,Oslo\n,,FALSE,\n-2.5,,True,Oslo');
  expect(Object.values(columns).map((array) => [array.dtype, array.toArray()])).toEqual([
    ['float64', [1, NaN, -2.5]],
    ['float64', [86_400_000, NaN, NaN]],
    ['bool', [true, false, true]],
    ['int32', [0, -1, 0]],
  ]);
  expect(labels).toEqual({ city: ['Oslo'] });
});

describe('a file as people save it', () => {
  const CLEAN = 'day,city,sales\n2024-01-31,Zürich €,1234.5\n2024-02-03,"Oslo, NO",\n2024-03-04,Lima,-7\n';
  const GERMAN = 'day;city;sales\n31.01.2024;Zürich €;1.234,5\n03.02.2024;Oslo, NO;\n04.03.2024;Lima;-7\n';
  const [HEADER, ...ROWS] = CLEAN.trimEnd().split('\n');
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff"day"${CLEAN.slice(3)}`)],
    ['UTF-16', utf16(`\ufeff${CLEAN}`)],
    ['big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['UTF-16 with no mark', utf16(CLEAN)],
    ['Windows-1252', ascii(CLEAN.replace('€', '\x80'))],
    ['separate accents', CLEAN.normalize('NFD')],
    ['three kinds of line end', `${HEADER}\r\n${ROWS[0]}\r${ROWS[1]}\n${ROWS[2]}\x1a`],
    ['semicolons, decimal commas and thousands points', GERMAN],
    ['tabs and no-break spaces', GERMAN.replaceAll(';', '\t').replace('1.234', '1\u00a0234')],
    ["Excel's sep line", `sep=;\n${GERMAN}`],
    ['spaces around cells', CLEAN.replace(/,(?! )/g, ' , ')],
    ['a title', `Sales\n\n${CLEAN}`],
    ['a padded title', `Sales 2024,,\n,,\n${CLEAN}`],
    ['a title with as many commas as a row', `Sales, by city, so far\n\n${CLEAN}`],
    ['a title with more commas', `Sales, by city, by day, so far\n${CLEAN}`],
    ['details of the export', `Exported,2024-05-01,\nRows,3,\n${CLEAN}`],
    ['two hundred comments', `${'# a, b; c\n'.repeat(200)}${CLEAN}`],
    ['names for groups of columns', `Where,,Values\n${CLEAN}`],
    ['a header in a comment', `# ${CLEAN}`],
    ['empty rows', `\n${HEADER}\n\n${ROWS.join('\n,,\n  \n')}\n,,\n\n`],
    ['a delimiter at the end of each line', CLEAN.replaceAll('\n', ',\n')],
    ['one at the end of each row of data', `${HEADER}\n${ROWS.join(',\n')},`],
    ['its header again', [HEADER, ROWS[0], HEADER, ...ROWS.slice(1)].join('\n')],
    ['a total and notes', `${CLEAN}Total,,1227.5\n\nSource: the shop,,\n(3 rows)`],
    ['a code fence', `\`\`\`csv\n${CLEAN}\`\`\`\n`],
    [
      'the bars of Markdown',
      GERMAN.replaceAll(';', ' | ').replace(/.+/g, '| $& |').replace('\n', '\n|---|---|---|\n'),
    ],
  ])('with %s gives the result of the clean file', (_, file) => {
    expect(read(file)).toEqual({
      day: ['2024-01-31', '2024-02-03', '2024-03-04'].map(Date.parse),
      city: ['Zürich €', 'Oslo, NO', 'Lima'],
      sales: [1234.5, NaN, -7],
    });
  });

  test.each([
    ['1.5,2\n3,4', { column1: [1.5, 3], column2: [2, 4] }],
    ['5.1,iris\n4.9,iris', { column1: [5.1, 4.9], column2: ['iris', 'iris'] }],
    ['x\n1,5\n2,25', { x: [1.5, 2.25] }],
    ['Report\n\nx\n1\n2', { x: [1, 2] }],
    ['x\n1\n""\n2', { x: [1, NaN, 2] }],
    ['home town\nNew York\nSan Jose', { 'home town': ['New York', 'San Jose'] }],
    [' x   y\n 1 2.5\n10  -3', { x: [1, 10], y: [2.5, -3] }],
    [',a\nr,1\ns,2', { column1: ['r', 's'], a: [1, 2] }],
    [',0,1\n0,5,6', { column1: [0], 0: [5], 1: [6] }],
    ['GDP\n\nland,2019,2020\nPeru,5,6', { land: ['Peru'], 2019: [5], 2020: [6] }],
    ['a,a,a.1\n1,2,3', { a: [1], 'a.2': [2], 'a.1': [3] }],
    ['#,# of items\n1,2', { '#': [1], '# of items': [2] }],
    ['__proto__,constructor\nx,2', { ['__proto__']: ['x'], constructor: [2] }],
    ['a,b\nx,1;2;3\ny,4;5;6\nz,7;8;9', { a: ['x', 'y', 'z'], b: ['1;2;3', '4;5;6', '7;8;9'] }],
    ['Run, 7\nBy, me\na;b\n1,5;2\n3,5;4', { a: [1.5, 3.5], b: [2, 4] }],
    ['a,b\n', { a: [], b: [] }],
    ['a,b\nTotal,1\nEni,2\nTotal,3', { a: ['Total', 'Eni', 'Total'], b: [1, 2, 3] }],
    ['a,b\n"x ""y""\r\nz",5" nail', { a: ['x "y"\nz'], b: ['5" nail'] }],
  ])('%j has the columns that it seems to', (file, expected) => expect(read(file)).toEqual(expected));
});

describe('a cell', () => {
  // prettier-ignore
  test.each([
    ['+1.5E+03', 1500], ['.5', 0.5], ['5.', 5], ['-0', -0], ['007', 7], ['1,5e3', 1500], ['-inf', -Infinity],
    ['0.1234567890123456789', Number('0.1234567890123456789')], ['0,125', 0.125], ['1234,567', 1234.567],
    ['1,234,567', 1_234_567], ['1.234.567,8', 1_234_567.8], ["1'234.5", 1234.5], ['12,34,567', 1_234_567],
    ['−3.5', -3.5], ['(3.5)', -3.5], ['3.5-', -3.5], ['１２', 12], ['-$1,234.50', -1234.5], ['12,5 €', 12.5],
    ['1.1%', 0.011], ['5.0 kg', 5], ['1.5\0\0', 1.5],
  ])('%j is the number %d', (cell, value) => expect(read(column([cell])).x).toEqual([value]));

  test.each([
    ['2024-02-29', '2024-02-29'],
    ['2024/1/5 7:08', '2024-01-05T07:08Z'],
    ['0050-01-01', '0050-01-01'],
    ['2024-01-05T07:08:09.25+05:30', '2024-01-05T07:08:09.250+05:30'],
    ['2024-01-05 07:08:09 -0800', '2024-01-05T07:08:09-08:00'],
    ['31/01/2024', '2024-01-31'],
    ['1/31/24 12:05 AM', '2024-01-31T00:05Z'],
    ['1/31/69 1:05:06 pm', '1969-01-31T13:05:06Z'],
    ['01.02.2024', '2024-02-01'],
    ['5-Jan-24', '2024-01-05'],
    ['September 1st, 2024', '2024-09-01'],
    ['Fri, 05 Jan 2024 07:08:09 GMT', '2024-01-05T07:08:09Z'],
    ['2024年1月5日', '2024-01-05'],
  ])('%j is the date %s', (cell, date) => expect(read(column([cell])).x).toEqual([Date.parse(date)]));

  test.each([
    '1.2.10',
    '10.0.0.1',
    '0x10',
    '1-2',
    '5K',
    '12:30',
    '2023-02-29',
    '2024-01-05 25:00',
    '--5',
    '(5',
  ])('%j is text', (cell) => expect(read(column([cell])).x).toEqual([cell]));

  test('may be missing in many spellings, of which fewer count in text', () => {
    const spellings = ['', ' ', 'NA', 'n/a', 'NULL', 'nan', '\\N', 'None', '-', '?', '#DIV/0!'];
    expect(read(column([1, ...spellings])).x).toEqual([1, ...spellings.map(() => NaN)]);
    expect(read(column(['a', 'NA', 'None', '-'])).x).toEqual(['a', null, 'None', '-']);
    expect(read(column(['NA', '007', '']), { types: { x: 'text' } }).x).toEqual(['NA', '007', null]);
    expect(read(column([1, '-999.0', 'late']), { missing: [-999, 'late'] }).x).toEqual([1, NaN, NaN]);
    expect(read(column(['true', 'NA', 'false'])).x).toEqual([1, NaN, 0]);
  });

  test('is exact past 2^53', () => {
    expect(read(column([1, '-9007199254740993'])).x).toEqual([1n, -9007199254740993n]);
    expect(read(column([2n ** 63n - 1n, -(2n ** 63n)])).x).toEqual([2n ** 63n - 1n, -(2n ** 63n)]);
    expect(read(column([2n ** 64n - 1n])).x).toEqual([2n ** 64n - 1n]);
    expect(read(column(['5972000000000000000000000'])).x).toEqual([5.972e24]);
  });
});

describe('a column is judged on all of its cells', () => {
  test('one late cell settles the decimal mark, or the order of day and month', () => {
    expect(read(column([...many('1.234'), '5,5'], ';')).x.slice(-2)).toEqual([1234, 5.5]);
    expect(read(column([...many('1,234'), '5,5'])).x.slice(-2)).toEqual([1.234, 5.5]);
    expect(read(column([...many('01/02/2024'), '13/02/2024'])).x[0]).toBe(Date.UTC(2024, 1, 1));
  });

  test('so does another column, even one that is not read', () => {
    expect(read('a;b\n1.234;0,5', { columns: ['a'] })).toEqual({ a: [1234] });
    expect(read('a,b\n"1,234",0.5', { columns: ['a'] })).toEqual({ a: [1234] });
    expect(read('a,b\n01/02/2024,13/02/2024').a).toEqual([Date.UTC(2024, 1, 1)]);
    expect(read('a,b\n1.234,5').a).toEqual([1.234]);
  });

  test('codes of which many are only digits are text, however the column starts', () => {
    const tickets = [...range(300).map(String), ...range(100).map((i) => `PC ${i}`)];
    expect(read(column(tickets)).x).toEqual(tickets);
    expect(read(column([...many(''), 'late'])).x.slice(-2)).toEqual([null, 'late']);
    expect(read(column(['500 g', '1 kg', '2 kg'])).x).toEqual(['500 g', '1 kg', '2 kg']);
  });

  test('a stray word is an error wherever it is, and however often it comes', () => {
    refuses(column(['oops', 1, 2]), {}, 'Line 2, column "x": "oops" is not a number');
    refuses(
      column([...many(1), 'oops']),
      {},
      'Line 9002',
      '{ missing: ["oops"] }',
      `{ types: { "x": 'text' } }`,
    );
    refuses(column([...many('unknown'), 1, 2]), {}, 'Line 2', '"unknown"', '8999 more');
    refuses(column(['2024-01-05', '2024-02-30', '2024-01-07']), {}, 'Line 3', 'not a date');
    refuses(column(['2024-01-05', 7, '2024-01-07']), {}, 'Line 3', 'not a date');
    expect(read(column(['oops', 1, 2]), { columns: ['key'] })).toEqual({ key: ['k', 'k', 'k'] });
  });

  test('line numbers count titles, blank lines and the lines inside cells', () => {
    const rows = '1,"a\r\nb\r\nc"\r\n\r\n'.repeat(9000);
    refuses(`Title\r\nx,note\r\n${rows}oops,d`, {}, `Line ${2 + 4 * 9000 + 1},`);
  });
});

// prettier-ignore
test.each([
  ['x;y\n1.234;1', `Line 2, column "x"`, "{ decimal: ',' }", { decimal: ',' }, [1234]],
  ['x,y\n"1,234",1', `Line 2, column "x"`, "{ decimal: '.' }", { decimal: '.' }, [1234]],
  ['x\n01/02/2024', `Line 2, column "x"`, "{ dateOrder: 'mdy' }", { dateOrder: 'mdy' }, [Date.UTC(2024, 0, 2)]],
  ['x;y\n1.5;1\n2,5;1', 'Line 3', 'decimal mark than "1.5" in line 2', { types: { x: 'text' } }, ['1.5', '2,5']],
  ['x\n13/01/2024\n01/13/2024', 'Line 3', 'order of day and month', { skip: [3] }, [Date.UTC(2024, 0, 13)]],
  ['x\n$5\n€6', 'Line 3', 'another unit', { skip: [3] }, [5]],
  ['x\n5%\n6', 'Line 3', 'another unit', { skip: [2] }, [6]],
  ['date\n45296.5', 'Line 2', `{ types: { "date": 'date' } }`, { types: { date: 'date' } }, [Date.UTC(2024, 0, 5, 12)]],
  ['x,y\n9007199254740993,1\n,2', 'Line 2', "'number' to round", { types: { x: 'number' } }, [2 ** 53, NaN]],
  ['x,y\nkg,m\n1,2\n3,4', 'Line 2', '{ skip: [2] }', { skip: [2] }, [1, 3]],
  ['x,y\n-,-\n1,2\n3,4', 'Line 2', "{ missing: ['-'] }", { missing: ['-'] }, [NaN, 1, 3]],
  ['x,400.5,410.5\na,1,2\nb,3,4', 'Line 1', '{ header: 1 }', { header: 1 }, ['a', 'b']],
  ['ann,1\nbob,2\ncy,3', 'Line 1', '{ header: false }', { header: false }, ['ann', 'bob', 'cy']],
  ['x,y\n1,2\n3\n4,5', 'Line 3 has 1 cell', "{ shortRows: 'pad' }", { shortRows: 'pad' }, [1, 3, 4]],
  ['x,y\n1,2\n1,234,5\n3,4', 'Line 3 has 3 cells', '{ skip: [3] }', { skip: [3] }, [1, 3]],
  ['x,y\nEni,2\nTotal,5', 'Line 3', "{ totals: 'keep' }", { totals: 'keep' }, ['Eni', 'Total']],
  ['x,y\nEni,2\nTotal,5', 'Line 3', "{ totals: 'drop' }", { totals: 'drop' }, ['Eni']],
  ['x\ty\na\t1\n"Al" Y\t2', 'Line 3', '{ quotes: false }', { quotes: false }, ['a', '"Al" Y']],
  ['x,y\na,1\n"b,2\nc,3', 'Line 3', 'never closed', { quotes: false }, ['a', '"b', 'c']],
  [ascii('x\n\xcc\xee\xf1\xea\xe2\xe0'), 'Line 2', '{ encoding:', { encoding: 'windows-1251' }, ['Москва']],
  [ascii('x\n\xc3\xa9\n\xe9'), 'Line 3', '{ encoding:', { encoding: 'utf-8' }, ['é', '\ufffd']],
])('what is unclear in file %# is named, and an option settles it', (file, where, advice, options, first) => {
  refuses(file, {}, where, advice);
  expect(Object.values(read(file, options))[0]).toEqual(first);
});

describe('options', () => {
  test('columns are chosen by name or by a test, and a wrong name lists the right ones', () => {
    expect(Object.keys(read('a,b,c\n1,2,3', { columns: ['c', 'a'] }))).toEqual(['c', 'a']);
    expect(read('a,b,c\n1,2,3', { columns: (name) => name > 'b' })).toEqual({ c: [3] });
    for (const options of [{ columns: ['z'] }, { types: { z: 'text' } }])
      expectError(() => read('a,b\n1,2', options), DTypeError, '"z"', '"a", "b"');
  });

  test('what is stated is not guessed, and must fit', () => {
    expect(read('x:y\n1:2', { delimiter: ':' })).toEqual({ x: [1], y: [2] });
    expect(read('a,b\nx,y\n1,2', { header: 2 })).toEqual({ x: [1], y: [2] });
    expect(read('x\n20240131', { types: { x: 'date' } }).x).toEqual([Date.UTC(2024, 0, 31)]);
    expect(read('x\n01/02/2024', { dates: 'raw' }).x).toEqual(['01/02/2024']);
    refuses('x;y\n1.5;2', { decimal: ',' }, 'Line 2', "does not fit { decimal: ',' }");
    refuses('x\nabc', { types: { x: 'number' } }, 'not a number');
  });

  test.each([
    { sep: ';' },
    { delimiter: '' },
    { header: 0 },
    { missing: 'NA' },
    { columns: 'a' },
    { encoding: 'x' },
  ])('%j is refused', (options) =>
    expectError(() => read(ascii('a\n1'), options), DTypeError, Object.keys(options)[0]),
  );
});

describe('bad input', () => {
  test.each([
    ['', 'empty'],
    ['\n,,\n', 'empty'],
    ['PK\x03\x04', 'workbook'],
    ['PAR1\x15\x04', 'readParquet'],
    ['<!DOCTYPE html>', 'web page'],
    ['[{"a": 1}]', 'JSON'],
    ['\xff\xd8\xff\xe0\0\x10JFIF\0\x01\x01\x02\x03\x04\x05\x06', 'not text'],
  ])('%j is named for what it is', (file, cause) => refuses(ascii(file), {}, cause));

  test("a file's name is not taken for a table with no rows", () => {
    expectError(() => read('data/sales.csv'), DTypeError, 'not its name');
  });

  test('a file past a limit is refused', () => {
    refuses('a,'.repeat(65_536), {}, '65536 columns');
    refuses(`a,b\n1,${'x'.repeat(2 ** 20 + 1)}`, {}, 'Line 2, column 2', '1048576 characters');
    refuses(`a,b\n1,2\n3,"${'x\n'.repeat(2 ** 24)}`, {}, 'Line 3', '16777216 characters');
    refuses('x'.repeat(2 ** 25), {}, 'Line 1', '16777216 characters');
  });

  test('a table larger than the heap is refused, and leaves nothing', async () => {
    const small = await createRuntime({ threads: 1, maxMemory: 2 ** 22 });
    expectError(() => readCsv(small, `a,b\n${'1,2\n'.repeat(400_000)}`), MemoryError, 'maxMemory');
    expect(small.stats().bytesInUse).toBe(0);
    await small.close();
  });
});

test('a read keeps only its result, however the lengths of the rows mislead it', () => {
  const { bytesInUse } = rt.stats();
  const { columns } = readCsv(rt, column([...many('a'), ...range(100).map(() => 'b'.repeat(5000))]));
  expect([columns.x.size, rt.stats().bytesInUse - bytesInUse]).toEqual([9100, 2 * 4 * 9100]);
});

test('a table of 20,000 columns is read', () => {
  const { columns } = readCsv(
    rt,
    [range(20_000).map((i) => `g${i}`), range(20_000), range(20_000)].join('\n'),
  );
  expect([Object.keys(columns).length, columns.g19999.toArray()]).toEqual([20_000, [19_999, 19_999]]);
});
