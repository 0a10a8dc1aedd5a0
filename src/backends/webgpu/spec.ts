/**
 * A launch, as a shader sees it. Memory is 32-bit words: a narrow scalar fills one, and a 64-bit one two. A shader has
 * a few bindings, of one page each, and word `w` is in binding `w >> pageShift`. An address of the IR is its word
 * times the scalar's bytes for each word, so that the front end's arithmetic on addresses holds.
 */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { OrderedRoutines, ReductionRoutines } from '../../ir/launch/combining.js';
import type { Axis, ElementRoutines, NestSpec } from '../../ir/launch/nests.js';

export const wordsOf = (scalar: ScalarName): number => (bytesOf(scalar) === 8 ? 2 : 1);

export const addressShiftOf = (scalar: ScalarName): number => Math.min(2, Math.log2(bytesOf(scalar)));

/** In a reduction, the kept axes come first. */
export type Work =
  | { readonly kind: 'elementwise'; readonly routines: ElementRoutines }
  | { readonly kind: 'orderedReduction'; readonly routines: OrderedRoutines; readonly keptAxes: number }
  | {
      readonly kind: 'reduction';
      readonly routines: ReductionRoutines;
      readonly keptAxes: number;
      readonly commutative: boolean;
    };

/** The name of a stream's memory, among those of the IR's buffers. */
export const streamName = (stream: number): string => `stream ${stream}`;

/** All that a shader's text depends on. */
export type ShaderSpec = Work & {
  readonly nest: NestSpec;
  /** The threads in a workgroup: a power of two. */
  readonly threads: number;
  readonly pageShift: number;
  readonly isWritable: readonly boolean[];
  /** The bindings that each stream and each buffer of the IR may lie in. */
  readonly bindings: Readonly<Record<string, readonly number[]>>;
  /** The inputs whose numbers have a fraction. */
  readonly fractions: readonly string[];
};

/** How a reduction's workgroup shares out its results. */
export interface Sharing {
  /** The threads that work on one result: a power of two. */
  readonly lanes: number;
  /** Whether those are neighbours. If not, neighbours have neighbouring results. */
  readonly areAdjacent: boolean;
  /** The elements that each takes. */
  readonly run: number;
  /** From the outputs of one row of workgroups to those of the next, in elements. */
  readonly pieceStride: number;
}

/** The numbers of one dispatch. Starts and strides are in words, or counts. */
export interface ShaderArgs {
  readonly axes: readonly Omit<Axis, 'tile'>[];
  readonly starts: readonly number[];
  readonly numbers: readonly number[];
  readonly values: readonly number[];
  readonly sharing?: Sharing;
  /** Is reported with a fault. */
  readonly stage: number;
}

export interface Shader {
  readonly code: string;
  /** Each word of its uniform buffer. */
  readonly words: readonly ((args: ShaderArgs) => number)[];
  readonly mayFail: boolean;
}

/** Binding 0 is the uniform buffer, and binding 1 the status. */
export const FIRST_PAGE_BINDING = 2;

/** The words of the status buffer. Once `stopped` is set, no dispatch does anything. A detail is a float64. */
export const Status = { stopped: 0, rounds: 1, stage: 2, fault: 3, details: 4, words: 128 } as const;

/** Why the work has stopped. */
export const Stop = { failed: 1, finished: 2 } as const;

/** Faults of the back end's own, numbered apart from those of a trace. */
export const OwnFault = { counter: 0x7fffffff, scratch: 0x7ffffffe } as const;

/** What one thread may allocate. WGSL promises twice this for all of a thread's variables. */
export const SCRATCH_BYTES = 4096;
