/** Converts each lane of a vector to another type. */
import { bitsOf, scalar, sizeOf, typed, type Expression, type Lane, type Source } from './source.js';
import { extreme, infix, joined, parameters, splat, VECTOR_OPERATORS } from './vectors.js';

/** Where gcc would convert each half on its own. */
const X86: Record<string, string | undefined> = {
  'f32 f64': 'vcvtps2pd',
  'f64 f32': 'vcvtpd2ps',
  'i32 f64': 'vcvtdq2pd',
  'f64 i32': 'vcvttpd2dq',
  'i32 i64': 'vpmovsxdq',
  'u32 u64': 'vpmovzxdq',
  'i16 i32': 'vpmovsxwd',
  'u16 u32': 'vpmovzxwd',
  'i8 i32': 'vpmovsxbd',
  'u8 u32': 'vpmovzxbd',
  'i8 i16': 'vpmovsxbw',
  'u8 u16': 'vpmovzxbw',
};

/** As C's cast, so a float must fit the integer. */
export function convert(c: Source, value: Expression, lane: Lane): Expression {
  if (value.lane === lane) return value;
  const type = { lane, count: value.count };
  const instruction = X86[`${value.lane} ${lane}`];
  const body = `return __builtin_convertvector(a, ${c.name(type)});`;
  if (!instruction || sizeOf(value) >= 16 || sizeOf(value) < 4)
    return c.call(
      'convert',
      type,
      [value],
      body,
      instruction ? c.x86(`${instruction} %1, %0`, type, [value]) : undefined,
    );
  // A short vector has to fill a register first.
  const word = sizeOf(value) === 8 ? 'u64' : 'u32';
  const filled = c.vector(word, [`(${word})short_`, ...Array<string>(128 / bitsOf(word) - 1).fill('0')]);
  const variant = c.x86(`${instruction} %1, %0`, type, [filled]);
  const widened = variant && {
    ...variant,
    body: `${c.name(value)} short_ = a; { ${c.name(filled)} a = ${filled.text}; ${variant.body} }`,
  };
  return c.call('convert', type, [value], body, widened);
}

/** Truncates floats to i32s. Those out of range give the nearest, and NaN gives 0. */
export function saturate(c: Source, value: Expression): Expression {
  const { lane, count } = value;
  const a = typed(value, 'a');
  const bound = (text: string): Expression => splat(c, { lane, count: 1, text }, count);
  const { eq, le } = VECTOR_OPERATORS[lane === 'f64' ? 'f64x2' : 'f32x4'];
  const number = VECTOR_OPERATORS.v128.and(c, a, eq(c, a, a));
  const highest = bound(lane === 'f64' ? '2147483647.0' : '2147483520.0f');
  const clamped = extreme('min', lane)(c, extreme('max', lane)(c, number, bound('-2147483648.0f')), highest);
  let result = convert(c, clamped, 'i32');
  if (lane === 'f32') {
    // No float32 is the greatest i32.
    const isAbove = le(c, bound('2147483648.0f'), a);
    result = infix('|', 'i32')(c, result, typed(isAbove, `(${isAbove.text} >> 1)`));
  }
  return c.call('saturate', result, [value], `return ${result.text};`);
}

/** JavaScript's `| 0`. From 2^63 on, a number is its 53 bits shifted left by 11 or more. */
export const wrapScalar = (c: Source, value: Expression): Expression =>
  c.call(
    'wrap',
    scalar('u32'),
    [value],
    `if (__builtin_expect(__builtin_fabs(a) < 0x1p63, 1)) return (i64)a;
    u64 bits = ${c.as('u64', typed(value, 'a')).text}; u32 shift = (bits >> 52 & 2047) - 1075;
    u32 low = shift < 32 ? bits << shift : 0;
    return a < 0 ? -low : low;`,
  );

/** Takes the multiples of 2^32 from f64s, so that they fit i32s. What is not finite gives 0. */
function reduced(c: Source, value: Expression): Expression {
  const { nearest, trunc, eq } = VECTOR_OPERATORS.f64x2;
  const { and } = VECTOR_OPERATORS.v128;
  const a = typed(value, 'a');
  const all = (text: string): Expression => splat(c, scalar('f64', text), a.count);
  const body = `a = ${trunc(c, a).text};
    a -= ${nearest(c, typed(a, '(a * 0x1p-32)')).text} * 0x1p32;
    a -= ${and(c, all('0x1p32'), eq(c, a, all('0x1p31'))).text};
    return ${and(c, a, eq(c, a, a)).text};`;
  return c.call('reduced', a, [value], body);
}

/** JavaScript's `| 0`, of one vector of f64s or of two. x86 marks the lanes that do not fit, and few ever do not. */
export function wrapVectors(c: Source, ...values: Expression[]): Expression {
  const args = values.map((value) => c.as('f64', value));
  const given = parameters(...args);
  const converted = (parts: Expression[]): Expression => {
    const [a, b] = parts.map((part) => convert(c, part, 'i32'));
    return b ? joined(c, a, b) : a;
  };
  const [quick, exact] = [given, given.map((part) => reduced(c, part))].map(converted);
  const body = `return ${exact.text};`;
  if (sizeOf(args[0]) < 32) return c.call('wrap', exact, args, body);
  const misfits = VECTOR_OPERATORS.v128.any_true(c, typed(quick, '(r == -2147483647 - 1)'));
  return c.call('wrap', exact, args, body, {
    guard: `defined(X86_${8 * sizeOf(args[0])})`,
    body: `${c.name(quick)} r = ${quick.text}; if (__builtin_expect(${misfits.text}, 0)) r = ${exact.text}; return r;`,
  });
}

/** The 64-bit products of the low halves of u64s whose high halves are 0. */
export const multiplyHalves = (c: Source, a: Expression, b: Expression): Expression =>
  c.call('mulwide', a, [a, b], 'return a * b;', c.x86('vpmuludq %2, %1, %0', a, [a, b]));

/** Unsigned i32s as float64s: each is put into the fraction of 2^52, which is then taken away. */
export function fromUnsigned(c: Source, value: Expression): Expression {
  const wide = convert(c, value, 'u64');
  const biased = c.as('f64', typed(wide, `(${wide.text} | 0x4330000000000000ull)`));
  return typed(biased, `(${biased.text} - 0x1p52)`);
}
