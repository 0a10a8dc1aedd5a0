import { kernel, map } from 'broadside';
import { expect, test } from 'vitest';
import { sharedIdOf } from '../../src/frontend/source/definition.js';
import { annotate } from '../../src/plugin/lists/annotate.js';
import { errorOf, rt } from '../core/kernel-support.js';

const VALUES = [-2, 0, 1.5, 7];
const x = rt.array(VALUES);

test('functions share a scratch variable only if it is the same one', () => {
  const make = () => {
    let held = 0;
    const put = (v) => void (held = v);
    return { put: (v) => put(v), take: () => held };
  };
  const [first, second] = [make(), make()];
  const fn = (v) => (first.put(v), second.put(2 * v), first.take() + 10 * second.take());
  expect(map(fn, x).toArray()).toEqual(VALUES.map((v) => 21 * v));
});

test('two closures that may or may not share a scratch variable are refused', () => {
  const make = () => {
    let held = 0;
    return { put: (v) => void (held = v), take: () => held };
  };
  const [first, second] = [make(), make()];
  expect(errorOf(() => map((v) => (first.put(v), second.take()), x)).code).toBe('OUTER_WRITE');
});

test("the plugin's lists say which variable of a module two functions share", async () => {
  const load = (text) =>
    import(/* @vite-ignore */ `data:text/javascript,${encodeURIComponent(annotate(text).code)}`);
  const text = 'let t; export function put(v) { t = v; } export function take() { return t; }';
  const [one, other] = await Promise.all([load(text), load(`${text} // another`)]);
  expect(sharedIdOf(one.put, 't')).toBe(sharedIdOf(one.take, 't'));
  expect(sharedIdOf(one.put, 't')).not.toBe(sharedIdOf(other.take, 't'));
  const fn = kernel(
    (v) => (one.put(v), other.put(1), one.take() + other.take()),
    () => [one, other],
  );
  expect(map(fn, x).toArray()).toEqual(VALUES.map((v) => v + 1));
});

test('a refusal names the function and each call that leads to it', () => {
  let seed = 1;
  const next = () => (seed = (seed * 48271) % 2147483647);
  const jitter = (v) => v + next();
  const { message } = errorOf(() => map((v) => 2 * jitter(v), x));
  expect(message).toMatch(
    /`seed` keeps state[^]*This is in `next`[^]*in `jitter`:[^]*next\(\)[^]*jitter\(v\)/,
  );
});
