/** The launches that sort rows of records: an unsigned key, and for `argsort` the position that it came from. */

export interface RecordSpec {
  readonly keyBytes: 4 | 8;
  readonly hasPosition: boolean;
}

export const recordBytes = ({ keyBytes, hasPosition }: RecordSpec): number =>
  keyBytes + (hasPosition ? 4 : 0);

export interface RowsArgs {
  readonly rows: number;
  readonly length: number;
  /** Two areas, each with room for every record. The first holds them at the start. */
  readonly records: number;
  readonly spare: number;
}

export interface WholeRowsArgs extends RowsArgs {
  readonly rowsPerChunk: number;
}

export interface BucketsSpec extends RecordSpec {
  /** There are 2^levels buckets, and at least four. */
  readonly levels: number;
}

export interface BucketsArgs extends RowsArgs {
  /** For each row. */
  readonly pieces: number;
  readonly pieceLength: number;
  /** For each row, a key for each bucket: the splitters as a search tree, with its root at 1. */
  readonly trees: number;
  /** For each piece, an i32 for each bucket: first the bytes of its records, then where its next record goes. */
  readonly cursors: number;
  /** The bucket of each record, in `LABEL_BYTES`. */
  readonly labels: number;
}

export const LABEL_BYTES = 2;
