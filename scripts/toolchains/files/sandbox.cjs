/** Jest's sandbox has classes of its own, so what Node's modules return is no instance of them. */
/* global test, expect, beforeAll, afterAll */
const { readFileSync, writeFileSync } = require('node:fs');
const { stat } = require('node:fs/promises');
const { tableFromIPC, tableToIPC } = require('apache-arrow');
const { ShapeError, assign, attach, createRuntime, map, share, sum } = require('broadside');
const { readNpy, toArrow, writeNpy } = require('broadside/io');

let rt;
beforeAll(async () => (rt = await createRuntime({ threads: 2 })));
afterAll(() => rt.close());

test('a file that Node has read is an array again', () => {
  writeFileSync('x.npy', writeNpy(rt.array([1, 2, 3])));
  const bytes = readFileSync('x.npy');
  expect(readNpy(rt, bytes).toArray()).toEqual([1, 2, 3]);
  expect(readNpy(rt, structuredClone(new Uint8Array(bytes).buffer)).toArray()).toEqual([1, 2, 3]);
});

test('values from outside the sandbox are data and operands', () => {
  const x = rt.array(structuredClone(Float32Array.of(1, 2)));
  expect(x.dtype).toBe('float32');
  expect(map((v, { gain }) => v * gain, x, structuredClone({ gain: 2 })).toArray()).toEqual([2, 4]);
  expect(sum(attach(structuredClone(share(x))))).toBe(3);
});

test("a scope waits for one of Node's promises", async () => {
  const first = rt.scope(() => {
    const x = rt.array([7]);
    return stat('.').then(() => x.get(0));
  });
  expect(await first).toBe(7);
});

test('Arrow takes the table', () => {
  expect(tableFromIPC(tableToIPC(toArrow(rt.array([1, 2, 3])))).numRows).toBe(3);
});

test('errors keep their class, and async calls end', async () => {
  expect(() => assign(rt.zeros([2]), Math.abs, rt.zeros([3]))).toThrow(ShapeError);
  expect(await sum.async(rt.arange(1e6))).toBe(499_999_500_000);
});
