/** The arrays in which one call works, and the steps that it takes on them. As in NumPy, all work is in double precision. */
import { isComplexName, type DType } from '../../array/dtype.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { range, sizeOf, type Shape } from '../../array/shape.js';
import { addProductByParts, type ProductOptions } from '../../engine/primitives/matmul.js';
import { DTypeError, LinAlgError, MemoryError } from '../../errors.js';
import { assign } from '../../ops/broadcast/assign.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { forEach } from '../../ops/loops/for-each.js';
import { index } from '../../ops/operands/counter.js';
import type { Call } from '../define.js';
import { sharesMemory } from '../operands.js';
import { COMPLEX, REAL, type Field } from './field.js';
import { batchOf, columnsOf, diagonalOf, part, rowsOf, transposed } from './views.js';

/** A kernel fails with `throw new Error(code)`. */
const PROBLEMS = {
  SINGULAR: 'is singular. lstsq gives the solution of least norm',
  NOT_POSITIVE_DEFINITE: 'is not positive definite',
  NOT_FINITE: 'holds NaN or an infinity, or its factors overflow',
  NO_CONVERGENCE: 'did not converge',
};

/** Blocked algorithms leave this many rows or columns to a kernel, and do the rest as matrix products. */
export const BLOCK = 32;

/** Where to cut `extent`, which is more than a block, so that the first half is whole blocks. */
export const halfOf = (extent: number): number => Math.ceil(extent / (2 * BLOCK)) * BLOCK;

/** Up to this many rows and columns, the matrices of a batch alternate element by element, to fill SIMD lanes. */
const MAX_INTERLEAVED = 16;
const LINE_ELEMENTS = 8;

/** Rows whose distance is a multiple of a large power of two would compete for a few sets of the cache. */
const padded = (extent: number): number => (extent % 64 === 0 ? extent + LINE_ELEMENTS : extent);

type FieldKernel = (field: never, ...operands: never[]) => unknown;

interface Placing {
  /** By default that of the matrices that are factorised. */
  readonly batch?: Shape;
  readonly isReal?: boolean;
}

function requireFinite<T>(F: Field<T>, value: T): void {
  if (!(F.size(value) < Infinity)) throw new Error('NOT_FINITE');
}

const upperPart = <T>(F: Field<T>, value: T, i: number, j: number): T => (i <= j ? F.from(value) : F.of(0));

export class Workspace {
  readonly call: Call;
  readonly batch: Shape;
  readonly isComplex: boolean;
  readonly field: unknown;
  /** Of results, and of those that are always real. */
  readonly dtype: DType;
  readonly realDType: DType;
  readonly #name: string;
  readonly #interleaves: boolean;
  /** Those that the user gave. */
  readonly #outputs: NDArray[] = [];

  /** `a` holds the matrices to factorise. */
  constructor(call: Call, name: string, a: NDArray, b = a) {
    const isSingle = [a, b].every(({ dtype }) => dtype === 'float32' || dtype === 'complex64');
    this.call = call;
    this.batch = batchOf(a);
    this.isComplex = isComplexName(a.dtype) || isComplexName(b.dtype);
    this.realDType = isSingle ? 'float32' : 'float64';
    this.dtype = this.isComplex ? (isSingle ? 'complex64' : 'complex128') : this.realDType;
    this.#name = name;
    this.field = this.isComplex ? COMPLEX : REAL;
    this.#interleaves =
      Math.max(rowsOf(a), columnsOf(a), columnsOf(b)) <= MAX_INTERLEAVED &&
      Math.max(1, ...this.batch) >= LINE_ELEMENTS;
  }

  /** An array with `shape` for each matrix of the batch. It holds anything. */
  array(shape: Shape, { batch = this.batch, isReal = false }: Placing = {}): NDArray {
    const dtype = this.isComplex && !isReal ? 'complex128' : 'float64';
    if (!this.#interleaves) {
      const width = shape.at(-1) ?? 0;
      if (shape.length !== 2) return this.call.temporary([...batch, ...shape], dtype);
      return part(this.call.temporary([...batch, shape[0], padded(width)], dtype), [0, width]);
    }
    const size = sizeOf(batch);
    return part(this.call.temporary([...shape, padded(size)], dtype), [0, size])
      .reshape([...shape, ...batch])
      .transpose([...range(batch.length).map((axis) => shape.length + axis), ...range(shape.length)]);
  }

  /** Matrices whose columns are contiguous. */
  byColumns(rows: number, columns: number, placing?: Placing): NDArray {
    return transposed(this.array([columns, rows], placing));
  }

  copyOf(a: NDArray, batch = this.batch): NDArray {
    return copy(this.array(a.shape.slice(-2), { batch }), a);
  }

  /** `forEach`, for a kernel that takes the field first. Its first axes must be the batch, if it can fail. */
  each(kernel: FieldKernel, ...operands: unknown[]): void {
    this.call.failsAs(
      ({ message, position }) => this.#failure(message, position.slice(0, this.batch.length)),
      () => forEach(kernel as () => void, this.field, ...operands),
    );
  }

  /** `assign`, in the same way. */
  assign(out: NDArray, kernel: FieldKernel, ...operands: unknown[]): NDArray {
    this.call.failsAs(
      ({ message, position }) => this.#failure(message, position.slice(0, this.batch.length)),
      () => void assign(out, kernel as () => never, this.field, ...operands),
    );
    return out;
  }

  requireFinite(values: NDArray): void {
    this.each(requireFinite, values);
  }

  /** Writes `a`'s upper triangle, and zeros below it. */
  keepUpper(out: NDArray, a: NDArray): NDArray {
    const shape = a.shape.slice(-2);
    return this.assign(out, upperPart, a, index(shape, 0), index(shape, 1));
  }

  /** `out` = `left` × `right`, or as the options say. */
  multiply(out: NDArray, left: NDArray, right: NDArray, options?: ProductOptions): NDArray {
    if (out.size > 0) addProductByParts(this.call.job, out, left, transposed(right), options);
    return out;
  }

  /** The array for a result that has `shape` for each matrix. */
  output(shape: Shape, out: unknown, { batch = this.batch, isReal = false }: Placing = {}): NDArray {
    const dtype = isReal ? this.realDType : this.dtype;
    const output = this.call.output([...batch, ...shape], dtype, out as AnyArray | undefined);
    const isFloat = output.dtype === 'float32' || output.dtype === 'float64';
    if (this.#outputs.some((other) => sharesMemory(output, other)))
      throw new MemoryError('OUTPUTS_OVERLAP', `The arrays in \`out\` of ${this.#name} overlap.`);
    if (out !== undefined) this.#outputs.push(output);
    if (isComplexName(output.dtype) || (isFloat && !isComplexName(dtype))) return output;
    throw new DTypeError(
      'BAD_OPTION',
      `The result of ${this.#name} is ${dtype as string}, which \`out\` cannot hold.`,
    );
  }

  #failure(message: string, position: readonly number[]): LinAlgError {
    const code = message.split(' ')[0] as keyof typeof PROBLEMS;
    const which = position.length > 0 ? `matrix [${position.join(', ')}] of the batch` : 'the matrix';
    return new LinAlgError(code, `In ${this.#name}, ${which} ${PROBLEMS[code]}.`, position);
  }
}

export function setIdentity(a: NDArray): NDArray {
  fill(a, 0);
  fill(diagonalOf(a), 1);
  return a;
}
