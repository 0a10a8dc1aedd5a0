/**
 * Shares a QR iteration among threads. The vectors are cut into slabs of columns, and each slab runs the whole
 * iteration on its own copy of the two diagonals. That costs little beside rotating the vectors, and needs no barrier.
 */
import type { NDArray } from '../../array/ndarray.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { along } from '../../ops/loops/along.js';
import { columnsOf, diagonalOf, part, transposed, vector } from './views.js';
import { setIdentity, type Workspace } from './workspace.js';

const MAX_WIDTH = 160;
const LANES = 8;

export class Slabs {
  /** The real diagonal, and the entries beside it with a 0 after them. Both change as the iteration runs. */
  readonly d: NDArray;
  readonly e: NDArray;
  /** The same as operands, with a position for each slab. */
  readonly diagonals: unknown[];
  readonly #space: Workspace;
  readonly #count: number;

  /** `offset` says on which side of the diagonal of `band` the other entries are. */
  constructor(space: Workspace, band: NDArray, offset: 1 | -1) {
    const n = columnsOf(band);
    const real = space.isComplex ? (band as NDArray<'complex128'>).field('re') : band;
    this.#space = space;
    // A power of two shares out evenly on most machines.
    this.#count = 2 ** Math.max(0, Math.ceil(Math.log2(n / MAX_WIDTH)));
    const [d, e] = [0, 1].map(() => space.array([this.#count, n], { isReal: true }));
    copy(d, diagonalOf(real).view('...', null, ':'));
    copy(part(e, [0, n - 1]), diagonalOf(real, offset).view('...', null, ':'));
    fill(part(e, [n - 1]), 0);
    [this.d, this.e] = [d.view('...', 0, ':'), e.view('...', 0, ':')];
    this.diagonals = [vector(d), vector(e)];
  }

  /** An identity matrix: its `rows` as an operand, and the same as `columns` of an array. */
  identity(): { rows: unknown; columns: NDArray } {
    const [n, count] = [columnsOf(this.d), this.#count];
    const width = count === 1 ? n : Math.ceil(n / count / LANES) * LANES;
    const all = setIdentity(this.#space.array([n, count * width], { isReal: true }));
    return {
      rows: along(all.reshape([...all.shape.slice(0, -1), count, width]), [-3, -1]),
      columns: transposed(part(all, [0, n])),
    };
  }
}
