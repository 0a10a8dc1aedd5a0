/** Compares i32s as sums of multiples, to learn at compile time how far apart two addresses are. */
import { isSpeculable, type Value } from '../ir.js';

interface Sum {
  readonly constant: number;
  /** Each term's factor, by a key that is equal for equal computations. */
  readonly terms: ReadonlyMap<string, number>;
}

const sums = new WeakMap<Value, Sum>();

function combine(a: Sum, factor: number, b: Sum): Sum {
  const terms = new Map(a.terms);
  for (const [key, own] of b.terms) {
    const total = ((terms.get(key) ?? 0) + Math.imul(own, factor)) | 0;
    if (total === 0) terms.delete(key);
    else terms.set(key, total);
  }
  return { constant: (a.constant + Math.imul(b.constant, factor)) | 0, terms };
}

const ZERO: Sum = { constant: 0, terms: /* @__PURE__ */ new Map() };
/** Past this, a term's key is the value's id: keys of shared parts could otherwise double at each level. */
const MAX_KEY_LENGTH = 200;

const MAX_FACTOR_TERMS = 4;

/** Multiplied out, so that `(i + 1) · s` is seen to lie `s` past `i · s`. */
function product(a: Sum, b: Sum): Sum {
  let sum = combine(combine(ZERO, a.constant, b), b.constant, { ...a, constant: 0 });
  for (const [first, x] of a.terms)
    for (const [second, y] of b.terms)
      sum = combine(sum, x, { constant: 0, terms: new Map([[[first, second].sort().join('·'), y]]) });
  return sum;
}

function sumOf(value: Value): Sum {
  if (!sums.has(value)) sums.set(value, expand(value));
  return sums.get(value)!;
}

function expand(value: Value): Sum {
  const { op, type, args, constant, id } = value;
  if (type === 'i32') {
    if (op === 'const') return { ...ZERO, constant: Number(constant) };
    if (op === 'add' || op === 'sub') return combine(sumOf(args[0]), op === 'add' ? 1 : -1, sumOf(args[1]));
    if (op === 'shl' && args[1].op === 'const')
      return combine(ZERO, 1 << Number(args[1].constant), sumOf(args[0]));
    const known = op === 'mul' ? args.findIndex((arg) => arg.op === 'const') : -1;
    if (known >= 0) return combine(ZERO, Number(args[known].constant), sumOf(args[1 - known]));
    if (op === 'mul' && args.every((arg) => sumOf(arg).terms.size <= MAX_FACTOR_TERMS))
      return product(sumOf(args[0]), sumOf(args[1]));
  }
  const key =
    op === 'const'
      ? `${constant}:${type}`
      : args.length > 0 && isSpeculable(value)
        ? `${op}:${type}(${args.map(keyOf).join()})`
        : undefined;
  return { constant: 0, terms: new Map([[key && key.length <= MAX_KEY_LENGTH ? key : `%${id}`, 1]]) };
}

/** The constant part of a value, and a key for the rest. */
export function splitConstant(value: Value): [constant: number, key: string] {
  const { constant, terms } = sumOf(value);
  return [constant, [...terms].sort().join(';')];
}

/** Equal for values that are known to be equal. */
export const keyOf = (value: Value): string => splitConstant(value).join('+');

/** `a − b`, if that is a constant. */
export function distanceBetween(a: Value, b: Value): number | undefined {
  const { constant, terms } = combine(sumOf(a), -1, sumOf(b));
  return terms.size === 0 ? constant : undefined;
}

/** The whole number `k` for which `a − b` is `k · step`, if there is one. */
export function stepsBetween(a: Value, b: Value, step: Value): number | undefined {
  const [distance, unit] = [combine(sumOf(a), -1, sumOf(b)), sumOf(step)];
  const [[key, factor] = ['', unit.constant]] = unit.terms;
  const steps = (key ? (distance.terms.get(key) ?? 0) : distance.constant) / factor;
  const rest = combine(distance, -steps, unit);
  return Number.isInteger(steps) && rest.constant === 0 && rest.terms.size === 0 ? steps : undefined;
}
