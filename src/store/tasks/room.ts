/** The heap memory of one pass. It is all taken before the first chunk is read, and given back together. */
import { allocate } from '../../array/allocate.js';
import type { Column } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { Resource } from '../../array/scope.js';
import { denseStrides, sizeOf, type Shape } from '../../array/shape.js';
import type { Engine } from '../../engine/engine.js';
import { allocateChunk, type ChunkStore } from '../formats/index.js';
import { Stages } from './stages.js';

export class Room extends Resource {
  readonly engine: Engine;
  readonly #arrays: NDArray[] = [];
  readonly #stages: Stages[] = [];

  constructor(engine: Engine) {
    super();
    this.engine = engine;
  }

  columns(shape: Shape, scalars: readonly ScalarName[]): Column[] {
    return scalars.map((scalar) =>
      this.#keep(allocate(this.engine, shape, scalar, { owner: this })).column(0),
    );
  }

  chunk(store: Pick<ChunkStore, 'chunks' | 'order' | 'dtype'>): NDArray {
    return this.#keep(allocateChunk(this.engine, store, { owner: this }));
  }

  stages(): Stages {
    return this.#stages[this.#stages.push(new Stages(this.engine)) - 1];
  }

  dispose(): void {
    for (const stages of this.#stages) stages.dispose();
    for (const { storage } of this.#arrays.splice(0)) storage.dispose();
  }

  /** @internal */
  needs(): Resource[] {
    return [this];
  }

  #keep(array: NDArray): NDArray {
    this.#arrays.push(array);
    return array;
  }
}

/** The start of each column's memory, as a dense array of `shape`. */
export const asDense = (columns: readonly Column[], shape: Shape): Column[] =>
  columns.map((column) => ({ ...column, shape, strides: denseStrides(shape) }));

export const bytesIn = (scalars: readonly ScalarName[], shape: Shape): number =>
  sizeOf(shape) * scalars.reduce((bytes, scalar) => bytes + bytesOf(scalar), 0);

/** The bytes of a dense column. The heap's growth may end the view, so use it at once. */
export const viewBytes = ({ heap }: Engine, { address, scalar, shape }: Column): Uint8Array =>
  new Uint8Array(heap.buffer, address, bytesIn([scalar], shape));

export function concatenated(parts: readonly Uint8Array[]): Uint8Array {
  const all = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (all.set(part, at), at + part.length), 0);
  return all;
}
