/** The launches of a matrix product: one packs each operand, and one multiplies. */
import { bytesOf } from '../../array/scalars.js';

export type FloatName = 'float32' | 'float64';

/** A patch of the product is summed in registers: eight of the sixteen that SIMD128 can count on. */
export const PATCH_ROWS = 4;

/** A tile of the product is summed in the thread's scratch memory, which 64 × 64 float64s fill. */
export const TILE_SIDE = 64;

/** A launch's work is a run of units, the same number of them for each matrix of a batch. */
export interface UnitsArgs {
  readonly units: number;
  readonly unitsPerChunk: number;
  /** A matrix's units form a grid, and are numbered along its rows. */
  readonly gridRows: number;
  readonly gridColumns: number;
  readonly batchShape: readonly number[];
}

export interface PackSpec {
  readonly scalar: FloatName;
  readonly panelLines: number;
  readonly batchRank: number;
}

/** A unit is `PACK_DEPTH` elements of one panel: the grid has a column for each panel. Strides are in bytes. */
export interface PackArgs extends UnitsArgs {
  readonly source: number;
  readonly sourceStrides: readonly number[];
  readonly packed: number;
  readonly packedStrides: readonly number[];
  readonly lines: number;
  readonly lineStride: number;
  /** The length of a line. */
  readonly depth: number;
  readonly depthStride: number;
}

/** Short enough that the cache lines which neighbouring panels share are still there, however the source is laid out. */
export const PACK_DEPTH = 64;

export type Update = 'add' | 'sub';

export interface MultiplySpec {
  readonly scalar: FloatName;
  /** With one, each sum starts from the output's own element, and its terms are added or subtracted in order. */
  readonly update?: Update;
  readonly batchRank: number;
}

/** A unit is a tile of the product. The first axis of the batch counts segments of the sums. Strides are in bytes. */
export interface MultiplyArgs extends UnitsArgs {
  readonly left: number;
  readonly leftStrides: readonly number[];
  readonly right: number;
  readonly rightStrides: readonly number[];
  readonly out: number;
  readonly outStrides: readonly number[];
  readonly rowStride: number;
  readonly columnStride: number;
  readonly rows: number;
  readonly columns: number;
  /** The number of terms in each sum, at least 1. */
  readonly depth: number;
  readonly segmentDepth: number;
}

export const PATCH_ROW_BYTES = 32;

export const patchColumns = (scalar: FloatName): number => PATCH_ROW_BYTES / bytesOf(scalar);
