import { describe, expect, test } from 'vitest';
import * as broadside from 'broadside';
import { CASES, SIZES, operandsOf } from '../../bench/loops/cases.js';
import * as programs from '../../bench/loops/programs.js';
import { broadsideSide, plainSide } from '../../bench/loops/sides.js';
import { inBrowser } from '../setup/where.js';
import { expectSame, range } from '../support/arrays.js';
import { runtimesForFile } from '../support/threads.js';

const runtimes = await runtimesForFile();
const sizes = inBrowser ? ['small'] : SIZES;

/** The last bits of `Math.exp` and `Math.pow` differ, and later steps carry that on. */
function expectClose(actual, expected) {
  expect(actual.length).toBe(expected.length);
  const errorAt = (value, i) => Math.abs(actual[i] - value) / Math.max(1, Math.abs(value));
  expect(expected.reduce((worst, value, i) => Math.max(worst, errorAt(value, i)), 0)).toBeLessThan(1e-12);
}

describe.each(Object.entries(CASES))('%s', (name, problem) => {
  test.each(sizes)('equals the function as JavaScript at the %s size, on 1, 2, 3 and 8 threads', (size) => {
    const operands = operandsOf(name, size);
    const loop = plainSide(problem, operands);
    const expected = loop.read(loop.run());
    let first;
    for (const rt of runtimes) {
      const actual = rt.scope(() => {
        const compiled = broadsideSide(broadside, rt, problem, operands);
        return compiled.read(compiled.run());
      });
      expect(actual.length).toBe(expected.length);
      actual.forEach((part, i) => (problem.inexact ? expectClose : expectSame)(part, expected[i]));
      (first ??= actual).forEach((part, i) => expectSame(actual[i], part));
    }
  });
});

test('the loop for interleaved channels, which is the reference down columns, is the biquad', () => {
  const operands = operandsOf('biquad-columns', 'small');
  const [{ data, shape }, , ...coefficients] = operands;
  const loop = plainSide(CASES['biquad-columns'], operands);
  const [interleaved] = loop.read(loop.run());
  for (const channel of range(shape[1])) {
    const inChannel = (_, i) => i % shape[1] === channel;
    const out = new Float64Array(shape[0]);
    programs.biquad(data.filter(inChannel), out, ...coefficients);
    expectSame(interleaved.filter(inChannel), out);
  }
});

test("CRC-32 gives its standard's check value", () => {
  expect(broadside.run(programs.crc32, new TextEncoder().encode('123456789'))).toBe(0xcbf43926);
});
