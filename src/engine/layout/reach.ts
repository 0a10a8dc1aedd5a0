/** The memory that some chunks of an elementwise launch touch. */
import type { AddressRange } from '../../array/column.js';
import { bytesOf } from '../../array/scalars.js';
import { someStep } from '../../ir/ir.js';
import type { Launch } from '../../ir/launch/launch.js';
import { tileCount, tilesAlong, type Axis } from '../../ir/launch/nests.js';
import type { Reach } from '../waves.js';

/** Every pair of streams is compared. */
const MAX_STREAMS = 32;

/** A border's rule moves a read by at most twice as far as it had left the array. */
const marginOf = ({ extent, interior: [start, end] = [0, extent] }: Axis): number =>
  2 * Math.max(start, extent - end);

/** Undefined if it may fail, or read where the data says. A border that `wraps` reads the far side. */
export function reachOf(
  { spec: { nest, routines }, args }: Launch<'elementwise'>,
  wraps: boolean,
): Reach | undefined {
  const { axes, starts, tilesPerChunk } = args;
  const [outer] = axes;
  const isUnknown =
    args.patterns ||
    starts.length > MAX_STREAMS ||
    (wraps && outer.interior) ||
    axes.some(({ interior }) => interior && interior[0] >= interior[1]) ||
    someStep(routines.interior.steps, (step) =>
      step.kind === 'value' ? !!step.access || step.op === 'checked' : !('body' in step),
    );
  if (isUnknown) return undefined;
  const written = routines.interior.outputs.length;
  const tilesInBand = tileCount(axes) / tilesAlong(outer);
  return (from, to) => {
    const [first, last] = [from * tilesPerChunk, to * tilesPerChunk - 1].map(
      (tile) => Math.floor(tile / tilesInBand) * outer.tile,
    );
    const ranges = nest.streams.flatMap(({ holds, inScratch }, stream): AddressRange[] => {
      if (inScratch || holds === 'counter' || holds === 'wideCounter') return [];
      let [low, high] = [starts[stream], starts[stream] + bytesOf(holds)];
      for (const axis of axes) {
        const margin = stream < written ? 0 : marginOf(axis);
        const [start, end] =
          axis === outer ? [first, Math.min(axis.extent, last + axis.tile)] : [0, axis.extent];
        const ends = [start - margin, end - 1 + margin].map((position) => position * axis.strides[stream]);
        low += Math.min(...ends);
        high += Math.max(...ends);
      }
      return [[low, high]];
    });
    return { ranges, written };
  };
}
