/**
 * The loop over a chunk's units of work, which packing and multiplying share. Each matrix of a batch has a grid of
 * units: parts of panels when packing, and tiles when multiplying.
 */
import type { UnitsArgs } from '../../../ir/launch/matmul.js';
import { when, type Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import type { ModuleWriter } from '../module-writer.js';
import { at, field, item, minUnsigned } from '../spans.js';

export interface Unit {
  readonly batchIndex: readonly Local[];
  readonly gridRow: Local;
  readonly gridColumn: Local;
  /** The address of this unit's matrix, given the first one's and the bytes from one to the next along each axis. */
  readonly matrix: (start: Code, strideAlong: (axis: number) => Code) => Code;
}

export function forEachUnit<Args extends UnitsArgs>(
  writer: ModuleWriter<Args>,
  batchRank: number,
  body: (unit: Unit) => Code,
): Code {
  const { fn, prologue } = writer;
  const argument = (name: Exclude<keyof UnitsArgs, 'batchShape'>): Code =>
    writer.argument(field<UnitsArgs>(name));
  const perChunk = argument('unitsPerChunk');
  const first = fn.hold(prologue, i32.mul(writer.chunk, perChunk));
  const end = fn.hold(prologue, minUnsigned(i32.add(first, perChunk), argument('units')));
  const batch = Array.from({ length: batchRank }, (_, axis) =>
    writer.argument(item<UnitsArgs>('batchShape', axis)),
  );
  const extents = [...batch, argument('gridRows'), argument('gridColumns')];

  // Division finds the chunk's first unit; from there the indices count on like an odometer.
  const rest = fn.hold(prologue, first);
  const indices = extents.map(() => fn.local());
  for (let axis = extents.length - 1; axis >= 0; axis--)
    prologue.push(
      indices[axis].set(i32.rem_u(rest, extents[axis])),
      rest.set(i32.div_u(rest, extents[axis])),
    );
  const countOn = indices.reduce<Code>(
    (carry, index, axis) =>
      when(i32.eq(index.tee(i32.add(index, 1)), extents[axis]), [index.set(i32.const(0)), carry]),
    [],
  );
  const unit: Unit = {
    batchIndex: indices.slice(0, batchRank),
    gridRow: indices[batchRank],
    gridColumn: indices[batchRank + 1],
    matrix: (start, strideAlong) =>
      batch.reduce((address, _, axis) => at(address, indices[axis], strideAlong(axis)), start),
  };
  return fn.count(first, end, () => [body(unit), countOn, writer.poll()]);
}
