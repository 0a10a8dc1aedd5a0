/** How large a float can be, where it is made of integers, constants and a kernel's run-time values. */
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';

/** Values share their parts, so the search has to end somewhere. */
const MAX_DEPTH = 7;

/**
 * A float64 that is no less than `|value|`, and is NaN or infinite if `value` can be. `isSteady` says which inputs
 * may take part in it.
 */
export function magnitudeOf(
  b: Builder,
  value: Value,
  isSteady: (input: Value) => boolean,
  depth = MAX_DEPTH,
): Value | undefined {
  const { op, type, args } = value;
  if (type === 'i32') return b.constant('f64', 2 ** 31);
  if (type !== 'f64' || depth === 0) return undefined;
  if (op === 'const' || (op === 'input' && isSteady(value))) return b.abs(value);
  const combine = COMBINE[op];
  if (!combine || (op === 'div' && args[1].op !== 'const')) return undefined;
  const parts: Value[] = [];
  for (const arg of args.slice(-2)) {
    const part = magnitudeOf(b, arg, isSteady, depth - 1);
    if (!part) return undefined;
    parts.push(part);
  }
  return combine(b, parts[0], parts[1]);
}

type Combine = (b: Builder, x: Value, y: Value) => Value;

const sum: Combine = (b, x, y) => b.add(x, y);
const nearby: Combine = (b, x) => b.add(x, 1);

// prettier-ignore
const COMBINE: Partial<Record<Value['op'], Combine>> = {
  add: sum, sub: sum, min: sum, max: sum, pmin: sum, pmax: sum, select: sum,
  convert: nearby, neg: nearby, abs: nearby, floor: nearby, ceil: nearby, trunc: nearby,
  mul: (b, x, y) => b.mul(x, y),
  div: (b, x, y) => b.div(x, y),
};
