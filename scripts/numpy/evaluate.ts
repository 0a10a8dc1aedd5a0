/** Has NumPy work out many cases in one process. */
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NDArray, type Runtime } from '../../src/index.js';
import { readNpz, writeNpz } from '../../src/io/index.js';
import { check } from './compare.js';
import { pythonWith } from './python.js';

export interface Case {
  /** Cases of one name are reported as one check. */
  readonly name: string;
  /** The expression's names: arrays or views, and values that JSON can hold. */
  readonly inputs: Readonly<Record<string, unknown>>;
  /** A Python expression, in which `np` is NumPy. */
  readonly numpy: string;
  /** Throws unless we agree with its value, or with the members of a tuple. */
  readonly verify: (...expected: NDArray[]) => void;
}

/** `setup` is Python that runs first, for imports and helpers. */
export function checkCases(rt: Runtime, cases: readonly Case[], setup = ''): void {
  const results = evaluate(rt, cases, setup);
  for (const name of new Set(cases.map((one) => one.name))) {
    const group = [...cases.keys()].filter((i) => cases[i].name === name);
    check(group.length > 1 ? `${name} (${group.length} cases)` : name, () => {
      for (const i of group) {
        try {
          rt.scope(() => void cases[i].verify(...results[i]));
        } catch (cause) {
          throw new Error(`${describe(cases[i])}: ${(cause as Error).message}`, { cause });
        }
      }
    });
  }
}

function describe({ numpy, inputs }: Case): string {
  const text = (value: unknown): string =>
    value instanceof NDArray ? `${String(value.dtype)}[${value.shape.join()}]` : JSON.stringify(value);
  return [numpy, ...Object.entries(inputs).map(([name, value]) => `${name} = ${text(value)}`)].join(', ');
}

function evaluate(rt: Runtime, cases: readonly Case[], setup: string): NDArray[][] {
  const keys = new Map<NDArray, string>();
  const described = cases.map(({ inputs, numpy }) => {
    const [arrays, values]: Record<string, unknown>[] = [{}, {}];
    for (const [name, value] of Object.entries(inputs)) {
      if (value instanceof NDArray) {
        if (!keys.has(value)) keys.set(value, `a${keys.size}`);
        arrays[name] = keys.get(value);
      } else values[name] = value;
    }
    return { numpy, arrays, values };
  });
  const folder = mkdtempSync(join(tmpdir(), 'broadside-cases-'));
  try {
    writeFileSync(join(folder, 'cases.json'), JSON.stringify([setup, described]));
    writeFileSync(
      join(folder, 'inputs.npz'),
      writeNpz(Object.fromEntries([...keys].map(([array, key]) => [key, array]))),
    );
    const counts = JSON.parse(pythonWith('numpy', 'evaluate.py')(folder)) as number[];
    const results = readNpz(rt, readFileSync(join(folder, 'results.npz')));
    return counts.map((count, i) => Array.from({ length: count }, (_, j) => results[`${i}.${j}`]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const numbersOf = (array: NDArray): number[] => Array.from(array.toTypedArray() as ArrayLike<number>, Number);

/** The same shape, NaN and infinities, and the rest within `tolerance` times the largest finite number. */
export function assertClose(actual: NDArray, expected: NDArray, tolerance = 0): void {
  assert.deepEqual(actual.shape, expected.shape);
  const [ours, theirs] = [numbersOf(actual), numbersOf(expected)];
  assert.equal(ours.length, theirs.length, 'Only one side is complex.');
  const limit =
    tolerance *
    theirs.reduce((most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most), 0);
  const at = theirs.findIndex(
    (value, i) => !Object.is(ours[i], value) && !(Math.abs(ours[i] - value) <= limit),
  );
  assert(at < 0, `Number ${at} is ${ours[at]}, and NumPy has ${theirs[at]}.`);
}
