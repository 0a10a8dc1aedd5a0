/**
 * Checks the native back end with gcc and clang, two tasks at a time, from an empty cache.
 *
 *   npm run check:native -- [--full] [NAME...]
 *
 * Nearly all the time goes to compiling, so by default only part of the suite runs, and about a hundred kernels.
 * `--full` runs the whole suite and 5,000 kernels. Names choose the tasks whose titles contain them.
 */
import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

interface Task {
  readonly title: string;
  readonly args: readonly string[];
  readonly env?: Record<string, string>;
  /** What it must print as it fails. By default it must succeed. */
  readonly failsWith?: string;
}

const AT_ONCE = 2;
// prettier-ignore
const QUICK_SUITE = [
  'filter', 'histogram', 'narrow-integers', 'plans', 'signals', 'transposed', 'waiting',
];

const { values, positionals } = parseArgs({ options: { full: { type: 'boolean' } }, allowPositionals: true });
const size = (quick: number, full: number): number => (values.full ? full : quick);

const tests = (...files: string[]): string[] => [
  ...'node_modules/vitest/vitest.mjs run --project node --reporter dot --maxWorkers 1 --testTimeout 600000'.split(
    ' ',
  ),
  ...files,
];
const script = (name: string, ...args: unknown[]): string[] => [
  '--import',
  'tsx',
  `scripts/native/${name}.ts`,
  ...args.map(String),
];

let nextSeed = 0;
const fuzz = (count: number): string[] =>
  script('fuzz', '--first', (nextSeed += count) - count, '--count', count);

const libraryOf = (name: string): string =>
  execFileSync('gcc', [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();
const SANITIZED = {
  BROADSIDE_CFLAGS: '-O1 -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all',
  LD_PRELOAD: ['libasan.so', 'libubsan.so'].map(libraryOf).join(' '),
  // Node itself copies whole blocks, leaks at exit, and catches Wasm's faults.
  ASAN_OPTIONS: 'replace_intrin=0:detect_leaks=0:handle_segv=0',
};
const BITS = 'test/native/bits.test.ts';

/** The longest come first. */
const TASKS: Task[] = [
  values.full
    ? { title: 'suite', args: tests(), env: { BROADSIDE_NATIVE: '1' } }
    : {
        title: 'part of the suite',
        args: tests(...QUICK_SUITE.map((name) => `test/core/${name}.test.ts`)),
        env: { BROADSIDE_NATIVE: '1', BROADSIDE_CFLAGS: '-O1' },
      },
  { title: 'fuzz, gcc', args: fuzz(size(30, 2800)) },
  { title: 'fuzz, clang', args: fuzz(size(25, 1400)), env: { CC: 'clang' } },
  { title: 'fuzz, sanitized', args: fuzz(size(10, 300)), env: SANITIZED },
  { title: 'fuzz, 512 bits', args: fuzz(size(10, 250)), env: { CC: 'clang', BROADSIDE_VECTOR_BITS: '512' } },
  {
    title: 'fuzz, 128 bits',
    args: fuzz(size(15, 250)),
    env: { BROADSIDE_VECTOR_BITS: '128', BROADSIDE_CFLAGS: '-DPORTABLE' },
  },
  { title: 'bits, clang at 512', args: tests(BITS), env: { CC: 'clang', BROADSIDE_VECTOR_BITS: '512' } },
  {
    title: 'bits, gcc at 128 in portable C',
    args: tests(BITS),
    env: { BROADSIDE_VECTOR_BITS: '128', BROADSIDE_CFLAGS: '-O1 -DPORTABLE' },
  },
  { title: 'every kind of launch, sanitized', args: script('fuzz', '--calls'), env: SANITIZED },
  { title: 'other processors', args: script('cross') },
  {
    title: 'a stray read, sanitized',
    args: script('fuzz', '--stray'),
    env: SANITIZED,
    failsWith: 'use-after-poison',
  },
];

const cache = mkdtempSync(join(tmpdir(), 'broadside-check-'));

async function perform({ title, args, env, failsWith }: Task): Promise<void> {
  const started = performance.now();
  const child = spawn(process.execPath, args, {
    env: { ...process.env, CC: 'gcc', BROADSIDE_CACHE: cache, NO_COLOR: '1', ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const status = await new Promise((resolve) => child.on('close', resolve));
  const passed = failsWith ? status !== 0 && output.includes(failsWith) : status === 0;
  const summary = failsWith
    ? 'caught'
    : (/Tests +(.*)/.exec(output)?.[1] ?? output.trim().split('\n').at(-1));
  const seconds = Math.round((performance.now() - started) / 1000);
  console.log(`${title} (${seconds} s): ${passed ? summary : `FAILED\n${output}`}`);
  if (!passed) process.exitCode = 1;
}

const waiting = TASKS.filter(
  ({ title }) => positionals.length === 0 || positionals.some((name) => title.includes(name)),
);
if (waiting.length === 0) {
  console.error(`No task matches. They are:\n${TASKS.map(({ title }) => title).join('\n')}`);
  process.exitCode = 2;
}
await Promise.all(
  Array.from({ length: AT_ONCE }, async () => {
    for (let task; (task = waiting.shift());) await perform(task);
  }),
);
rmSync(cache, { recursive: true, force: true });
