/** The launches that move marked elements together, in order. A chunk is a segment of the elements. */

export const WORD_BITS = 32;

/** The columns of a packed result are a multiple of this many elements long, which keeps them all aligned. */
export const COLUMN_UNIT = 8;

export interface CompactionArgs {
  readonly size: number;
  readonly segments: number;
  readonly wordsPerSegment: number;
  /** The address of a byte, 0 or 1, for each element; with room for a whole last word. */
  readonly marks: number;
  /** The address of a bit for each element, set if it is kept. */
  readonly words: number;
  /** The address of an i32 for each segment: how many it keeps. */
  readonly counts: number;
  /** The address of each column. */
  readonly sources: readonly number[];
  /** In place: of each column's spill area. Otherwise just one address, at which the result's columns start. */
  readonly targets: readonly number[];
}

export interface CompactionSpec {
  /** The bytes of each column's scalar. */
  readonly widths: readonly number[];
}
