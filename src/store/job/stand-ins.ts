/** The arrays that a job is built on, in place of stored ones and typed arrays. */
import type { Column } from '../../array/column.js';
import type { DType } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import { isTypedArray } from '../../array/scalars.js';
import { SCRATCH, type Job } from '../../engine/job.js';
import type { PlacedCall } from '../../engine/places.js';
import { inArguments } from '../../engine/plain/arguments.js';
import { PlainTypedArray } from '../../engine/plain/plain-array.js';
import type { ChunkStore } from '../formats/index.js';
import { shapeOf, type View } from '../view.js';

/** What a stored array is. Its columns are those of the store from `firstColumn` on. */
export interface Shown {
  readonly store: ChunkStore;
  readonly view: View;
  readonly dtype: DType;
  readonly firstColumn: number;
  readonly mayBeUnfinished: boolean;
}

export interface StoredColumn {
  readonly shown: Shown;
  readonly column: number;
}

/** Wider than any scalar, so that no two stand-ins overlap. */
const SPACING = 16;

export class StandIns {
  readonly args: readonly unknown[];
  readonly #job: Job;
  readonly #given: readonly unknown[];
  readonly #originals = new Map<unknown, unknown>();
  readonly #columns = new Map<number, StoredColumn>();
  readonly #copies = new Map<NDArray, PlainTypedArray>();

  constructor(job: Job, { args, operation }: PlacedCall) {
    this.#job = job;
    this.#given = args;
    this.args = inArguments(args, operation, (given) => {
      const array = isTypedArray(given)
        ? this.#copyOf(new PlainTypedArray(given))
        : this.#hollow({ ...(given as unknown as { shown: Shown }).shown });
      this.#originals.set(array, given);
      return array;
    });
  }

  /** Undefined for a column in the heap. */
  storedAt({ address }: Column): StoredColumn | undefined {
    return this.#columns.get(address);
  }

  copyIn(): void {
    for (const [array, plain] of this.#copies) {
      plain.requireUnchanged();
      plain.copyTo(array.elements());
    }
  }

  copyBack(isWritten: (array: NDArray) => boolean): void {
    for (const [array, plain] of this.#copies) {
      if (!isWritten(array)) continue;
      plain.requireUnchanged();
      plain.copyFrom(array.elements());
    }
  }

  /** What the caller passed, if the operation returned what stood for it. */
  resultFor(result: unknown): unknown {
    if (typeof result !== 'object') return result;
    return this.#originals.get(result) ?? this.#given[this.args.indexOf(result)] ?? result;
  }

  /** Each use of an array gets addresses of its own, below the heap, by which its columns are known again. */
  #hollow(shown: Shown): NDArray {
    const [layout, shape] = [layoutOf(shown.dtype), shapeOf(shown.view)];
    const addresses = layout.columns.map((_, own) => {
      const address = -SPACING * (this.#columns.size + 1);
      this.#columns.set(address, { shown, column: shown.firstColumn + own });
      return address;
    });
    const strides = shape.map(() => 0);
    return new NDArray({
      host: this.#job.engine,
      storage: { ...SCRATCH },
      layout,
      addresses,
      shape,
      strides,
    });
  }

  #copyOf(plain: PlainTypedArray): NDArray {
    const known = [...this.#copies].find(([, { given }]) => given === plain.given);
    const array = known?.[0] ?? this.#job.temporary(plain.shape, plain.scalar);
    this.#copies.set(array, plain);
    return array;
  }
}
