/** Where each input of a traced routine comes from. These are cached, so they refer to operands only by position. */
import type { NDArray } from '../../array/ndarray.js';
import type { Supplied } from '../../frontend/trace/context.js';
import type { BufferRef, Type, Value } from '../../ir/ir.js';
import type { Stream } from '../layout/binding.js';

/** An operand of one call that is not a lazy call or a plain value. */
export interface Leaf<Special = unknown> {
  /** May be replaced by a snapshot. */
  array: NDArray | undefined;
  readonly special?: Special;
  /** What the leaf brings to broadcasting. */
  readonly shape: readonly number[];
  /** For messages. */
  readonly name: string;
}

export type LeafInput<Special = never> =
  /** A column's value at the element's position, or `shift` away from it. It `skips` positions from which that is outside. */
  | {
      readonly kind: 'element';
      readonly column: number;
      readonly shift?: readonly number[];
      readonly skips?: boolean;
    }
  /** Never read. It says that a stencil's computed offsets lie within these bounds. */
  | { readonly kind: 'reach'; readonly least: readonly number[]; readonly most: readonly number[] }
  /** The address of a column that is read at any position. */
  | { readonly kind: 'table'; readonly column: number }
  /** The address of the first element of the position's sub-array. The leaf's shape goes with the array's `axes`. */
  | {
      readonly kind: 'subArray';
      readonly column: number;
      readonly axes: (leaf: Leaf<Special>) => readonly number[];
    }
  /** One number for the whole call. */
  | {
      readonly kind: 'number';
      readonly take: (leaf: Leaf<Special>) => number;
      readonly is?: 'extent' | 'stride';
    }
  /** The sum of the element's indices times `strides`, which go with the leaf's shape. */
  | { readonly kind: 'counter'; readonly strides: (leaf: Leaf<Special>) => readonly number[] };

export type InputSource =
  | { readonly kind: 'supplied'; readonly name: Supplied }
  | (LeafInput & { readonly leaf: number; readonly type: Type })
  /** One of the numbers, or of the columns, that the operation itself supplies. */
  | { readonly kind: 'parameter'; readonly index: number }
  | { readonly kind: 'column'; readonly index: number }
  /** Settled already, as for one block of a stored array. A stream's strides go with the last axes. */
  | { readonly kind: 'bound'; readonly to: number | Stream };

export interface LeafInputs {
  /** Whether this routine must be right at the edges of a stencil. If not, it may use `shift`. */
  readonly atEdge: boolean;
  /** The leaf's position among the operands of a kernel that may write it. */
  readonly writableAs: number | undefined;
  /** The buffer that is a column of the leaf's array. Without a `group`, nothing that is written overlaps it. */
  buffer(column: number, group?: string): BufferRef;
  /** `name` tells this leaf's inputs apart. Functions in `source` must close over nothing of one call. */
  input<Special>(type: Type, name: string, source: LeafInput<Special>): Value;
}

export const bufferName = (leaf: number, column: number): string => `${leaf}.${column}`;
