/** The nests of a reduction that takes its elements strictly in order. Only separate results share out. */
import { range } from '../../../array/shape.js';
import type { OrderedReductionSpec, OrderedRoutines } from '../../../ir/launch/combining.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import type { NestArgs } from '../../../ir/launch/nests.js';
import type { Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Target } from '../target.js';
import { StateNest } from './state.js';
import type { Cursor, Position } from './streams.js';

/** One result, whose state stays in registers. */
function along(
  nest: StateNest,
  { start, next, finish }: OrderedRoutines,
  first: Cursor,
  axes: number[],
): Code {
  const here: Position = { cursor: first, column: i32.const(0), lanes: 1, code: [] };
  const state = nest.variables(start, here);
  const takeRow = (cursor: Cursor): Code =>
    nest.forEachInRow(cursor, 1, (position) => nest.update(state, next.edge ?? next.interior, position));
  here.code.push(nest.forAxes(axes, first, (cursor) => nest.inRow(cursor, takeRow)));
  nest.storeFinished(finish, here, state);
  return here.code;
}

/** A result for each column of the tile, with the states waiting in scratch memory. */
function across(
  nest: StateNest,
  { start, next, finish }: OrderedRoutines,
  first: Cursor,
  axes: number[],
  lanes: number,
): Code {
  const takeRow = (cursor: Cursor): Code =>
    nest.forEachInRow(cursor, lanes, (position) =>
      nest.park(
        start,
        position,
        nest.apply(next.edge ?? next.interior, position, nest.parked(start, position)),
      ),
    );
  return [
    nest.forEachInRow(first, lanes, (position) => nest.park(start, position, nest.compute(start, position))),
    nest.forAxes(axes, first, (cursor) => nest.inRow(cursor, takeRow)),
    nest.forEachInRow(first, lanes, (position) =>
      nest.storeFinished(finish, position, nest.parked(start, position)),
    ),
  ];
}

export function orderedReductionNest(spec: OrderedReductionSpec, target: Target): LaunchCode<NestArgs> {
  const nest = new StateNest(spec.nest, spec.maxAcross, target.native);
  const { keptAxes, keepsInner, lanes } = spec.shape;
  const reduced = range(nest.inner).slice(keptAxes);
  const body = nest.forEachTile((tile) =>
    nest.forAxes(range(keptAxes), tile, (cursor) =>
      keepsInner
        ? across(nest, spec.routines, cursor, reduced, lanes)
        : along(nest, spec.routines, cursor, reduced),
    ),
  );
  return nest.finish(body, target);
}
