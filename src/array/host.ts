import type { Heap } from '../memory/heap.js';
import type { AddressRange } from './column.js';
import type { DType } from './dtype.js';
import type { NDArray } from './ndarray.js';
import type { Scopes } from './scope.js';

/** What arrays need from the runtime that they belong to. It is handed in, so that imports point one way. */
export interface ArrayHost {
  readonly heap: Heap;
  readonly scopes: Scopes;
  /** Throws if the runtime is closed. */
  requireOpen(): void;
  /** Waits for pending jobs, before this thread moves or overwrites elements. Throws while a plan is being recorded. */
  settle(operation: string, touched?: { ranges(): readonly AddressRange[] }): void;
  /** Throws if a job that `settle` cannot wait for stands in the way of this use. */
  requireFree?(array: NDArray, isWritten: boolean): void;
  /** A new dense array with the elements of `source`. */
  convert<D extends DType>(source: NDArray<DType>, dtype: D): NDArray<D>;
}

/** The key under which an array that is not in memory says where it is, as in 'on the GPU'. */
export const WHERE: unique symbol = Symbol('where');
