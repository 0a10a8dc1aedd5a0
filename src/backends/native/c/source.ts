/** The C text of one launch: typed expressions, and the declarations that they turn out to need. It includes no header. */
import { range } from '../../../array/shape.js';

export type Lane = `${'i' | 'u'}${8 | 16 | 32 | 64}` | 'f32' | 'f64';

/** A scalar has one lane. Scalar integers are unsigned, so that they wrap as Wasm's do. */
export interface CType {
  readonly lane: Lane;
  readonly count: number;
}

export interface Expression extends CType {
  /** Can stand as an operand without more brackets. */
  readonly text: string;
}

/** Prints an instruction. It uses each operand once. */
export type Print = (c: Source, ...operands: Expression[]) => Expression;

/** A helper's body where `guard`, a condition for the preprocessor, holds. */
export interface Variant {
  readonly guard: string;
  readonly body: string;
}

export const bitsOf = (lane: Lane): number => Number(lane.slice(1));
export const sizeOf = ({ lane, count }: CType): number => (count * bitsOf(lane)) / 8;
export const signed = (lane: Lane): Lane => `i${bitsOf(lane)}` as Lane;
export const unsigned = (lane: Lane): Lane => `u${bitsOf(lane)}` as Lane;
export const scalar = (lane: Lane, text = ''): Expression => ({ lane, count: 1, text });
export const typed = ({ lane, count }: CType, text: string): Expression => ({ lane, count, text });

/** With `-DPORTABLE`, no helper uses a processor's own instructions. */
const PRELUDE = `typedef signed char i8; typedef unsigned char u8; typedef short i16; typedef unsigned short u16;
typedef int i32; typedef unsigned u32; typedef long long i64; typedef unsigned long long u64;
typedef float f32; typedef double f64;
#define HELPER static inline __attribute__((always_inline))
#if defined(__AVX2__) && !defined(PORTABLE)
#define X86_256
#endif
#if defined(__AVX512BW__) && !defined(PORTABLE)
#define X86_512
#endif`;

export class Source {
  /** Each comes after those that it needs. */
  readonly #declarations = new Map<string, string>();

  get declarations(): string {
    return [PRELUDE, ...this.#declarations.values()].join('\n');
  }

  name(type: CType): string {
    if (type.count === 1) return type.lane;
    const name = `${type.lane}x${type.count}`;
    this.#declarations.set(
      name,
      `typedef ${type.lane} ${name} __attribute__((vector_size(${sizeOf(type)})));`,
    );
    return name;
  }

  /** The same bits in other lanes. */
  as(lane: Lane, value: Expression): Expression {
    if (value.lane === lane) return value;
    const type = { lane, count: sizeOf(value) / sizeOf(scalar(lane)) };
    if (value.count > 1 || (lane[0] !== 'f' && value.lane[0] !== 'f'))
      return typed(type, `((${this.name(type)})${value.text})`);
    return this.call(
      'bits',
      type,
      [value],
      `union { ${value.lane} from; ${lane} to; } u = {a}; return u.to;`,
    );
  }

  /** What lies at a 32-bit address of the shared memory `m`, with any alignment. */
  at(type: CType, address: Expression, offset = 0): Expression {
    const name = this.name(type);
    this.#declarations.set(`${name}_`, `typedef ${name} ${name}_ __attribute__((aligned(1), may_alias));`);
    return typed(type, `(*(${name}_ *)(m + ${address.text}${offset ? ` + ${offset}u` : ''}))`);
  }

  vector(lane: Lane, lanes: readonly string[]): Expression {
    const type = { lane, count: lanes.length };
    return typed(type, `((${this.name(type)}){${lanes.join(', ')}})`);
  }

  /** A statement that returns a vector, made a lane at a time. */
  byLane({ lane, count }: CType, laneAt: (i: number) => string): string {
    return `return ${this.vector(lane, range(count).map(laneAt)).text};`;
  }

  /** Calls a helper, whose parameters are `a`, `b` and `c`. Its body may depend only on its name and its types. */
  call(
    name: string,
    result: CType,
    args: readonly Expression[],
    body: string,
    variant?: Variant,
  ): Expression {
    const [returned, ...types] = [result, ...args].map((type) => this.name(type));
    const helper = [name, returned, ...types].join('_');
    const parameters = types.map((type, i) => `${type} ${'abc'[i]}`).join(', ');
    const bodies = variant ? `\n#if ${variant.guard}\n${variant.body}\n#else\n${body}\n#endif\n` : body;
    this.#declarations.set(helper, `HELPER ${returned} ${helper}(${parameters}) { ${bodies} }`);
    return typed(result, `${helper}(${args.map(({ text }) => text).join(', ')})`);
  }

  /**
   * A helper's body as one x86 instruction, where %0 is the result and %1 is `a`. Assembly is the one notation
   * that all versions of gcc and clang share, and their header of intrinsics takes longer to read than a kernel.
   */
  x86(instruction: string, result: CType, args: readonly CType[]): Variant | undefined {
    const sizes = [result, ...args].map(sizeOf);
    if (Math.min(...sizes) < 16) return undefined;
    const [guard, register] = Math.max(...sizes) === 64 ? ['X86_512', 'v'] : ['X86_256', 'x'];
    const inputs = args.map((_, i) => `"${register}"(${'abc'[i]})`).join(', ');
    return {
      guard: `defined(${guard})`,
      body: `${this.name(result)} r; __asm__("${instruction}" : "=${register}"(r) : ${inputs}); return r;`,
    };
  }
}
