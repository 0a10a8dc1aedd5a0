/** The frequency of each bin. */
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import type { Abortable } from '../../engine/signal.js';
import { describeValue, DTypeError } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { index } from '../../ops/operands/counter.js';
import type { OutOr } from '../../ops/output.js';
import { requireOptions } from '../../options.js';
import { define } from '../define.js';
import { outputOf, pointsOf } from './arguments.js';

interface Options {
  readonly out?: AnyArray;
}

type Arguments<Given> = [n: number, d?: number, options?: Given] | [n: number, options: Given & object];

export interface Frequencies {
  <const Given = unknown>(...args: Arguments<Given & Options>): OutOr<Given, NDArray<'float64'>>;
  readonly async: <const Given = unknown>(
    ...args: Arguments<Given & Options & Abortable>
  ) => Promise<OutOr<Given, NDArray<'float64'>>>;
}

const frequencies = (name: string, isReal: boolean): Frequencies =>
  define(name, (call, given: unknown, ...rest: unknown[]) => {
    const [d = 1, options = {}] = rest.length === 1 && typeof rest[0] === 'object' ? [1, ...rest] : rest;
    requireOptions(options, name, ['out']);
    const n = pointsOf(given, `\`n\` of ${name}`);
    if (typeof d !== 'number' || !Number.isFinite(d) || d === 0) {
      throw new DTypeError(
        'BAD_OPTION',
        `The spacing \`d\` of ${name} is a finite number, not 0; got ${describeValue(d)}.`,
      );
    }
    const bins = isReal ? (n >> 1) + 1 : n;
    const out = outputOf(call, name, [bins], 'float64', (options as Options).out);
    const firstNegative = isReal ? bins : Math.ceil(n / 2);
    return assign(
      out,
      (k, n, first, step) => (k < first ? k : k - n) * step,
      index(bins),
      n,
      firstNegative,
      1 / (n * d),
    );
  }) as Frequencies;

/**
 * The frequency of each bin of `fft`, for `n` samples that lie `d` apart: 1 by default.
 * @example fftfreq(4, 0.5).toArray(); // → [0, 0.5, -1, -0.5]
 */
export const fftfreq = /* @__PURE__ */ frequencies('fftfreq', false);

/**
 * The same for the bins of `rfft`.
 * @example rfftfreq(4, 0.5).toArray(); // → [0, 0.5, 1]
 */
export const rfftfreq = /* @__PURE__ */ frequencies('rfftfreq', true);
