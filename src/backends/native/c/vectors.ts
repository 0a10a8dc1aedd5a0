/** Wasm's vector instructions that work lane by lane, in C. They take vectors of any length. */
import { range } from '../../../array/shape.js';
import { builtin, EXACT_FUNCTIONS } from './scalars.js';
import {
  bitsOf,
  scalar,
  signed,
  sizeOf,
  typed,
  unsigned,
  type CType,
  type Expression,
  type Lane,
  type Print,
  type Source,
} from './source.js';

/** Reads the first `count` operands in `lane`s. */
const inLanes =
  (lane: Lane, print: Print, count = Infinity): Print =>
  (c, ...args) =>
    print(c, ...args.map((arg, i) => (i < count ? c.as(lane, arg) : arg)));

export const infix = (operator: string, lane: Lane): Print =>
  inLanes(lane, (_, a, b) => typed(a, `(${a.text} ${operator} ${b.text})`));

const compare = (operator: string, lane: Lane): Print =>
  inLanes(lane, (c, a, b) => {
    const mask = { lane: unsigned(lane), count: a.count };
    return typed(mask, `((${c.name(mask)})(${a.text} ${operator} ${b.text}))`);
  });

/** The result keeps the first operand's lanes, so that floats stay among the processor's floats. */
const bitwise =
  (operator: string): Print =>
  (c, a, b) =>
    c.as(a.lane, infix(operator, unsigned(a.lane))(c, a, b));

/** The helper parameters that stand for these operands. */
export const parameters = (...args: CType[]): Expression[] => args.map((type, i) => typed(type, 'abc'[i]));

const returning = ({ text }: Expression): string => `return ${text};`;

const suffixOf = (lane: Lane): string =>
  lane[0] === 'f' ? (lane === 'f64' ? 'pd' : 'ps') : 'bwdq'[Math.log2(bitsOf(lane) / 8)];

/** The emitters select only by masks, whose lanes are all ones or all zeros. */
export const select: Print = (c, ifTrue, ifFalse, mask) => {
  const args = [ifTrue, ifFalse, mask].map((arg) => c.as(ifTrue.lane, arg));
  const [a, b, m] = parameters(...args);
  const body = returning(bitwise('|')(c, bitwise('&')(c, a, m), bitwise('& ~')(c, b, m)));
  const blend = a.lane[0] === 'f' && bitsOf(mask.lane) >= 32 ? 'vblendvps' : 'vpblendvb';
  const variant = sizeOf(a) < 64 ? c.x86(`${blend} %3, %1, %2, %0`, a, args) : undefined;
  return c.call(`select_${blend}`, a, args, body, variant);
};

/** Gives `b` where it is the lesser, or the greater, and else `a`. */
export const extreme = (name: 'min' | 'max', lane: Lane): Print =>
  inLanes(lane, (c, ...args) => {
    const [a, b] = parameters(...args);
    const body = returning(select(c, b, a, compare(name === 'min' ? '<' : '>', lane)(c, b, a)));
    const mnemonic = lane[0] === 'f' ? `v${name}` : `vp${name}${lane[0] === 'i' ? 's' : 'u'}`;
    return c.call(`p${name}`, a, args, body, c.x86(`${mnemonic}${suffixOf(lane)} %1, %2, %0`, a, args));
  });

/** JavaScript's: −0 is less than 0, and a NaN wins. Both orders of `extreme` together see each of those. */
const exactExtreme = (name: 'min' | 'max', lane: Lane): Print =>
  inLanes(lane, (c, ...args) => {
    const [a, b] = parameters(...args);
    const [type, integer] = [lane, unsigned(lane)].map((each) => c.name({ lane: each, count: a.count }));
    const [x, y] = [extreme(name, lane)(c, a, b), extreme(name, lane)(c, b, a)];
    const merged = name === 'min' ? `(${type})(x | y)` : `(${type})(x | y) - (${type})(x ^ y)`;
    const body = `${integer} x = (${integer})${x.text}, y = (${integer})${y.text};
    ${type} r = ${merged}; ${integer} nan = (${integer})(r != r);
    return (${type})((${name === 'min' ? 'nan | ' : ''}(${integer})r) & ~(nan >> ${lane === 'f64' ? 13 : 10}));`;
    return c.call(name, a, args, body);
  });

/** x86's rounding modes, with no exception for an inexact result. */
const ROUNDING = { nearest: 8, floor: 9, ceil: 10, trunc: 11 };

const exactFunction = (name: keyof typeof EXACT_FUNCTIONS, lane: Lane): Print =>
  inLanes(lane, (c, a) => {
    const body = c.byLane(a, (i) => `${builtin(EXACT_FUNCTIONS[name], lane)}(a[${i}])`);
    const instruction =
      name === 'sqrt'
        ? `vsqrt${suffixOf(lane)}`
        : `${sizeOf(a) === 64 ? 'vrndscale' : 'vround'}${suffixOf(lane)} $${ROUNDING[name]},`;
    return c.call(name, a, [a], body, c.x86(`${instruction} %1, %0`, a, [a]));
  });

const comparisons = (lane: Lane, suffix = ''): Record<string, Print> => ({
  eq: compare('==', lane),
  ne: compare('!=', lane),
  [`lt${suffix}`]: compare('<', lane),
  [`le${suffix}`]: compare('<=', lane),
});

const arithmetic = (lane: Lane): Record<string, Print> => ({
  add: infix('+', lane),
  sub: infix('-', lane),
  mul: infix('*', lane),
  splat: (c, a) => splat(c, a, 128 / bitsOf(lane)),
});

