/** The launches that add amounts to bins. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { ElementRoutines, NestArgs, NestSpec } from './nests.js';

/** The types that scattered amounts are added in. */
export type TotalType = 'float64' | 'int32' | 'int64';

/** Narrow integers wrap, so adding in 32 bits and dropping the upper ones at the end gives the same. */
export function totalTypeFor(scalar: ScalarName): TotalType {
  if (scalar === 'float64' || scalar === 'float32' || scalar === 'uint8c') return 'float64';
  return scalar === 'int64' || scalar === 'uint64' ? 'int64' : 'int32';
}

export interface BinsArgs extends NestArgs {
  /** For each total: the address of the first chunk's table, and the length of a table in whole vectors' bytes. */
  readonly tables: readonly number[];
  readonly tableBytes: readonly number[];
}

export interface BinsSpec {
  readonly nest: NestSpec;
  /** They give a bin's i32 number, and then an amount for each of `totals`. */
  readonly routines: ElementRoutines;
  readonly totals: readonly TotalType[];
  readonly lanes: number;
  /** And not only once a row. */
  readonly pollsEachStep: boolean;
}

export const BUCKETS = 256;

/** A piece's directory holds, for each bucket, the address at which its records end. */
export const DIRECTORY_BYTES = 4 * BUCKETS;

export const BIN_BYTES = 4;

/** For a 64-bit column: the fault that a sum out of its range raises, and how its amounts are read. */
export interface OverflowCheck {
  readonly fault: number;
  readonly amounts: 'int64' | 'uint64';
}

export interface OrderedSpec {
  /** The columns of the output. */
  readonly scalars: readonly ScalarName[];
  /** Whether one amount serves every element. */
  readonly isUniform: boolean;
  readonly checks: readonly (OverflowCheck | undefined)[];
}

export interface OrderedArgs {
  readonly count: number;
  /** The addresses of each element's i32 bin, and of its amount for each column. */
  readonly bins: number;
  readonly amounts: readonly number[];
  /** The address of each column of the output, and how many elements apart its bins lie. */
  readonly outputs: readonly number[];
  readonly stride: number;
}

export interface GroupedArgs extends OrderedArgs {
  readonly pieces: number;
  readonly pieceLength: number;
  /** A bin's bucket is its number shifted right by this. */
  readonly shift: number;
  readonly records: number;
  readonly directories: number;
}

/** A record is a bin and, unless they are uniform, its amounts. */
export function recordLayout({ scalars, isUniform }: OrderedSpec): { offsets: number[]; bytes: number } {
  let bytes = BIN_BYTES;
  const offsets = scalars.map((scalar) => {
    const offset = bytes;
    if (!isUniform) bytes += bytesOf(totalTypeFor(scalar));
    return offset;
  });
  return { offsets, bytes };
}
