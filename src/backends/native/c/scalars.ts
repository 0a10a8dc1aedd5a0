/** Wasm's scalar instructions in C, with nothing left undefined: integers wrap, counts are masked, conversions saturate. */
import {
  bitsOf,
  scalar,
  signed,
  unsigned,
  type Expression,
  type Lane,
  type Print,
  type Source,
} from './source.js';

const infix =
  (operator: string, result: Lane, lane = result): Print =>
  (c, a, b) =>
    scalar(result, `((${result})(${c.as(lane, a).text} ${operator} ${c.as(lane, b).text}))`);

/** Casts to each type in turn. */
const cast =
  (...lanes: Lane[]): Print =>
  (_, a) =>
    lanes.reduce((value, lane) => scalar(lane, `((${lane})${value.text})`), a);

const helper =
  (name: string, result: Lane, body: string): Print =>
  (c, ...args) =>
    c.call(name, scalar(result), args, body);

const reinterpret =
  (lane: Lane): Print =>
  (c, a) =>
    c.as(lane, a);

function integers(lane: 'u32' | 'u64'): Record<string, Print> {
  const [bits, suffix] = [bitsOf(lane), lane === 'u64' ? 'll' : ''];
  const shift =
    (operator: string, as: Lane): Print =>
    (c, a, b) =>
      scalar(lane, `((${lane})(${c.as(as, a).text} ${operator} (${b.text} & ${bits - 1})))`);
  const orders = Object.entries({ lt: '<', le: '<=', gt: '>', ge: '>=' });
  const arithmetic = Object.entries({ add: '+', sub: '-', mul: '*', and: '&', or: '|', xor: '^' });
  return {
    ...Object.fromEntries(arithmetic.map(([name, operator]) => [name, infix(operator, lane)])),
    ...Object.fromEntries(orders.map(([name, is]) => [`${name}_s`, infix(is, 'u32', signed(lane))])),
    ...Object.fromEntries(orders.map(([name, is]) => [`${name}_u`, infix(is, 'u32', lane)])),
    eq: infix('==', 'u32', lane),
    ne: infix('!=', 'u32', lane),
    eqz: (_, a) => scalar('u32', `((u32)!${a.text})`),
    div_u: helper('div', lane, 'return b ? a / b : 0;'),
    rem_u: helper('rem', lane, 'return b ? a % b : 0;'),
    rem_s: helper('srem', lane, `return b + 1 > 1 ? (${signed(lane)})a % (${signed(lane)})b : 0;`),
    shl: shift('<<', lane),
    shr_u: shift('>>', lane),
    shr_s: shift('>>', signed(lane)),
    clz: helper('clz', lane, `return a ? __builtin_clz${suffix}(a) : ${bits};`),
    ctz: helper('ctz', lane, `return a ? __builtin_ctz${suffix}(a) : ${bits};`),
    popcnt: helper('popcnt', lane, `return __builtin_popcount${suffix}(a);`),
  };
}

/** The C library's names for the operations that are exact on every processor. */
export const EXACT_FUNCTIONS = {
  sqrt: 'sqrt',
  ceil: 'ceil',
  floor: 'floor',
  trunc: 'trunc',
  nearest: 'rint',
};

export const builtin = (name: string, lane: Lane): string => `__builtin_${name}${lane === 'f32' ? 'f' : ''}`;

function floats(lane: 'f32' | 'f64'): Record<string, Print> {
  const functions = Object.entries({ ...EXACT_FUNCTIONS, abs: 'fabs' });
  const call =
    (name: string): Print =>
    (_, a) =>
      scalar(lane, `${builtin(name, lane)}(${a.text})`);
  const isNegative = `${builtin('copysign', lane)}(1, a) < 0`;
  const nan = `-${builtin('nan', lane)}("")`;
  return {
    ...Object.fromEntries(functions.map(([name, inC]) => [name, call(inC)])),
    add: infix('+', lane),
    sub: infix('-', lane),
    mul: infix('*', lane),
    div: infix('/', lane),
    eq: infix('==', 'u32', lane),
    ne: infix('!=', 'u32', lane),
    lt: infix('<', 'u32', lane),
    le: infix('<=', 'u32', lane),
    neg: (_, a) => scalar(lane, `(-${a.text})`),
    min: helper('min', lane, `return a < b ? a : b < a ? b : a != b ? ${nan} : ${isNegative} ? a : b;`),
    max: helper('max', lane, `return a > b ? a : b > a ? b : a != b ? ${nan} : ${isNegative} ? b : a;`),
  };
}

const saturate = (lane: Lane): Print =>
  helper(
    'saturate',
    'u32',
    `if (__builtin_expect(${builtin('fabs', lane)}(a) < 2147483648.0f, 1)) return (i32)a;
    return a > 0 ? 0x7fffffff : a < 0 ? 0x80000000 : 0;`,
  );

export const SCALAR_OPERATORS: Record<'i32' | 'i64' | 'f32' | 'f64', Record<string, Print>> = {
  i32: {
    ...integers('u32'),
    wrap_i64: cast('u32'),
    reinterpret_f32: reinterpret('u32'),
    trunc_sat_f32_s: saturate('f32'),
    trunc_sat_f64_s: saturate('f64'),
  },
  i64: {
    ...integers('u64'),
    extend_i32_s: cast('i32', 'u64'),
    extend_i32_u: cast('u64'),
    reinterpret_f64: reinterpret('u64'),
  },
  f32: {
    ...floats('f32'),
    convert_i32_s: cast('i32', 'f32'),
    demote_f64: cast('f32'),
    reinterpret_i32: reinterpret('f32'),
  },
  f64: {
    ...floats('f64'),
    convert_i32_s: cast('i32', 'f64'),
    convert_i32_u: cast('f64'),
    promote_f32: cast('f64'),
    reinterpret_i64: reinterpret('f64'),
  },
};

const view = new DataView(new ArrayBuffer(8));

/** The scalar with these bits. */
export function constant(c: Source, lane: Lane, bits: bigint): Expression {
  const size = bitsOf(lane);
  const integer = scalar(unsigned(lane), `${BigInt.asUintN(size, bits)}${size === 64 ? 'ull' : 'u'}`);
  view.setBigUint64(0, bits, true);
  const float = lane === 'f64' ? view.getFloat64(0, true) : lane === 'f32' ? view.getFloat32(0, true) : NaN;
  if (!Number.isFinite(float)) return c.as(lane, integer);
  // JavaScript prints digits enough to tell a number from its neighbours.
  return scalar(
    lane,
    `(${Object.is(float, -0) ? '-' : ''}${float.toExponential()}${size === 32 ? 'f' : ''})`,
  );
}
