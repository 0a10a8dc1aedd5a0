import { kernelFromText, map } from 'broadside';
import { expect } from 'vitest';
import { rt } from './kernel-support.js';

export const INPUTS = [-3, -1.5, -1, -0, 0, 0.25, 1, 2, 2.5, 3, 4, 7, 10, 11, 12, 19.5, 40];

/** Holds `fn` as a kernel to `fn` as JavaScript. `outer` has its outer names, so that a page needs no plugin. */
export function expectSame(fn, outer = {}, inputs = INPUTS) {
  const actual = map(asKernel(fn, outer), rt.array(inputs)).toArray();
  expect(actual).toEqual(inputs.map((x) => fn(x) ?? NaN));
}

export const asKernel = (fn, outer = {}) => kernelFromText(String(fn), outer);
