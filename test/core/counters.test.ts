import { expect, test } from 'vitest';
import { BoundsError, assign, map, vector, whole } from 'broadside';
import { expectError, expectSame, range, runtimeForFile } from '../support/arrays.js';

const rt = await runtimeForFile({ threads: 3 });

/** Each runs a counter from `n` to a limit of the int32s, or past it. */
const LOOPS = {
  'up to the largest int32': (n) => {
    let j = n | 0x7fffffe0;
    for (; j < 2147483647; j++);
    return j;
  },
  'through the largest int32': (n) => {
    let j = n | 0x7fffffe0;
    for (; j <= 2147483647; j++);
    return j;
  },
  'in steps that overshoot': (n) => {
    let j = n | 0x7fffffe0;
    for (const end = (n | 0x7ffffffe) - 0; j < end; j += 3);
    return j;
  },
  'down through the smallest int32': (n) => {
    let j = (n & 31) | -0x80000000;
    for (; j >= -2147483648; j--);
    return j;
  },
  'down to zero, whose sign is kept': (n) => {
    let total = 0;
    for (let j = n & 15; j >= 0; j--) total += Math.sign(1 / (j * -1)) + (j >> 1);
    return total;
  },
  'that the body moves too': (n) => {
    let j = 0;
    for (; j < (n & 31); j++) if (j === 7) j *= 400000000;
    return j;
  },
  'inside one that bounds it': (n) => {
    let total = 0;
    for (let i = 0; i < (n & 7); i++) for (let j = 0; j < i; j++) total += (i * j) % 5;
    return total;
  },
};

test.each(Object.entries(LOOPS))('a loop %s counts as in JavaScript', (_, fn) => {
  const starts = range(45);
  expectSame(map(fn, rt.array(starts, { dtype: 'int32' })).data, starts.map(fn));
});

test('a counter that runs past a table is still caught', () => {
  const past = (x, table) => {
    let total = x;
    for (let j = 0; j <= table.size; j++) total += table.get(j);
    return total;
  };
  expectError(() => map(past, rt.zeros([40]), whole(rt.zeros([5]))), BoundsError, '5');
});

test('a loop may leave with more results than a thread keeps in memory', () => {
  const grow = (n) => {
    let values = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
    for (let round = 0; round < 8; round++) {
      for (let j = 0; j < n; j++) values = values.map((value, i) => value * 0.5 + values[(i + 1) % 12]);
    }
    return values;
  };
  const counts = range(21).map((i) => i % 5);
  const out = assign(rt.zeros([21], vector(12)), grow, rt.array(counts));
  expect(out.toArray()).toEqual(counts.map(grow));
});
