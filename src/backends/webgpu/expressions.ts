/** One value of the IR as a WGSL expression. */
import { isFloat, type Value } from '../../ir/ir.js';
import { meaningOf } from './idioms.js';
import { isInt32, type Holder, type Precision } from './precision.js';
import { encode, type Uniforms } from './uniforms.js';

export const TYPE_OF: Record<Holder, string> = {
  bool: 'bool',
  i32: 'i32',
  f32: 'f32',
  i64: 'vec2u',
  wide: 'vec2u',
};

const INFIX: Readonly<Record<string, string>> = {
  add: '+',
  sub: '-',
  mul: '*',
  rem: '%',
  and: '&',
  or: '|',
  xor: '^',
  eq: '==',
  ne: '!=',
  lt: '<',
  le: '<=',
};

/** WGSL's own, which mean what the IR's do. */
const BUILT_IN: Readonly<Record<string, string>> = {
  abs: 'abs',
  floor: 'floor',
  ceil: 'ceil',
  trunc: 'trunc',
  nearest: 'round',
};

export function literal(holder: Holder, constant: number | bigint | boolean): string {
  if (holder === 'bool') return String(constant);
  if (holder === 'i32') return `i32(${Number(constant) | 0})`;
  const words = encode(holder, constant as number).map((word) => `0x${word.toString(16)}u`);
  if (holder !== 'f32') return `vec2u(${words.join(', ')})`;
  const number = Math.fround(Number(constant));
  const isPlain = Object.is(number, 0) || (Math.abs(number) > 1e-37 && Math.abs(number) < 1e38);
  return isPlain ? `${number}f` : `float_of_bits(${words[0]})`;
}

export function converted(expression: string, from: Holder, to: Holder): string {
  if (from === to) return expression;
  if (to === 'wide') return `wide_of_${from === 'i32' ? 'int' : 'float'}(${expression})`;
  if (from === 'wide') return `${to === 'f32' ? 'float_of_wide' : 'wide_saturate'}(${expression})`;
  return to === 'f32' ? `f32(${expression})` : `wide_saturate(wide_of_float(${expression}))`;
}

export interface Operands {
  readonly precision: Precision;
  readonly uniforms: Uniforms;
  /** An expression for `value`, converted if it is held otherwise. */
  readonly read: (value: Value, holder?: Holder) => string;
  /** The name of a function of `Math` that has all of float64's bits. */
  readonly exactFunction: (name: string, arity: number) => string;
}

/** For any value but a load, an allocation and a checked one. */
export function expressionOf(value: Value, operands: Operands): string {
  const { precision, read } = operands;
  const { op, args } = meaningOf(value);
  const [a, b] = args;
  const holder = precision.holderOf(value);
  const all = (as: Holder): string => args.map((arg) => read(arg, as)).join(', ');
  switch (op) {
    case 'select':
      return `select(${read(args[2], holder)}, ${read(b, holder)}, ${read(a)})`;
    case 'eq':
    case 'ne':
    case 'lt':
    case 'le':
      return comparison(op, a, b, operands);
    case 'ltU':
      return a.type === 'i64' ? `long_ltU(${all('i64')})` : `u32(${read(a)}) < u32(${read(b)})`;
    case 'not':
      return `!${read(a)}`;
    case 'clz':
      return `i32(countLeadingZeros(u32(${read(a)})))`;
    case 'mulWide':
      return `long_product(u32(${read(a)}), u32(${read(b)}))`;
    case 'shl':
    case 'shr':
    case 'shrU':
      if (holder === 'i64') return `long_${op}(${read(a)}, u32(${read(b)}))`;
      if (op === 'shrU') return `i32(u32(${read(a)}) >> u32(${read(b)}))`;
      return `${read(a)} ${op === 'shl' ? '<<' : '>>'} u32(${read(b)})`;
    case 'bits':
      if (value.type === 'f32' || value.type === 'i32') return `bitcast<${value.type}>(${read(a)})`;
      return read(a, a.type === 'f64' ? 'wide' : 'i64');
    case 'convert':
      if (a.type === 'i64') return `i32(${read(a)}.x)`;
      return holder === 'i64' ? `vec2u(vec2i(${read(a)}, ${read(a)} >> 31u))` : read(a, holder);
    case 'convertU':
      return holder === 'i64' ? `vec2u(u32(${read(a)}), 0u)` : `wide_of_word(u32(${read(a)}))`;
    case 'wrap':
    case 'wrapNearest':
      if (precision.holderOf(a) === 'i32') return read(a);
      return `wide_wrap(${op === 'wrap' ? all('wide') : `wide_nearest(${all('wide')})`})`;
    case 'host':
      return functionCall(value, operands);
  }
  if (holder === 'wide') {
    const isOfQuotient =
      (op === 'floor' || op === 'trunc') && a.op === 'div' && precision.holderOf(a) === 'wide';
    if (!isOfQuotient) return `wide_${op}(${all(holder)})`;
    return `wide_${op}(wide_rough_quotient(${a.args.map((arg) => read(arg, holder)).join(', ')}))`;
  }
  if (holder === 'i64' && (op === 'min' || op === 'max'))
    return `select(${all(holder)}, ${op === 'min' ? '!' : ''}long_lt(${all(holder)}))`;
  if (holder === 'i64' && !['and', 'or', 'xor'].includes(op)) return `long_${op}(${all(holder)})`;
  if (INFIX[op])
    return `${read(a, holder)} ${holder === 'bool' && op === 'xor' ? '!=' : INFIX[op]} ${read(b, holder)}`;
  return `${holder === 'i32' ? op : (BUILT_IN[op] ?? `float_${op}`)}(${all(holder)})`;
}

