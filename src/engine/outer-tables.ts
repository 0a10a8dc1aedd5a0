/** Puts the arrays that a kernel reaches by outer names, or inside objects, where its code can read them. */
import { NDArray } from '../array/ndarray.js';
import { bytesOf, TYPED_ARRAYS, type TypedArray } from '../array/scalars.js';
import type { OuterValues } from '../frontend/trace/host-reads.js';
import type { Heap } from '../memory/heap.js';
import type { Job } from './job.js';

type TypedArrayClass = new (buffer: ArrayBufferLike, offset: number, length: number) => TypedArray;

const slotsOf = ({ addresses, shape, strides }: NDArray): number[] => [
  ...addresses.map((address) => address | 0),
  ...shape,
  ...strides,
];

export class OuterTables {
  /** Whether any is a Broadside array. */
  readonly holdsArrays: boolean;
  readonly #heap: Heap;
  /** For each table, what its slots hold. */
  readonly #places: readonly (readonly number[])[];
  /** Whether it is an operand too, which the operation brings up to date. */
  readonly #isOperand: readonly boolean[];

  /** Writes where the tables lie into `numbers`. */
  constructor(job: Job, numbers: OuterValues) {
    const tables = numbers.tables!;
    this.#heap = job.engine.heap;
    this.holdsArrays = tables.some(({ value, standIn = value }) => standIn instanceof NDArray);
    this.#isOperand = tables.map(({ standIn }) => standIn !== undefined);
    this.#places = tables.map(({ value, scalar, standIn = value }) =>
      standIn instanceof NDArray
        ? slotsOf(job.use(standIn as NDArray, 'An outer array')).slice(0, scalar ? 1 : undefined)
        : [job.table(Math.max(1, (value as TypedArray).length) * bytesOf(scalar!)) | 0],
    );
    this.fill(numbers);
  }

  /** Copies the plain and typed arrays of a call. Returns false if one of its Broadside arrays lies elsewhere. */
  fill(numbers: OuterValues): boolean {
    return numbers.tables!.every(({ value, slot, scalar }, i) => {
      const place = this.#places[i];
      place.forEach((number, n) => ((numbers as number[])[slot + n] = number));
      if (this.#isOperand[i]) return true;
      if (value instanceof NDArray)
        return (
          !value.disposed &&
          value.host.heap === this.#heap &&
          slotsOf(value as NDArray).every((number, n) => number === place[n])
        );
      const { length } = value as TypedArray;
      new (TYPED_ARRAYS[scalar!] as TypedArrayClass)(this.#heap.view.buffer, place[0] >>> 0, length).set(
        value as never,
      );
      return true;
    });
  }
}
