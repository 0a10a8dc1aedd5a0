/** Places in a loop nest, while its code is being written. */
import type { Code } from '../encode/code.js';
import type { Home } from '../vector/lanes.js';

/** A position in the loops, with every axis that has not been entered at the start of the tile. */
export interface Cursor {
  /** Each stream's address or count. */
  readonly pointers: readonly Code[];
  /** Whether the axes entered so far are all in a stencil's interior. Only stencils ask. */
  readonly inside: () => Code;
  /** Where values that stay the same along the row can be computed. */
  readonly row?: Home;
  /** Whether the pointers of contiguous streams have moved along the row too, and are at the position's column. */
  readonly keepsPace?: boolean;
}

/** An element, or `lanes` of them side by side, in the row of a cursor. */
export interface Position {
  readonly cursor: Cursor;
  readonly column: Code;
  /** How many elements past `column` it lies. */
  readonly offset?: number;
  readonly lanes: number;
  /** Where the code for these elements goes. */
  readonly code: Code[];
}
