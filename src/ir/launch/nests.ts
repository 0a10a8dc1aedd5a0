/** What a loop nest is told. Its code depends on a `NestSpec` alone; sizes and addresses arrive in `NestArgs`. */
import type { ScalarName } from '../../array/scalars.js';
import type { Routine } from '../ir.js';

/** Something that moves with the loops: a column's address, or a counter such as an index. */
export interface StreamSpec {
  /** Counters are their own value, of 32 or 64 bits. */
  readonly holds: ScalarName | 'counter' | 'wideCounter';
  /** How it moves along the innermost axis. */
  readonly step: 'still' | 'contiguous' | 'strided';
  /** An earlier stream that is always at the same address, as in an update in place. */
  readonly twin?: number;
  /** Whether its address counts from the thread's scratch memory. */
  readonly inScratch?: boolean;
  /** Whether the routine takes the element's address, and not its value. */
  readonly byAddress?: boolean;
}

/** Where an IR input comes from: a stream, one of the launch's numbers, or a kernel's run-time value. */
export interface InputSpec {
  readonly from: 'stream' | 'number' | 'value';
  readonly index: number;
}

/** Each tile of the stream `from` is turned into the stream `to`, in scratch memory. */
export interface Transposition {
  readonly from: number;
  readonly to: number;
}

export interface NestSpec {
  readonly rank: number;
  readonly streams: readonly StreamSpec[];
  readonly inputs: Readonly<Record<string, InputSpec>>;
  readonly valueSlots: number;
  readonly transpositions?: readonly Transposition[];
  /** The stream of each of the launch's patterns. */
  readonly patterns?: readonly number[];
}

/** The computation for one element. */
export interface ElementRoutines {
  readonly interior: Routine;
  /** Only for a stencil: the same, for any element, with the border's rule applied. */
  readonly edge?: Routine;
}

export interface Axis {
  readonly extent: number;
  /** The extent of one tile. */
  readonly tile: number;
  /** For each stream: bytes, or counts, from one element to the next. */
  readonly strides: readonly number[];
  /** For each stream: from one tile to the next, where that is not `tile` strides. */
  readonly tileStrides?: readonly (number | undefined)[];
  /** The positions whose stencil stays inside its array. */
  readonly interior?: readonly [start: number, end: number];
}

/** A short row that each chunk repeats into `stream`, in scratch memory. */
export interface Pattern {
  readonly stream: number;
  readonly source: number;
  readonly stride: number;
  /** The row's length. */
  readonly period: number;
}

/** Where routines allocate. A thread's part starts `stride` bytes on for each number of its seat. */
export interface ArenaArgs {
  readonly address: number;
  readonly stride: number;
  readonly bytes: number;
}

export interface NestArgs {
  readonly arena?: ArenaArgs;
  /** Outermost first. */
  readonly axes: readonly Axis[];
  /** For each stream: its address, or count, at the first element. */
  readonly starts: readonly number[];
  readonly numbers: readonly number[];
  readonly tilesPerChunk: number;
  /** Whether computing an element twice is harmless, so that a row's last vector may overlap the one before. */
  readonly repeatable: boolean;
  readonly patterns?: readonly Pattern[];
}

export const tilesAlong = ({ extent, tile }: Axis): number => Math.max(1, Math.ceil(extent / tile));

export const tileCount = (axes: readonly Axis[]): number =>
  axes.reduce((count, axis) => count * tilesAlong(axis), 1);

export const chunkCount = (args: NestArgs): number => Math.ceil(tileCount(args.axes) / args.tilesPerChunk);

/** Every type then fills whole vectors. */
export const MIN_LANES = 4;

/** The side of the squares that are turned in registers. */
export const SQUARE_SIDE = 4;

/** From one row of a copy to the next. */
export const TURNED_ROW_BYTES = 256;

/** Output `i` of the routines goes to stream `i`. */
export interface ElementwiseSpec {
  readonly nest: NestSpec;
  readonly routines: ElementRoutines;
  /** How many elements a step takes. */
  readonly lanes: number;
}
