/** Constant folding, and the few rewrites that hold for NaN and −0 too. */
import { isFloat, type Constant, type Op, type Type, type Value } from './ir.js';

type Evaluate = (a: number, b: number) => Constant;

type Arithmetic = Partial<Record<Op, (a: number, b: number) => number>>;

const ANY_NUMBER: Arithmetic = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  min: Math.min,
  max: Math.max,
};

const COMPARISONS: Partial<Record<Op, Evaluate>> = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
};

/** What the IR's float steps give in JavaScript, before any rounding to float32. */
export const FLOAT_ARITHMETIC: Arithmetic = {
  ...ANY_NUMBER,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  neg: (a) => -a,
  abs: Math.abs,
  sqrt: Math.sqrt,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
};

const FLOAT: Partial<Record<Op, Evaluate>> = { ...FLOAT_ARITHMETIC, ...COMPARISONS };

const INTEGER: Partial<Record<Op, Evaluate>> = {
  ...ANY_NUMBER,
  ...COMPARISONS,
  mul: Math.imul,
  rem: (a, b) => (a % b) | 0,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b) => a << b,
  shr: (a, b) => a >> b,
  shrU: (a, b) => a >>> b,
  ltU: (a, b) => a >>> 0 < b >>> 0,
  not: (a) => !a,
  clz: Math.clz32,
};

/** What `op` on `args` comes to without being computed: a constant, an existing value, or undefined. */
export function fold(type: Type, op: Op, args: readonly Value[]): Value | Constant | undefined {
  const [a, b] = args;
  if (op !== 'select' && a.type !== 'i64' && args.every((arg) => arg.op === 'const')) {
    if (op === 'convert' && type !== 'i32') return a.constant;
    if (op === 'convertU') return Number(a.constant) >>> 0;
    const evaluate = (isFloat(a.type) ? FLOAT : INTEGER)[op];
    if (evaluate) return evaluate(Number(a.constant), Number(b?.constant));
  }
  return rewrite(type, op, args);
}

function rewrite(type: Type, op: Op, [a, b, c]: readonly Value[]): Value | Constant | undefined {
  switch (op) {
    case 'select':
      if (a.op === 'const') return a.constant ? b : c;
      if (b.constant === true && c.constant === false) return a;
      return b === c ? b : undefined;
    case 'not': // !!x = x
    case 'bits': // bits(bits(x)) = x
      return a.op === op ? a.args[0] : undefined;
    case 'convert': // narrow(widen(x)) = x
      return a.op === 'convert' && a.type === 'f64' && a.args[0].type === type ? a.args[0] : undefined;
    case 'mul': // x · 1 = x
      return b.constant === 1 ? a : a.constant === 1 ? b : undefined;
    case 'and': // x ∧ true = x; x ∧ false = false
    case 'or':
      if (type === 'bool' && (a.op === 'const' || b.op === 'const')) {
        const [known, other] = a.op === 'const' ? [a, b] : [b, a];
        return known.constant === (op === 'and') ? other : known;
      }
      return op === 'or' && b.constant === 0 ? a : undefined;
    case 'add': // x + 0 = x, for integers
    case 'shl':
    case 'shr':
    case 'shrU':
      return !isFloat(type) && b.constant === 0 ? a : undefined;
    default:
      return undefined;
  }
}
