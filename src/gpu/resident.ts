/**
 * How an array lies on the device: column after column, each dense, with a word for a narrow scalar.
 * To the engine it is an `NDArray` whose addresses count from `base`, at which there is nothing in the heap.
 */
import type { DType } from '../array/dtype.js';
import { layoutOf, type Layout } from '../array/layout.js';
import { NDArray } from '../array/ndarray.js';
import { bytesOf, type ScalarName } from '../array/scalars.js';
import { denseStrides, formatShape, MAX_ARRAY_SIZE, sizeOf, type Shape } from '../array/shape.js';
import { wordsOf } from '../backends/webgpu/index.js';
import { ShapeError } from '../errors.js';
import type { Memory, Span } from './memory.js';
import type { Workshop } from './workshop.js';

/** Past the heap, and past any placeholder for an address in it. */
const FIRST_BASE = 2 ** 44;

export const isOnDevice = (address: number): boolean => address >= FIRST_BASE;

export class Resident {
  readonly memory: Memory;
  /** The whole array. */
  readonly array: NDArray;
  /** How many addresses it takes. */
  readonly extent: number;
  readonly #layout: Layout;
  readonly #pitch: number;
  readonly #starts: number[] = [];

  constructor(workshop: Workshop, shape: Shape, dtype: DType) {
    const [layout, size] = [layoutOf(dtype), sizeOf(shape)];
    if (Math.max(size, ...shape) > MAX_ARRAY_SIZE)
      throw new ShapeError(
        'TOO_LARGE',
        `An array has at most ${MAX_ARRAY_SIZE} elements; ${formatShape(shape)} is too large.`,
      );
    let words = 0;
    for (const { scalar } of layout.columns) {
      this.#starts.push(words);
      words += size * wordsOf(scalar);
    }
    this.#layout = layout;
    this.#pitch = 8 * (size + 1);
    this.extent = this.#pitch * layout.columns.length;
    this.memory = workshop.memory(words);
    this.array = new NDArray({
      host: workshop.engine,
      storage: this.memory,
      owner: this.memory,
      layout,
      addresses: layout.columns.map((_, i) => FIRST_BASE + i * this.#pitch),
      shape: [...shape],
      strides: denseStrides(shape),
    });
  }

  /** The column that an address of `array` is in, and the address's own word. */
  columnAt(address: number): Span & { word: number; scalar: ScalarName } {
    const column = Math.floor((address - FIRST_BASE) / this.#pitch);
    const [start, { scalar }] = [this.#starts[column], this.#layout.columns[column]];
    const element = (address - this.array.addresses[column]) / bytesOf(scalar);
    const each = wordsOf(scalar);
    return {
      memory: this.memory,
      start,
      words: this.array.size * each,
      word: start + element * each,
      scalar,
    };
  }

  /** Of each column of a contiguous view. */
  spansOf({ addresses, size }: NDArray): Span[] {
    if (size === 0) return [];
    return addresses.map((address) => {
      const { memory, word, scalar } = this.columnAt(address);
      return { memory, start: word, words: size * wordsOf(scalar) };
    });
  }
}

/** The residents of one job, each moved to addresses of its own, so that the engine sees which arrays overlap. */
export class AddressSpace {
  readonly #offsets = new Map<Resident, number>();
  #end = 0;

  get residents(): Resident[] {
    return [...this.#offsets.keys()];
  }

  /** `view`, of `resident`, as the job sees it. */
  enter(resident: Resident, view = resident.array): NDArray {
    if (!this.#offsets.has(resident)) {
      this.#offsets.set(resident, this.#end);
      this.#end += resident.extent;
    }
    const offset = this.#offsets.get(resident)!;
    return view.derive(
      view,
      view.addresses.map((address) => address + offset),
    );
  }

  columnAt(address: number): ReturnType<Resident['columnAt']> {
    const [resident, offset] = [...this.#offsets].findLast(([, offset]) => FIRST_BASE + offset <= address)!;
    return resident.columnAt(address - offset);
  }
}
