/** `Math` for a trace that is to become WGSL. Functions stay calls, for the printer to choose their precision. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { mathLibrary, type MathFunction } from '../../ir/math/index.js';

/** The library has only products, quotients and square roots for these. */
const PLAIN_EXPONENTS: readonly unknown[] = [0, 1, 2, 3, 4, -1, -2, 0.5, -0.5, 1.5, -1.5];

const call = (b: Builder, name: string, ...args: Value[]): Value =>
  b.convert(args[0].type, b.host(name, ...args.map((arg) => b.convert('f64', arg))));

export const shaderMath = (): Readonly<Record<string, MathFunction>> => ({
  ...Object.fromEntries(
    Object.keys(mathLibrary).map((name) => [name, (b: Builder, ...args: Value[]) => call(b, name, ...args)]),
  ),
  pow: (b, x, y) => (PLAIN_EXPONENTS.includes(y.constant) ? mathLibrary.pow(b, x, y) : call(b, 'pow', x, y)),
  hypot: (b, ...terms) => terms.reduce((x, y) => call(b, 'hypot', x, y)),
});
