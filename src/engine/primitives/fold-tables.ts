/** Adds the tables of a scatter's pieces together. */
import { bytesOf } from '../../array/scalars.js';
import { Builder } from '../../ir/builder.js';
import { laneType } from '../../ir/ir.js';
import { chunkCount, type NestSpec } from '../../ir/launch/nests.js';
import type { TotalType } from '../../ir/launch/scatter.js';
import { alignUp, CACHE_LINE } from '../../memory/heap.js';
import { launchNest } from '../backends.js';
import { Expression } from '../expression/expression.js';
import { trace } from '../expression/tracing.js';
import type { Job } from '../job.js';
import { chunksFor } from '../layout/chunking.js';

/** Processors fetch cache lines in pairs, which two threads' tables should not share. */
export const TABLE_ALIGNMENT = 2 * CACHE_LINE;
/** A chunk's part of the first table stays in the first-level cache while the others are added to it. */
const MAX_CHUNK_BYTES = 16384;
const LANES = 8;

/** Adds all later tables to the first, in order. They lie one after another from `address` on. */
export function addFold(
  job: Job,
  total: TotalType,
  address: number,
  tableBytes: number,
  count: number,
): void {
  const traced = trace(new Expression(job, 0), `fold ${total}`, () => {
    const b = new Builder();
    const sum = b.add(b.input(laneType(total), 'first'), b.input(laneType(total), 'later'));
    return { interior: { steps: b.sequence.steps, outputs: [sum] } };
  });
  const stream = { holds: total, step: 'contiguous' } as const;
  const nest: NestSpec = {
    rank: 2,
    streams: [stream, stream],
    inputs: { first: { from: 'stream', index: 0 }, later: { from: 'stream', index: 1 } },
    valueSlots: 0,
  };
  const width = bytesOf(total);
  const share = alignUp(tableBytes / chunksFor(tableBytes * count), TABLE_ALIGNMENT);
  const args = {
    axes: [
      { extent: count - 1, tile: count - 1, strides: [0, tableBytes] },
      { extent: tableBytes / width, tile: Math.min(MAX_CHUNK_BYTES, share) / width, strides: [width, width] },
    ],
    starts: [address, address + tableBytes],
    numbers: [],
    tilesPerChunk: 1,
    repeatable: false,
  };
  const spec = { nest, routines: traced.result, lanes: LANES };
  launchNest(job, { kind: 'elementwise', spec, args, chunks: chunkCount(args) });
}
