/** One pass over stored arrays, as plain data: traced routines, where their inputs come from, and how it is cut. */
import type { Column } from '../../array/column.js';
import type { Scalar, ScalarName } from '../../array/scalars.js';
import type { Shape } from '../../array/shape.js';
import type { Stream } from '../../engine/layout/binding.js';
import type { Routine } from '../../ir/ir.js';
import { scalarHolding, type OrderedRoutines, type ReductionRoutines } from '../../ir/launch/combining.js';
import type { TotalType } from '../../ir/launch/scatter.js';
import type { ChunkStore } from '../formats/index.js';
import type { Box, View } from '../view.js';
import type { Cuts } from './cuts.js';

/** Columns of a store, as a view shows them. */
export interface Part {
  readonly store: number;
  readonly view: View;
  readonly columns: readonly number[];
}

export interface Halo {
  /** For each axis: the least offset that is read, and the greatest. */
  readonly least: readonly number[];
  readonly most: readonly number[];
  /** A constant has a value for each column. With 'skip', the halo ends at the array's edge. */
  readonly border: 'clamp' | 'wrap' | 'reflect' | 'skip' | readonly Scalar[];
}

/** An operand of which each task gathers its own block. With a `store` of −1, `columns` are places in `memory`. */
export interface Block extends Part {
  readonly halo?: Halo;
}

export type Input =
  | { readonly kind: 'number'; readonly number: number }
  /** Its value at the pass's first position. */
  | { readonly kind: 'counter'; readonly stream: Stream }
  | { readonly kind: 'address' | 'element'; readonly memory: number }
  /** For a stencil with computed offsets, to which its block is the array. `index` is a column's, or else an axis. */
  | {
      readonly kind: 'inBlock';
      readonly block: number;
      readonly is: 'address' | 'extent' | 'stride' | 'position';
      readonly index: number;
    }
  /** `column` counts among the block's own. */
  | {
      readonly kind: 'block';
      readonly block: number;
      readonly column: number;
      readonly shift?: readonly number[];
    };

export type Work =
  /** The outputs go to the columns of `targets` in turn, and then to the places `into` of `memory`. */
  | {
      readonly kind: 'elementwise';
      readonly routine: Routine;
      readonly isScalar: boolean;
      readonly targets: readonly Part[];
      readonly into: readonly number[];
    }
  /** Both sets of routines finish with the total itself. */
  | {
      readonly kind: 'reduction';
      readonly axes: readonly number[];
      readonly split: ReductionRoutines;
      readonly gather: ReductionRoutines;
      readonly commutative: boolean;
    }
  /** The routines take their state from the inputs `b 0`, `b 1`, …, and finish with the state itself. */
  | { readonly kind: 'ordered'; readonly axes: readonly number[]; readonly routines: OrderedRoutines }
  | {
      readonly kind: 'bins';
      readonly routine: Routine;
      readonly bins: number;
      readonly totals: readonly TotalType[];
    };

export interface Pass<Store = ChunkStore> {
  readonly work: Work;
  readonly stores: readonly Store[];
  /** The operands that are in the heap. */
  readonly memory: readonly Column[];
  readonly blocks: readonly Block[];
  readonly inputs: ReadonlyMap<string, Input>;
  /** The kernel's run-time values, and those of them that are the address of a place in `memory`. */
  readonly values: readonly number[];
  readonly addresses: readonly (readonly [slot: number, memory: number])[];
  readonly allocates: boolean;
  /** The positions to compute. */
  readonly domain: Box;
  readonly cuts: readonly Cuts[];
}

export const targetsOf = ({ work }: Pass<unknown>): readonly Part[] =>
  work.kind === 'elementwise' ? work.targets : [];

/** Those that run for each element. */
export function elementRoutinesOf(work: Work): Routine[] {
  if (work.kind === 'reduction') return [work.split.element.interior, work.split.combine];
  return [work.kind === 'ordered' ? work.routines.next.interior : work.routine];
}

/** The columns of a partial result. */
export function stateOf(work: Work): readonly ScalarName[] {
  if (work.kind === 'elementwise') return [];
  if (work.kind === 'bins') return work.totals;
  const { outputs } = work.kind === 'reduction' ? work.split.emptyTotal : work.routines.start;
  return outputs.map(({ type }) => scalarHolding(type));
}

/** The shape of the partial result of a box of `shape`. */
export function stateShapeOf(work: Work, shape: Shape): number[] {
  if (work.kind === 'elementwise') return [0];
  return work.kind === 'bins'
    ? [work.bins]
    : shape.map((extent, axis) => (work.axes.includes(axis) ? 1 : extent));
}
