/** Work on arrays that outgrow the cache runs in waves, with the bits of one stage after another. */
import { describe, expect, test, vi } from 'vitest';
import { assign, copy, count, cumsum, fill, index, lazy, max, neighbors, scan, sum, whole } from 'broadside';
import { noise, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });
const alone = await runtimeForFile({ threads: 1 });

const SHAPE = [1700, 801];
const scattered = (shape) => rt.array(noise(shape.reduce((a, b) => a * b)).map(Math.abs), { shape });
const differences = (a, b) => count(lazy((p, q) => p !== q, a, b));

/** The most stages in a program that `call` runs. */
function stagesOf(call) {
  const runs = vi.spyOn(rt.zeros([1]).host.executor, 'run');
  call();
  const most = Math.max(...runs.mock.calls.map(([{ stages }]) => stages.length));
  runs.mockRestore();
  return most;
}

const blur = (n) => (n.at(-1, 0) + n.at(1, 0) + n.at(0, -1) + n.at(0, 1)) / 4;
const lopsided = (n) => 0.5 * n.at(-9, 2) + 0.4 * n.at(-2, -1);
const there = (kernel, border) => (u, v) => {
  assign(v, kernel, neighbors(u, { border }));
  assign(u, kernel, neighbors(v, { border }));
};
const half = (a, b) => 0.5 * a + 0.25 * b;

/** The steps, and whether they can go in waves. */
const PLANS = {
  'a clamped stencil': [there(blur, 'clamp'), true],
  'a lopsided stencil that reflects': [there(lopsided, 'reflect'), true],
  'a stencil that skips': [there(lopsided, 'skip'), true],
  'a stencil that wraps': [there(blur, 'wrap'), false],
  'a stencil on transposed arrays': [(u, v) => there(lopsided, 0.5)(u.transpose(), v.transpose()), true],
  'maps in place': [(u, v) => (assign(v, half, v, u), assign(u, half, u, v)), true],
  'a map that reads backwards': [(u, v) => (assign(v, half, v, u), assign(u, half, u, v.view('::-1'))), true],
  'a map that reads ahead': [(u, v) => (assign(v, half, v, u), copy(u.view(':-300'), v.view('300:'))), true],
  'a last row that all rows read': [(u, v) => (assign(v, half, v, u), assign(u, half, u, v.view(-1))), true],
  'a table': [
    (u, v) => (assign(v, half, v, u), assign(u, (a, t) => a / 2 + t.get(1699, 800), u, whole(v))),
    false,
  ],
  'a reduction between maps': [
    (u, v, top) => (assign(v, half, v, u), max(v, { out: top }), assign(u, half, v, top)),
    true,
  ],
};

describe('a plan gives the bits of its calls', () => {
  const start = scattered(SHAPE);
  const [planned, called] = [0, 1].map(() => [rt.zeros(SHAPE), rt.zeros(SHAPE), rt.zeros([])]);

  test.for(Object.keys(PLANS))('%s', (name) => {
    const [steps, goesInWaves] = PLANS[name];
    for (const [u, v] of [planned, called]) fill(v, copy(u, start).get(0, 0));
    const plan = rt.plan(() => steps(...planned));
    expect(stagesOf(() => expect(plan.run({ repeat: 5 })).toBe(5)) > 8).toBe(goesInWaves);
    plan.dispose();
    for (let round = 0; round < 5; round++) steps(...called);
    expect([0, 1].map((i) => differences(planned[i], called[i]))).toEqual([0, 0]);
  });

  test('and stops in the round in which `until` turns true', () => {
    const [u, v] = planned.map((array) => fill(array, 0));
    const done = rt.zeros([], 'bool');
    const plan = rt.plan(() => {
      assign(v, (a) => a + 1, u);
      copy(u, v);
      assign(done, (a) => a >= 3, u.view(-1, -1));
    });
    expect(plan.run({ until: done })).toBe(3);
    expect(sum(u)).toBe(3 * u.size);
  });
});

describe('a long scan', () => {
  const length = 1_700_001;

  test('of whole numbers is exact, also in place', () => {
    const x = assign(rt.zeros([length]), (i) => i % 7, index([length]));
    let total = 0;
    const expected = rt.array(x.data.map((value) => (total += value)));
    expect(stagesOf(() => cumsum(x, { out: x }))).toBeGreaterThan(3);
    expect(differences(x, expected)).toBe(0);
  });

  test('keeps the order of an operation that does not commute, down several columns', () => {
    const x = assign(rt.zeros([length >> 1, 2]), (v) => (v < 1e-5 ? v : 0), scattered([length >> 1, 2]));
    const expected = x.data.slice();
    for (let i = 2; i < expected.length; i++) expected[i] ||= expected[i - 2];
    const latest = scan((a, b) => (b !== 0 ? b : a), x, { axis: 0, associative: true });
    expect(differences(latest, rt.array(expected).reshape(x.shape))).toBe(0);
  });

  test('has the same bits on any number of threads', () => {
    const x = scattered([length]);
    expect(differences(cumsum(x), rt.array(cumsum(alone.array(x))))).toBe(0);
  });
});
