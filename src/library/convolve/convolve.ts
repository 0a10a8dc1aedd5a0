import { isComplexName, type Complex, type DType } from '../../array/dtype.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { formatShape } from '../../array/shape.js';
import { hasWideColumn } from '../../engine/exact.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { ShapeError } from '../../errors.js';
import { copy } from '../../ops/broadcast/copy.js';
import type { OutOr } from '../../ops/output.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { choiceOf, isFloat, numbersOf, outputOf } from '../fft/arguments.js';
import { complexLike, isSingle } from '../fft/lines.js';
import { sharesMemory } from '../operands.js';
import { chooseBlocks, convolveInBlocks, errorOf } from './blocks.js';
import { convolveDirectly, type Problem } from './direct.js';
import { refine, widen } from './integers.js';
import { mend } from './mend.js';

const MODES = ['full', 'same', 'valid'] as const;
const METHODS = ['auto', 'direct', 'fft'] as const;

export interface ConvolveOptions {
  /** Every overlap, which is the default; the middle ones, as many as the longer operand has; or only whole overlaps. */
  readonly mode?: (typeof MODES)[number];
  /** By default the quicker. The FFT's error is relative to the largest numbers nearby, and not to each output. */
  readonly method?: (typeof METHODS)[number];
  /** May overlap an operand. */
  readonly out?: AnyArray;
}

type Operand = AnySource<number | boolean | Complex> | readonly number[];

/** What an operand holds, as far as its type tells. */
type Holds<S> = S extends { readonly dtype: infer D }
  ? D
  : S extends Float32Array
    ? 'float32'
    : S extends AnySource<number | boolean> | readonly number[]
      ? S extends ArrayBufferView | readonly number[]
        ? 'float64'
        : 'float32' | 'float64'
      : 'complex64' | 'complex128';

type Promoted<A, B> = A extends unknown
  ? B extends unknown
    ? [Extract<A | B, 'complex64' | 'complex128'>] extends [never]
      ? [A | B] extends ['float32']
        ? 'float32'
        : 'float64'
      : [A | B] extends ['float32' | 'complex64']
        ? 'complex64'
        : 'complex128'
    : never
  : never;

type Result<A, B, Given> = OutOr<Given, NDArray<Promoted<Holds<A>, Holds<B>>>>;

export interface Convolve {
  <A extends Operand, B extends Operand, const Given = unknown>(
    a: A,
    filter: B,
    options?: Given & ConvolveOptions,
  ): Result<A, B, Given>;
  readonly async: <A extends Operand, B extends Operand, const Given = unknown>(
    a: A,
    filter: B,
    options?: Given & ConvolveOptions & Abortable,
  ) => Promise<Result<A, B, Given>>;
}

/** A step at the signal's ends, where outputs have different numbers of terms, costs as much as this many others. */
const EDGE_COST = 8;

function sequenceOf(call: Call, given: unknown, role: string): NDArray {
  const array = numbersOf(call, given, role);
  if (array.shape.length <= 1 && array.size > 0) return array.reshape(-1);
  const problem = array.size > 0 ? 'have one axis. For an image, use neighbors() or fftn()' : 'not be empty';
  throw new ShapeError('BAD_SHAPE', `${role} has shape ${formatShape(array.shape)}, and must ${problem}.`);
}

function promoted(dtypes: readonly DType[]): DType {
  const real = dtypes.every(isSingle) ? 'float32' : 'float64';
  return dtypes.some(isComplexName) ? complexLike(real) : real;
}

function build(call: Call, a: unknown, b: unknown, options: ConvolveOptions = {}): NDArray {
  requireOptions(options, 'convolve', ['mode', 'method', 'out']);
  const mode = choiceOf(options.mode, '`mode` of convolve', MODES);
  const method = choiceOf(options.method, '`method` of convolve', METHODS);
  const given = [
    sequenceOf(call, a, 'The signal of convolve'),
    sequenceOf(call, b, 'The filter of convolve'),
  ];
  if (given[0].size < given[1].size) given.reverse();
  const [n, m] = given.map(({ size }) => size);
  const [start, count] = { full: [0, n + m - 1], same: [(m - 1) >> 1, n], valid: [m - 1, n - m + 1] }[mode];
  const dtype = promoted(given.map((array) => array.dtype));
  const isInteger = !given.some((array) => isFloat(array.dtype) || isComplexName(array.dtype));
  const out = isInteger
    ? call.output([count], dtype, options.out)
    : outputOf(call, 'convolve', [count], dtype, options.out);

  const [signal, filter] = given.map((array) =>
    array.dtype === dtype && !sharesMemory(array, out)
      ? array
      : copy(call.temporary(array.shape, dtype), array),
  );
  const problem: Problem = { signal, filter, start };
  const result = out.dtype === dtype ? out : call.temporary([count], dtype);
  const blocks = chooseBlocks(problem, count);
  const inside = n - m + 1;
  const steps = (inside + (EDGE_COST * (count - inside)) / 2) * m * (isComplexName(dtype) ? 4 : 1);
  if (method === 'direct' || (method === 'auto' && steps <= blocks.cost)) {
    convolveDirectly(result, problem);
    const convolve = (other: Problem): NDArray => convolveDirectly(call.temporary([count], dtype), other);
    if (isInteger) refine(result, problem, { exactBits: 53 - Math.log2(m), convolve }, given);
  } else {
    const convolve = (other: Problem): NDArray => convolveInBlocks(call, other, count, blocks);
    const exactBits = Math.log2(0.5 / (Math.sqrt(2 * blocks.length * m) * errorOf(blocks.length, dtype)));
    const values = convolve(problem);
    const slack = isInteger ? refine(values, problem, { exactBits, convolve }, given) : undefined;
    mend(call, result, values, problem, blocks.length, slack);
  }

  if (hasWideColumn(out.layout)) widen(call, out, result, { signal: given[0], filter: given[1], start });
  else if (result !== out) copy(out, result);
  return out;
}

/**
 * The linear convolution of two sequences: directly for a short filter, and else by the FFT. Either way, a NaN or an
 * infinity spoils only the outputs that it is a term of, and integers give exact results.
 * @example convolve(rt.array([1, 2, 3]), [1, 1]).toArray(); // → [1, 3, 5, 3]
 */
export const convolve = /* @__PURE__ */ define('convolve', build, { takesNested: true }) as Convolve;
