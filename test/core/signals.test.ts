import { expect, test } from 'vitest';
import * as broadside from 'broadside';
import { expectError, runtimeForFile } from '../support/arrays.js';

const { DTypeError, assign, copy, fill, filter, map, struct, sum } = broadside;
const rt = await runtimeForFile();

const add = (a, b) => a + b;
const square = () => rt.array([4, 1, 3, 2], { shape: [2, 2] });
const ARGUMENTS = {
  assign: () => [square(), add, square(), 1],
  map: () => [add, square(), 1],
  filter: () => [(v, least) => v >= least, square(), 3],
  fill: () => [square(), 7],
  copy: () => [rt.zeros([2, 2]), square()],
  reduce: () => [add, 0, square()],
  scan: () => [add, square()],
  take: () => [square(), [3, 0]],
  scatterAdd: () => [rt.zeros([5]), square(), 1],
  matmul: () => [square(), square()],
};
const OF_ONE_ARRAY =
  'sum prod mean min max argmin argmax count all any variance std cumsum sort argsort histogram';
for (const name of OF_ONE_ARRAY.split(' ')) ARGUMENTS[name] = () => [square()];

const plain = (result) => result.toArray?.() ?? result;

test.each(Object.keys(ARGUMENTS))('%s.async takes a signal', async (name) => {
  const [call, args] = [broadside[name], ARGUMENTS[name]];
  const expected = plain(call(...args()));
  const controller = new AbortController();
  for (const signal of [controller.signal, undefined])
    expect(plain(await call.async(...args(), { signal }))).toEqual(expected);

  const given = args();
  const { bytesInUse } = rt.stats();
  const earlier = sum.async(given.find((value) => value instanceof broadside.NDArray));
  const pending = call.async(...given, { signal: controller.signal });
  controller.abort('enough');
  await expect(pending).rejects.toBe('enough');
  await expect(call.async(...given, { signal: controller.signal })).rejects.toBe('enough');
  await earlier;
  expect(rt.stats().bytesInUse).toBeLessThanOrEqual(bytesInUse);
});

test('a signal goes among the other options', async () => {
  const { signal } = new AbortController();
  expect((await sum.async(square(), { axis: 0, signal })).toArray()).toEqual([7, 3]);
});

test('data with a field called signal is still data', async () => {
  const x = rt.array([1, 2]);
  expect((await map.async((v, o) => v * o.signal, x, { signal: 3 })).toArray()).toEqual([3, 6]);
  expect((await map.async((v, o) => v * (o.signal ?? 5), x, { signal: undefined })).toArray()).toEqual([
    5, 10,
  ]);
  const readings = rt.zeros([1], struct({ signal: 'float64' }));
  expect((await fill.async(readings, { signal: 2 })).toArray()).toEqual([{ signal: 2 }]);
});

test('a call that is already aborted changes nothing', async () => {
  const [out, source] = [rt.list(), rt.list()];
  out.push(1, 2);
  await expect(copy.async(out, source, { signal: AbortSignal.abort('no') })).rejects.toBe('no');
  expect(out.toArray()).toEqual([1, 2]);
});

test('a controller in place of its signal is refused, and so is a signal on a blocking call', async () => {
  const [x, signal] = [square(), new AbortController()];
  await expect(sum.async(x, { signal })).rejects.toMatchObject({ code: 'BAD_SIGNAL' });
  await expect(assign.async(x, (v) => v, x, { signal })).rejects.toMatchObject({ code: 'BAD_SIGNAL' });
  await expect(filter.async((v) => v > 1, x, { signal })).rejects.toMatchObject({ code: 'BAD_SIGNAL' });
  expectError(() => sum(x, { signal: signal.signal }), DTypeError, '`.async`');
});
