/** What the stages of a matrix product share: the sizes of its blocks, and the walk over a batch. */
import { bytesOf } from '../../array/scalars.js';
import { when, type Code } from '../encode/code.js';
import { VECTOR_BYTES, i32 } from '../encode/instructions.js';
import { at, field, item, minUnsigned } from '../spans.js';
import type { StageBuilder } from '../stage.js';
import type { Local } from '../encode/module.js';

export type FloatName = 'float32' | 'float64';

/** A patch of the product is summed in registers: eight of the sixteen that SIMD128 can count on. */
export const PATCH_ROWS = 4;
export const PATCH_VECTORS = 2;

export const patchColumns = (scalar: FloatName): number => (PATCH_VECTORS * VECTOR_BYTES) / bytesOf(scalar);

/** A tile of the product is summed in the thread's scratch memory, which 64 × 64 float64s fill. */
export const TILE_SIDE = 64;

/** A stage's work is a run of units, the same number of them for each matrix of a batch. */
export interface UnitsPlan {
  readonly units: number;
  readonly unitsPerChunk: number;
  /** A matrix's units form a grid, and are numbered along its rows. */
  readonly gridRows: number;
  readonly gridColumns: number;
  readonly batchShape: readonly number[];
}

export interface Unit {
  readonly batchIndex: readonly Local[];
  readonly gridRow: Local;
  readonly gridColumn: Local;
  /** The address of this unit's matrix, given the first one's and the bytes from one to the next along each axis. */
  readonly matrix: (start: Code, strideAlong: (axis: number) => Code) => Code;
}

export function forEachUnit<Plan extends UnitsPlan>(
  stage: StageBuilder<Plan>,
  batchRank: number,
  body: (unit: Unit) => Code,
): Code {
  const { fn, prologue } = stage;
  const argument = (name: Exclude<keyof UnitsPlan, 'batchShape'>): Code =>
    stage.argument(field<UnitsPlan>(name));
  const perChunk = argument('unitsPerChunk');
  const first = fn.hold(prologue, i32.mul(stage.chunk, perChunk));
  const end = fn.hold(prologue, minUnsigned(i32.add(first, perChunk), argument('units')));
  const batch = Array.from({ length: batchRank }, (_, axis) =>
    stage.argument(item<UnitsPlan>('batchShape', axis)),
  );
  const extents = [...batch, argument('gridRows'), argument('gridColumns')];

  // Division finds the chunk's first unit; from there the indices count on like an odometer.
  const rest = fn.hold(prologue, first);
  const indices = extents.map(() => fn.local());
  for (let axis = extents.length - 1; axis >= 0; axis--)
    prologue.push(
      indices[axis].set(i32.rem_u(rest, extents[axis])),
      rest.set(i32.div_u(rest, extents[axis])),
    );
  const countOn = indices.reduce<Code>(
    (carry, index, axis) =>
      when(i32.eq(index.tee(i32.add(index, 1)), extents[axis]), [index.set(i32.const(0)), carry]),
    [],
  );
  const unit: Unit = {
    batchIndex: indices.slice(0, batchRank),
    gridRow: indices[batchRank],
    gridColumn: indices[batchRank + 1],
    matrix: (start, strideAlong) =>
      batch.reduce((address, _, axis) => at(address, indices[axis], strideAlong(axis)), start),
  };
  return fn.count(first, end, () => [body(unit), countOn, stage.poll()]);
}