function floats(lane: Lane): Record<string, Print> {
  const names = Object.keys(EXACT_FUNCTIONS) as (keyof typeof EXACT_FUNCTIONS)[];
  const magnitude = scalar(unsigned(lane), lane === 'f64' ? '0x7fffffffffffffffull' : '0x7fffffffu');
  return {
    ...arithmetic(lane),
    ...comparisons(lane),
    ...Object.fromEntries(names.map((name) => [name, exactFunction(name, lane)])),
    div: infix('/', lane),
    neg: inLanes(lane, (_, a) => typed(a, `(-${a.text})`)),
    abs: inLanes(lane, (c, a) => bitwise('&')(c, a, magnitude)),
    pmin: extreme('min', lane),
    pmax: extreme('max', lane),
    min: exactExtreme('min', lane),
    max: exactExtreme('max', lane),
  };
}

const shift = (operator: string, lane: Lane): Print =>
  inLanes(
    lane,
    (_, a, count) => typed(a, `(${a.text} ${operator} (${lane})(${count.text} & ${bitsOf(lane) - 1}))`),
    1,
  );

const bitmask = (lane: Lane): Print =>
  inLanes(lane, (c, a) => {
    const terms = range(a.count).map((i) => `(u32)(a[${i}] >> ${bitsOf(lane) - 1}) << ${i}`);
    const instruction = lane === 'u8' ? 'vpmovmskb' : lane === 'u32' ? 'vmovmskps' : 'vmovmskpd';
    return c.call('bitmask', scalar('u32'), [a], `return ${terms.join(' | ')};`, {
      guard: 'defined(X86_256)',
      body: `u32 r; __asm__("${instruction} %1, %0" : "=r"(r) : "x"(a)); return r;`,
    });
  });

const integers = (lane: Lane): Record<string, Print> => ({
  ...arithmetic(lane),
  ...comparisons(signed(lane), '_s'),
  ...comparisons(lane, '_u'),
  shl: shift('<<', lane),
  shr_u: shift('>>', lane),
  shr_s: shift('>>', signed(lane)),
  min_s: extreme('min', signed(lane)),
  max_s: extreme('max', signed(lane)),
  min_u: extreme('min', lane),
  max_u: extreme('max', lane),
  bitmask: bitmask(lane),
});

export function splat(c: Source, value: Expression, count: number): Expression {
  const type = { lane: value.lane, count };
  return c.call(
    'splat',
    type,
    [value],
    c.byLane(type, () => 'a'),
  );
}

/** Piece number `index` of a vector, when it is cut into pieces of `count` lanes. */
export function piece(c: Source, whole: Expression, count: number, index: number): Expression {
  if (count === whole.count) return whole;
  const type = { lane: whole.lane, count };
  const union = `union { ${c.name(whole)} whole; ${c.name(type)} pieces[${whole.count / count}]; }`;
  return c.call(`piece${index}`, type, [whole], `${union} u = {a}; return u.pieces[${index}];`);
}

/** Picks from the lanes of `a`, followed by those of `b`. */
export function shuffle(c: Source, a: Expression, b: Expression, lanes: readonly number[]): Expression {
  const type = { lane: a.lane, count: lanes.length };
  const body = c.byLane(type, (i) => (lanes[i] < a.count ? `a[${lanes[i]}]` : `b[${lanes[i] - a.count}]`));
  return c.call(`shuffle${lanes.join('_')}`, type, [a, c.as(a.lane, b)], body, {
    guard: 'defined(__clang__) || __GNUC__ >= 12',
    body: `return __builtin_shufflevector(a, b, ${lanes.join(', ')});`,
  });
}

export const joined = (c: Source, a: Expression, b: Expression): Expression =>
  shuffle(c, a, b, range(2 * a.count));

/** Every second lane of `a` and then of `b`, from number `first`. */
export function alternate(c: Source, a: Expression, b: Expression, first: number): Expression {
  const lanes = range(a.count).map((i) => 2 * i + first);
  if (a.lane !== 'u32' || a.count !== 8) return shuffle(c, a, b, lanes);
  // gcc's own choice crosses between the halves of a register twice.
  const instructions = `vshufps $${first ? 0xdd : 0x88}, %2, %1, %0; vpermpd $${0xd8}, %0, %0`;
  const body = returning(shuffle(c, ...(parameters(a, b) as [Expression, Expression]), lanes));
  return c.call(`alternate${first}`, a, [a, b], body, c.x86(instructions, a, [a, b]));
}

const anyTrue: Print = inLanes('u64', (c, mask) => {
  const [a] = parameters(mask);
  if (sizeOf(a) === 64) {
    const either = infix('|', 'u64')(c, piece(c, a, 4, 0), piece(c, a, 4, 1));
    return c.call('any', scalar('u32'), [mask], returning(anyTrue(c, either)));
  }
  const lanes = range(a.count).map((i) => `a[${i}]`);
  return c.call('any', scalar('u32'), [mask], `return (${lanes.join(' | ')}) != 0;`, {
    guard: 'defined(X86_256)',
    body: '_Bool r; __asm__("vptest %1, %1" : "=@ccnz"(r) : "x"(a)); return r;',
  });
});

export const VECTOR_OPERATORS = {
  v128: {
    not: (c, a) => c.as(a.lane, inLanes(unsigned(a.lane), (_, bits) => typed(bits, `(~${bits.text})`))(c, a)),
    and: bitwise('&'),
    andnot: bitwise('& ~'),
    or: bitwise('|'),
    xor: bitwise('^'),
    bitselect: select,
    any_true: anyTrue,
  },
  i8x16: integers('u8'),
  i16x8: integers('u16'),
  i32x4: integers('u32'),
  i64x2: integers('u64'),
  f32x4: floats('f32'),
  f64x2: floats('f64'),
} satisfies Record<string, Record<string, Print>>;
