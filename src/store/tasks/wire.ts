/** A pass as bytes. Node's structured clone keeps the IR's shared values, its bigints and every bit of its numbers. */
import { bytesSpanned, type Column } from '../../array/column.js';
import type { Engine } from '../../engine/engine.js';
import { nodeModule } from '../../platform.js';
import type { StoreLocation } from '../formats/index.js';
import type { Pass } from './pass.js';
import { TASK_VERSION } from './task.js';

/** More than this, in operands that are in memory, is not worth sending to every worker. */
const MAX_SENT_BYTES = 64 << 20;

export interface SentPass {
  readonly version: number;
  readonly pass: Pass<StoreLocation>;
  /** What each column of the pass's `memory` spans. Strides decide the order of a sum, so they travel unchanged. */
  readonly spans: readonly Uint8Array[];
}

export function spanOfColumn(column: Column): { start: number; length: number } {
  const [start, end] = column.shape.includes(0) ? [column.address, column.address] : bytesSpanned(column);
  return { start, length: end - start };
}

/** Whether another process could do its tasks. */
export function canTravel({ work, stores, memory }: Pass): boolean {
  return (
    work.kind !== 'ordered' &&
    !(work.kind === 'elementwise' && work.into.length > 0) &&
    stores.every(({ location }) => location) &&
    memory.reduce((bytes, column) => bytes + spanOfColumn(column).length, 0) <= MAX_SENT_BYTES
  );
}

export function encodePass({ heap }: Engine, pass: Pass): Uint8Array {
  const sent: SentPass = {
    version: TASK_VERSION,
    pass: { ...pass, stores: pass.stores.map(({ location }) => location!) },
    spans: pass.memory
      .map(spanOfColumn)
      .map(({ start, length }) => new Uint8Array(heap.buffer, start, length).slice()),
  };
  return nodeModule('node:v8')!.serialize(sent);
}

export const decodePass = (bytes: Uint8Array): unknown => nodeModule('node:v8')!.deserialize(bytes);
