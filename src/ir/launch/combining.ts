/** The launches that combine elements: reductions and scans. Their specs fix the order of every float operation. */
import type { ScalarName } from '../../array/scalars.js';
import type { Routine, Type } from '../ir.js';
import type { ElementRoutines, NestSpec } from './nests.js';

/** A routine that takes two states names their values `a 0`, `a 1`, ... and `b 0`, `b 1`, ... */
export const stateKey = (side: 'a' | 'b', index: number): string => `${side} ${index}`;

export const scalarHolding = (type: Type): ScalarName =>
  type === 'f64' ? 'float64' : type === 'f32' ? 'float32' : type === 'i64' ? 'int64' : 'int32';

export interface ReductionRoutines {
  /** Gives a run of one element. */
  readonly element: ElementRoutines;
  readonly emptyRun: Routine;
  /** Two runs into one. */
  readonly combine: Routine;
  readonly emptyTotal: Routine;
  /** A total, then a run, into a total. */
  readonly absorb: Routine;
  /** A total into what is stored: output `i` goes to stream `i`. */
  readonly finish: Routine;
}

export interface ReductionShape {
  /** How many outer axes are kept. The reduced ones follow. */
  readonly keptAxes: number;
  /** Whether the innermost axis is kept too, so that each lane has a result of its own. */
  readonly keepsInner: boolean;
  readonly lanes: number;
  /** How many vectors, or rows of them, a step combines in a tree. A power of two. */
  readonly branches: number;
  /** How many steps a run combines before the total takes it. */
  readonly stepsInRun: number;
}

/** What each result keeps in scratch memory when lanes have a result each: a run, then a total. */
export const parkedAcross = ({ emptyRun, emptyTotal }: ReductionRoutines): Routine => ({
  steps: [],
  outputs: [...emptyRun.outputs, ...emptyTotal.outputs],
});

/** A reduction that takes its elements one after another, as a plain loop does. */
export interface OrderedRoutines {
  /** The state for no elements. */
  readonly start: Routine;
  /** A state, and the element at hand, into the next state. */
  readonly next: ElementRoutines;
  /** A state into what is stored: output `i` goes to stream `i`. */
  readonly finish: Routine;
}

export type OrderedShape = Pick<ReductionShape, 'keptAxes' | 'keepsInner' | 'lanes'>;

export interface ScanRoutines {
  /** The state for one element. */
  readonly element: Routine;
  /** Two states into one. Or, in a scan that is `ordered`, a state and the element at hand. */
  readonly combine: Routine;
  /** Only whole lines are then scanned, an element at a time, and `element` serves only the first. */
  readonly ordered: boolean;
  /** The state for all the segments before this one. */
  readonly carry: Routine;
  /** A state into what is stored: output `i` goes to stream `i`. */
  readonly finish: Routine;
}

export interface ScanShape {
  /** `whole` scans lines that are not cut; `totals` and `carried` are the two passes over segments. */
  readonly pass: 'whole' | 'totals' | 'carried';
  /** Whether the innermost axis runs across the lines, and the next along them. If not, the innermost runs along. */
  readonly across: boolean;
  /** Across: the lines in a vector. Along: the elements that are combined before they join the running state. */
  readonly step: number;
}

export interface CombiningSpec<Routines, Shape> {
  readonly nest: NestSpec;
  readonly routines: Routines;
  readonly shape: Shape;
  /** How many states a tile may keep side by side in the thread's scratch memory. */
  readonly maxAcross: number;
}

/**
 * A step combines `branches` vectors in pairs, in order, and joins them to the run. Where lanes share a result, the
 * run's groups of `MIN_LANES` are then combined in pairs, and last the lanes of that one group.
 */
export type ReductionSpec = CombiningSpec<ReductionRoutines, ReductionShape>;
export type OrderedReductionSpec = CombiningSpec<OrderedRoutines, OrderedShape>;
export type ScanSpec = CombiningSpec<ScanRoutines, ScanShape>;
