/** How a trace computes the functions of `Math`: inlined as a rule, and in two cases not. */
import type { MathLibrary } from '../../frontend/terms/operators.js';
import { slotOfKey } from '../../frontend/trace/host-reads.js';
import { Builder, newValue } from '../../ir/builder.js';
import type { Func, Value } from '../../ir/ir.js';
import type { MathFunction } from '../../ir/math/float.js';
import { mathLibrary } from '../../ir/math/index.js';
import { MATH_IMPORTS } from '../../pool/contract.js';

const settled = new WeakMap<Value, boolean>();

/** Whether a value depends only on the plain numbers that a call is given, and on the shapes of its arrays. */
function isSettled(value: Value): boolean {
  if (!settled.has(value)) {
    const { op, name, args } = value;
    const isGivenNumber =
      op === 'const' || (op === 'input' && (slotOfKey(name!) !== undefined || / extent /.test(name!)));
    settled.set(value, isGivenNumber || (args.length > 0 && op !== 'load' && args.every(isSettled)));
  }
  return settled.get(value)!;
}

/**
 * In a loop kernel, JavaScript itself computes what is the same throughout the call, such as a filter's coefficients,
 * so that those have its bits. With `shared`, each function is compiled once and called, which is slower but shorter.
 */
export function mathFor(inLoopKernel: () => boolean, shared: boolean): MathLibrary {
  const functions = new Map<string, Func>();
  const compute =
    (name: string, inline: MathFunction): MathFunction =>
    (b, ...args) => {
      const fitsHost = args.length === MATH_IMPORTS[name as keyof typeof MATH_IMPORTS].length;
      if (inLoopKernel() && fitsHost && args.every(isSettled)) return b.host(name, ...args);
      // A constant may choose a formula of its own, with other last bits.
      if (!shared || args.some(({ op }) => op === 'const')) return inline(b, ...args);
      const key = `${name} ${args.map(({ type }) => type).join()}`;
      if (!functions.has(key)) {
        const inner = new Builder();
        const parameters = args.map(({ type }) => newValue(type, 'parameter'));
        const outputs = [inline(inner, ...parameters)];
        functions.set(key, { name, parameters, routine: { steps: inner.sequence.steps, outputs } });
      }
      return b.call(functions.get(key)!, args)[0];
    };
  return Object.fromEntries(
    Object.entries(mathLibrary).map(([name, inline]) => [name, compute(name, inline)]),
  );
}
