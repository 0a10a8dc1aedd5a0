/** A call is remembered by the form of its arrays, and serves wherever they lie. */
import { describe, expect, test, vi } from 'vitest';
import { BoundsError, MemoryError, along, assign, copy, cumsum, fill, histogram, lazy, map } from 'broadside';
import { matmul, max, neighbors, run, scatterAdd, sort, struct, sum, take, whole } from 'broadside';
import { noise, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

const total = (values) => values.reduce((a, b) => a + b, 0);
const square = (view) => view.reshape([4, 4]);
const shiftAll = (a, b) => {
  for (let i = 0; i < a.length; i++) a[i] = (b[i] + 1) % 7;
};

/** The call on two views, and the new values of the first from copies of both. */
const CALLS = {
  assign: [
    (a, b) => assign(a, (p, q) => (p + 2 * q) % 9, a, b),
    (a, b) => a.map((p, i) => (p + 2 * b[i]) % 9),
  ],
  copy: [(a, b) => copy(a, b), (_, b) => b],
  fill: [(a, b) => fill(a, sum(b) % 5), (a, b) => a.fill(total(b) % 5)],
  map: [
    (a, b) =>
      copy(
        a,
        map((q) => (q + 1) % 9, b),
      ),
    (_, b) => b.map((q) => (q + 1) % 9),
  ],
  'a lazy sum': [
    (a, b) => fill(a, (sum(lazy((p, q) => p * q, a, b)) + max(b)) % 7),
    (a, b) => a.fill((total(a.map((p, i) => p * b[i])) + Math.max(...b)) % 7),
  ],
  stencil: [
    (a, b) => assign(a, (u) => (u.at(-1) + u.at(1)) % 9, neighbors(b, { border: 'wrap' })),
    (_, b) => b.map((_, i) => (b.at(i - 1) + b[(i + 1) % b.length]) % 9),
  ],
  whole: [(a, b) => assign(a, (p, table) => table.get(p), a, whole(b)), (a, b) => a.map((p) => b[p])],
  take: [(a, b) => copy(a, take(b, a)), (a, b) => a.map((p) => b[p])],
  cumsum: [
    (a, b) => assign(a, (p) => p % 9, cumsum(b, { out: a })),
    (_, b) => {
      let sofar = 0;
      return b.map((q) => (sofar += q) % 9);
    },
  ],
  sort: [(a, b) => sort(copy(a, b)), (_, b) => b.sort((p, q) => p - q)],
};

const SHORT_CALLS = {
  histogram: [
    (a, b) => assign(a, (p) => p % 9, histogram(b, { bins: 16, range: [0, 16], out: a })),
    (a, b) => a.map((_, bin) => b.filter((q) => q === bin).length % 9),
  ],
  scatterAdd: [
    (a, b) => assign(a, (p) => p % 9, scatterAdd(a, b, 1)),
    (a, b) => a.map((p, bin) => (p + b.filter((q) => q === bin).length) % 9),
  ],
  matmul: [
    (a, b) => {
      matmul(square(b), square(b), { out: square(a) });
      assign(a, (p) => p % 9, a);
    },
    (a, b) => a.map((_, i) => total(range(4).map((k) => b[(i & 12) + k] * b[4 * k + (i & 3)])) % 9),
  ],
  along: [
    (a, b) => assign(a.view(':4'), (row) => (row[0] + row[3]) % 9, along(square(b), 1)),
    (a, b) => a.map((p, i) => (i < 4 ? (b[4 * i] + b[4 * i + 3]) % 9 : p)),
  ],
};

/** Views that lie apart, coincide and overlap in turn, in one array or in two. */
function tryPlaces(length, step, rounds, call, update) {
  const span = length * Math.abs(step);
  const random = noise(4 * rounds, length + step).map((value) => Math.floor(Math.abs(value) * 1e6));
  const plain = [1, 2].map((seed) =>
    noise(4 * span, seed).map((value) => Math.floor(Math.abs(value) * 1e3) % 9),
  );
  const arrays = plain.map((values) => rt.array(values));
  for (let round = 0; round < rounds; round++) {
    const [which, place, other, distance] = random.slice(4 * round);
    const first = place % (3 * span - 1);
    const second = [other % (3 * span), first, first + 1][distance % 3];
    const places = [
      [which & 1, first],
      [(which >> 1) & 1, second],
    ].map(([array, start]) => {
      const positions = range(length).map((i) => start + (step < 0 ? span - 1 : 0) + i * step);
      return {
        values: plain[array],
        positions,
        view: arrays[array].view({ start, stop: start + span }).view({ step }),
      };
    });
    call(...places.map(({ view }) => view));
    update(places);
    expect(arrays.map((array, i) => array.data.findIndex((value, at) => value !== plain[i][at]))).toEqual([
      -1, -1,
    ]);
  }
}

const readFirst = (compute) => (places) => {
  const result = compute(...places.map(({ values, positions }) => positions.map((at) => values[at])));
  places[0].positions.forEach((at, i) => (places[0].values[at] = result[i]));
};

describe('on views that keep moving', () => {
  test.for(Object.keys({ ...CALLS, ...SHORT_CALLS }))('%s reads all its inputs first', (name) => {
    const [call, compute] = CALLS[name] ?? SHORT_CALLS[name];
    for (const step of [1, -2]) tryPlaces(16, step, 60, call, readFirst(compute));
    if (name in CALLS) tryPlaces(60_000, 1, 8, call, readFirst(compute));
  });

  test('run sees its own writes through an operand that overlaps', () => {
    tryPlaces(
      40,
      1,
      80,
      (a, b) => run(shiftAll, a, b),
      ([a, b]) => a.positions.forEach((at, i) => (a.values[at] = (b.values[b.positions[i]] + 1) % 7)),
    );
  });
});

test('rows of one form are built for twice, however many there are', () => {
  const [a, out] = [rt.arange(800).reshape([100, 8]), rt.zeros([100, 8])];
  const builds = vi.spyOn(a.host.code, 'get');
  const made = range(100).map((i) => {
    assign(out.view(i), (x, gain) => x * gain, a.view(i), i);
    return map((x) => x + 0.5, a.view(i));
  });
  expect(builds.mock.calls.length).toBeLessThanOrEqual(4);
  builds.mockRestore();
  expect([...out.data]).toEqual(range(800).map((i) => i * (i >> 3)));
  expect(made.flatMap((row) => row.toArray())).toEqual(range(800).map((i) => i + 0.5));
});

test('columns of several widths move by their own distances', () => {
  const values = range(12).map((i) => ({ small: i, large: i / 2 }));
  const rows = rt.array(values, { dtype: struct({ small: 'uint8', large: 'float64' }) }).reshape([6, 2]);
  for (let i = 1; i < 6; i++)
    assign(
      rows.view(i),
      (p, q) => ({ small: p.small + q.small, large: p.large + q.large }),
      rows.view(i),
      rows.view(i - 1),
    );
  for (let i = 2; i < 12; i++)
    values[i] = { small: i + values[i - 2].small, large: i / 2 + values[i - 2].large };
  expect(rows.reshape(12).toArray()).toEqual(values);
});

test('an output that moves onto a table inside an operand still reads the old table', () => {
  const rows = rt.arange(20).reshape([5, 4]);
  const [positions, lookup] = [rt.array([3, 2, 1, 0]), { table: rows.view(4) }];
  for (let i = 0; i < 5; i++) assign(rows.view(i), (at, { table }) => table.get(at), positions, lookup);
  expect(rows.toArray()).toEqual(range(5).map(() => [19, 18, 17, 16]));
});

test('a moved call still refuses what a first call would', () => {
  const rows = rt.array([[0], [0], [0], [5]]);
  const look = (i) => map((at, table) => table.get(at), rows.view(i), whole(rows.view(0)));
  for (let i = 0; i < 3; i++) look(i);
  expect(() => look(3)).toThrow(BoundsError);
  const both = (i, j) => assign([rows.view(i), rows.view(j)], (x) => [x, x], 0);
  for (let i = 0; i < 3; i++) both(i, i + 1);
  expect(() => both(2, 2)).toThrow(MemoryError);
});

test('a getter may read an array of the call', () => {
  const rows = rt.arange(6).reshape([3, 2]);
  for (const row of rows) {
    const options = {
      get first() {
        return row.get(0);
      },
    };
    expect(map((x, { first }) => x - first, row, options).toArray()).toEqual([0, 1]);
  }
});