/** Past any counter. */
const COUNTS = 2 ** 31 - 1;

/** `i < x` for a counter is `i < ceil(x)`, and so on. NaN gives a bound that nothing passes. */
const INTEGER_BOUNDS = {
  'lt right': (x: number) => (x > -COUNTS ? Math.min(Math.ceil(x), COUNTS) : -COUNTS),
  'le right': (x: number) => (x > -COUNTS ? Math.min(Math.floor(x), COUNTS) : -COUNTS),
  'lt left': (x: number) => (x < COUNTS ? Math.max(Math.floor(x), -COUNTS) : COUNTS),
  'le left': (x: number) => (x < COUNTS ? Math.max(Math.ceil(x), -COUNTS) : COUNTS),
};

function comparison(op: 'eq' | 'ne' | 'lt' | 'le', a: Value, b: Value, operands: Operands): string {
  const { precision, uniforms, read } = operands;
  const plain = (holder: Holder): string => `${read(a, holder)} ${INFIX[op]} ${read(b, holder)}`;
  if (a.type === 'i64') return `long_${op}(${read(a)}, ${read(b)})`;
  if (!isFloat(a.type)) return plain(a.type as Holder);
  if ([a, b].every((side) => precision.holderOf(side) === 'i32' || isInt32(side))) return plain('i32');
  const [counter, limit] = precision.isCounter(a) ? [a, b] : [b, a];
  if ((op === 'lt' || op === 'le') && precision.isCounter(counter) && uniforms.has(limit)) {
    const name = `${op} ${limit === b ? 'right' : 'left'}` as const;
    const sides = [read(counter), uniforms.read(limit, 'i32', { name, compute: INTEGER_BOUNDS[name] })];
    return (limit === b ? sides : sides.reverse()).join(` ${INFIX[op]} `);
  }
  // A compiler may assume that no float is NaN or infinite, so tests for those go by the bits.
  const isTestOfKind =
    a === b || [a, b].some(({ op, constant }) => op === 'const' && !Number.isFinite(constant));
  if (!isTestOfKind && precision.fitsFloat32(a) && precision.fitsFloat32(b)) return plain('f32');
  return `wide_${op}(${read(a, 'wide')}, ${read(b, 'wide')})`;
}

function functionCall(call: Value, { precision, read, exactFunction }: Operands): string {
  const { name, args } = call;
  const all = (holder: Holder): string => args.map((arg) => read(arg, holder)).join(', ');
  if (precision.needsEveryBit(call)) return `${exactFunction(name!, args.length)}(${all('wide')}).r0`;
  if (precision.holderOf(call) === 'wide') return `wide_${name}(${all('wide')})`;
  if (precision.holderOf(args[0]) !== 'f32') {
    if (name === 'log') return `float_log_of_wide(${all('wide')})`;
    if (name === 'sin' || name === 'cos' || name === 'tan')
      return `float_${name}(float_angle_of_wide(${all('wide')}))`;
  }
  return `float_${name}(${all('f32')})`;
}
