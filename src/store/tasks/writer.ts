/** Writes a view's elements one chunk at a time. What the view leaves of a chunk is read first, and so is kept. */
import type { Column } from '../../array/column.js';
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import type { ScalarName } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import type { ChunkStore } from '../formats/index.js';
import { partOf, reachOf, wholeView, type Box } from '../view.js';
import { ChunkCache } from './chunk-cache.js';
import { gather } from './gather.js';
import { boxIn } from './launches.js';
import type { Part } from './pass.js';
import { bytesIn, type Room } from './room.js';
import type { Stages } from './stages.js';

export const scalarsOf = ({ dtype }: ChunkStore): ScalarName[] =>
  layoutOf(dtype).columns.map(({ scalar }) => scalar);

const cellShapeOf = ({ writeChunks, shape }: ChunkStore): number[] =>
  writeChunks.map((extent, axis) => Math.min(extent, shape[axis]));

/** Whether `box` of the part is made of whole chunks. */
function coversChunks(store: ChunkStore, { view, columns }: Part, box: Box): boolean {
  const isWhole = reachOf(partOf(view, box)).every(({ least, most, count }, axis) => {
    const chunk = store.writeChunks[axis];
    const endsWithChunk = (most + 1) % chunk === 0 || most + 1 === store.shape[axis];
    return chunk === 1 || (count === most - least + 1 && least % chunk === 0 && endsWithChunk);
  });
  return isWhole && columns.length === scalarsOf(store).length;
}

/** The heap memory that a `Writer` takes. */
export function writerBytes(store: ChunkStore, part: Part, domain: Box): number {
  const scalars = scalarsOf(store);
  return (
    bytesIn(scalars, cellShapeOf(store)) +
    (coversChunks(store, part, domain) ? 0 : bytesIn(scalars, store.chunks))
  );
}

export interface Draft {
  /** Where the box's elements go. */
  readonly columns: readonly Column[];
  write(): Promise<void>;
}

export class Writer {
  readonly #stages: Stages;
  readonly #store: ChunkStore;
  readonly #part: Part;
  readonly #cell: NDArray;
  readonly #before: ChunkCache;

  /** `domain` is all of the part that will be written. */
  constructor(room: Room, store: ChunkStore, part: Part, domain: Box) {
    this.#stages = room.stages();
    this.#store = store;
    this.#part = part;
    this.#cell = room.chunk({ chunks: cellShapeOf(store), order: store.order, dtype: store.dtype });
    this.#before = new ChunkCache(room, store, coversChunks(store, part, domain) ? 0 : 1);
  }

  /** `box` is all that is written of one chunk. The draft lasts until the next is opened. */
  async open(box: Box, signal?: AbortSignal): Promise<Draft> {
    const [store, part] = [this.#store, this.#part];
    const { origin, axes } = partOf(part.view, box);
    const index = origin.map((position, axis) => Math.floor(position / store.writeChunks[axis]));
    const starts = index.map((at, axis) => at * store.writeChunks[axis]);
    const shape = starts.map((start, axis) => Math.min(store.writeChunks[axis], store.shape[axis] - start));
    const cell = this.#cell.derive({ shape, strides: this.#cell.strides });
    if (!coversChunks(store, part, box)) {
      const room = cell.columns();
      const source = this.#before.of(range(room.length));
      const request = { source, view: wholeView(store.shape), box: { starts, shape }, room, mustCopy: true };
      await gather(this.#stages, request, signal);
    }
    const inCell = { starts: origin.map((position, axis) => position - starts[axis]), shape: box.shape };
    const strides = axes.map(({ along, step }) => (along < 0 ? 0 : step * cell.strides[along]));
    return {
      columns: part.columns.map((column) => ({ ...boxIn(cell.column(column), inCell), strides })),
      write: () => store.write(index, cell, signal),
    };
  }
}
