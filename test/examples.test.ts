import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { builtPackage, execute } from './io/built-package.js';
import { npy } from './io/files.js';

const { folder, node } = await builtPackage();

/** Each example checks its own result. This is what it must also have printed. */
const OUTPUTS = {
  'block-filter.js': /^1 3 5 7 9 11 13 15 17 19$/m,
  'flight-delays.js':
    /^4 flights, and 1 left[^]*^SEA +3 +10\.0 +4\.0 +33\.3%\nORD [^]*^06:00 +2 +1\.0 .*\n23:00 +2 +23\.0 /m,
  'heat.js': /settled after \d+ steps/,
  'monte-carlo.js': /threads: 1, (counts: .*)\n(threads: \d, \1\n){3}/,
  'own-pool.js': /adds up to 8\.000000000/,
  'particle-in-cell.js': /^1000000 electrons[^]*still 1000000\.000/,
  'particle-pairs.js': /666 particles, 221445 pairs/,
  'red-black.js': /largest error/,
  'robust-mean.js': /robust mean +20\.0\d{8} [^]*with SIMD[^]*plain loop/,
  'stored-anomalies.js': /^anomalies +\[#{30}\] (\d+)\/\1 chunks\n[^]*largest column mean/m,
  'spectrum.js': /^ +8\.00 +3\.00\n +5\.00 +1\.00$/m,
};

/** Without a file of its own, an example of real data would fetch some. */
const ARGUMENTS = { 'flight-delays.js': ['flights.parquet'], 'spectrum.js': ['tones.csv'] };
const tones = (_, t) => 20 + 3 * Math.cos((Math.PI * t) / 4) + Math.sin((Math.PI * t) / 2.5);
writeFileSync(join(folder, 'tones.csv'), ['x', ...Array.from({ length: 400 }, tones)].join('\n'));
const flights = [
  { name: 'date', data: [6, 30, 23, -1, 7].map((hour) => new Date(3_600_000 * hour + 60_000)) },
  { name: 'delay', data: [-2n, 4n, 28n, 18n, null] },
  { name: 'origin', data: ['SEA', 'SEA', 'SEA', 'ORD', 'ORD'] },
];
writeFileSync(join(folder, 'flights.parquet'), new Uint8Array(parquetWriteBuffer({ columnData: flights })));

test.each(readdirSync(join(folder, 'examples')).filter((name) => name.endsWith('.js')))(
  '%s passes its own check',
  async (name) => {
    expect(await node(`examples/${name}`, ...(ARGUMENTS[name] ?? []))).toEqual({
      code: 0,
      stdout: expect.stringMatching(OUTPUTS[name]),
      stderr: '',
    });
  },
);

test('the particle pairs take a file', async () => {
  writeFileSync(join(folder, 'two.csv'), 'x,y,z\n0,0,0\n1,0,0\n');
  expect((await node('examples/particle-pairs.js', 'two.csv')).stdout).toMatch(
    /^2 particles, 1 pairs[^]*re 0\.[34]/,
  );
});

describe('the robust mean', () => {
  const floats = (...values) => npy("'<f8'", `(${values.length},)`, Float64Array.from(values));
  const run = (file, ...flags) => {
    if (file) writeFileSync(join(folder, 'data.npy'), file);
    return node('examples/robust-mean.js', file ? 'data.npy' : 'absent.npy', ...flags);
  };

  test('npm start finds a file from the folder that the user is in', async () => {
    const cwd = join(folder, 'mine');
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'a.npy'), npy("'<i2'", '(2, 2)', Int16Array.of(-30000, 6, 8, 30014)));
    const { stdout } = await execute('npm', ['start', '--', 'a.npy', '--scale', '10'], {
      cwd,
      shell: process.platform === 'win32',
    });
    expect(stdout).toMatch(/robust mean +7\.000000000 /);
  });

  const runOn = (name, contents, ...flags) => {
    writeFileSync(join(folder, name), contents);
    return node('examples/robust-mean.js', name, ...flags);
  };
  const columnData = [
    { name: 'city', data: ['a', 'b', 'c'] },
    { name: 'delay', data: [6n, null, 8n] },
  ];

  test.each([
    ['a.csv', 'city;Delay\na;6,0\nb;\nc;8,0\n'],
    ['a.parquet', new Uint8Array(parquetWriteBuffer({ columnData }))],
  ])('a column of %s is chosen by name, and the names are listed', async (name, contents) => {
    const { stdout } = await runOn(name, contents, '--column', 'delay');
    expect(stdout).toMatch(/2 values[^]*missing +1 left out[^]*robust mean +7\.000000000 /);
    for (const flags of [[], ['--column', 'rain']])
      expect(await runOn(name, contents, ...flags)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/--column: city, delay\.$/im),
      });
    expect((await runOn(name, contents, '--column', 'city')).stderr).toContain('holds text');
  });

  test.each([
    ['x\n"6,000"\n"8,000"', '--decimal ,', ['--decimal', ',']],
    ['x\n6\n$(late)\n8', "--missing '$(late)'", ['--missing', '$(late)']],
    ['x\nkg\n6\n8', '--skip 2', ['--skip', '2']],
  ])('the message for %j names %s, which settles it', async (contents, advice, flags) => {
    expect((await runOn('b.csv', contents)).stderr).toContain(advice);
    expect((await runOn('b.csv', contents, ...flags)).stdout).toMatch(/robust mean +7\.000000000 /);
  });

  test('values too large to move by 1e-12 still settle', async () => {
    expect((await run(floats(1e12 - 1, 1e12, 1e12 + 1, 1e12 + 5000))).stdout).toMatch(
      /robust mean +1000000000000\.000/,
    );
  });

  test.each([
    ['no such file', undefined, []],
    ['truncated', floats(1, 2).subarray(0, -1), []],
    ['is empty', new Uint8Array(), []],
    ['no values', floats(), []],
    ['NaN or infinity, in 2 of 3', floats(1, NaN, Infinity), []],
    ['complex', npy("'<c8'", '()', Float32Array.of(1, 2)), []],
    ['--scale near the spread', floats(-1e200, 1e200), []],
    ['--scale needs a positive number', floats(1), ['--scale', '-1']],
    ['--scale needs a positive number', floats(1), ['--scale']],
    ['no flag --sale', floats(1), ['--sale', '1']],
  ])('bad input ends with one line that says "%s"', async (cause, file, flags) => {
    const { code, stdout, stderr } = await run(file, ...flags);
    expect([code, stdout, stderr.trimEnd().split('\n')]).toEqual([1, '', [expect.stringContaining(cause)]]);
  });
});
