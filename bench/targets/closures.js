/** What outer names cost a warm call on 16 elements, in Node with no list. */
import { assign } from 'broadside';
import { race, within } from './measure.js';

const GAIN = 1.5;
const square = (x) => x * x;
const bell = (x) => Math.exp(-square(x));
const lasting = (x) => GAIN * bell(x);
const scaledBy = (gain) => (x) => gain * bell(x);
const fromFactory = scaledBy(GAIN);
let drift = 0;
const drifting = (x) => x + drift;

/** `kernelOf` is called for each call, so an arrow function in it is made anew. */
const row = (limitMs, what, kernelOf) => async (rt) => {
  const [x, y] = [rt.linspace(-1, 1, 16), rt.zeros([16])];
  drift += 1;
  const ours = { run: () => assign(y, kernelOf(), x), read: () => [y.data] };
  const loop = { run: () => x.data.map(kernelOf()), read: (values) => [values] };
  const [timing] = await race([ours, loop], 1e-14);
  return within(limitMs, timing, what);
};

export const rows = {
  none: row(0.0005, 'for a new arrow function that uses only Math', () => (x) => Math.abs(x) + 1),
  constants: row(0.001, 'for a constant and two helpers', () => lasting),
  factory: row(0.001, "for a factory's parameter and two helpers", () => fromFactory),
  'new-arrow': row(
    0.001,
    'for a new arrow function with a constant and two helpers',
    () => (x) => GAIN * bell(x),
  ),
  'look-up': row(0.2, 'for a variable that is reassigned', () => drifting),
  'new-closure': row(0.2, 'for a new closure over a parameter', () => scaledBy(GAIN)),
};
