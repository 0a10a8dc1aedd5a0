import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { type Routine, type Value } from '../../../ir/ir.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import type { ElementwiseSpec, NestArgs, NestSpec } from '../../../ir/launch/nests.js';
import type { Code } from '../encode/code.js';
import type { Target } from '../target.js';
import { HALF_LANES_PER_VECTOR, HalfLanes } from '../vector/half-lanes.js';
import { Nest } from './nest.js';
import { repeatPattern, transposeTile } from './scratch-tiles.js';
import type { Position } from './streams.js';

/** Computes each element and stores output `i` in stream `i`. An element's loads all come before its stores. */
export function elementwiseNest(
  { nest: spec, routines: { interior, edge }, lanes }: ElementwiseSpec,
  target: Target,
): LaunchCode<NestArgs> {
  const nest = new Nest(spec, target.native);
  const halfLanes =
    lanes >= HALF_LANES_PER_VECTOR && !spec.streams.some(({ byAddress }) => byAddress)
      ? halfLanesFor(interior, spec)
      : undefined;
  const computeAndStore = (position: Position): void => {
    if (halfLanes && position.lanes > 1)
      return storeHalfLanes(nest, halfLanes, position, interior.outputs.length);
    const outputs = nest.compute(position.lanes === 1 ? (edge ?? interior) : interior, position);
    outputs.forEach((parts, stream) => nest.streams.write(stream, position, parts));
  };

  const { patterns = [], transpositions = [] } = spec;
  const widest = nest.widestStep(lanes, interior);
  const tiles = nest.forEachTile((tile) => [
    transpositions.map((transposition) => transposeTile(nest, tile, transposition)),
    nest.forAxes(range(nest.inner), tile, (cursor) =>
      nest.inRow(cursor, (row) => nest.forEachInRow(row, lanes, computeAndStore, edge !== undefined, widest)),
    ),
  ]);
  return nest.finish([patterns.map((stream, i) => repeatPattern(nest, stream, i)), tiles], target);
}

function halfLanesFor(routine: Routine, { streams, inputs }: NestSpec): HalfLanes | undefined {
  const narrowScalar = (stream: number): ScalarName | undefined => {
    const scalar = streams[stream].holds as ScalarName;
    return streams[stream].step === 'contiguous' && bytesOf(scalar) <= 2 ? scalar : undefined;
  };
  const scalarOf = ({ name }: Value): ScalarName | undefined =>
    inputs[name!].from === 'stream' ? narrowScalar(inputs[name!].index) : undefined;
  return routine.outputs.every((_, stream) => narrowScalar(stream))
    ? HalfLanes.of(routine, scalarOf)
    : undefined;
}

function storeHalfLanes(nest: Nest, halfLanes: HalfLanes, position: Position, outputs: number): void {
  const { streams, inputs } = nest.spec;
  const { code, lanes } = position;
  const scalars = streams.slice(0, outputs).map(({ holds }) => holds as ScalarName);
  const addressOf = (of: Value | number): [Code, number] =>
    nest.streams.pointerAt(typeof of === 'number' ? of : inputs[of.name!].index, position);
  halfLanes.emit(nest, code, lanes, addressOf, scalars);
}
