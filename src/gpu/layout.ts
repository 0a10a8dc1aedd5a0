/** Lays out the launches in which a thread has one result: an element, or a reduction in order. */
import type { Column } from '../array/column.js';
import { range, sizeOf } from '../array/shape.js';
import type { Work } from '../backends/webgpu/index.js';
import type { ElementwiseRequest } from '../engine/elementwise.js';
import { loopAxes, unitAxis, type LoopAxis } from '../engine/layout/axes.js';
import { bind, inputKeys, streamOf, type Binding, type BindRequest } from '../engine/layout/binding.js';
import type { OrderedRequest } from '../engine/ordered-reduction.js';
import { skipsBorder, unskipped, within } from '../engine/skipping.js';
import { storesIn } from '../ir/ir.js';
import type { OrderedRoutines } from '../ir/launch/combining.js';
import { Pass, type Setting, type Tile } from './pass.js';
import { boxesOf, MAX_TILE_ELEMENTS, shrinkToFit, tooLarge } from './tiles.js';

export type Source = Pick<BindRequest, 'keys' | 'shape' | 'columns' | 'parameters'>;

export const bindTo = ({ traced, leaves }: Setting, source: Source, outputs: readonly Column[]): Binding =>
  bind({
    ...source,
    trace: traced,
    leaves,
    outputs: outputs.map((column) => streamOf(column, source.shape.length)),
  });

/** The kept axes and the reduced ones, at least one of each. */
export function keptAndReduced(
  binding: Binding,
  reduced: readonly number[],
  commutative: boolean,
): LoopAxis[][] {
  const kept = range(binding.shape.length).filter((axis) => !reduced.includes(axis));
  return [loopAxes(binding, kept), loopAxes(binding, reduced, commutative)].map((axes) =>
    axes.length > 0 ? axes : [unitAxis(binding)],
  );
}

/** A thread has one position along the first `ownAxes` axes, and all of the rest. */
function addOnePerThread({ program }: Setting, pass: Pass, ownAxes: number, work: Work): void {
  const { limits } = program.workshop.device;
  const { threads } = limits;
  const groupsFor = (extents: readonly number[]): number =>
    Math.ceil(sizeOf(extents.slice(0, ownAxes)) / threads);
  function* tilesOf(tile: readonly number[]): Generator<Tile> {
    for (const box of boxesOf(pass.extents, tile)) yield { ...box, groups: [groupsFor(box.extents), 1] };
  }
  const maxGroups = Math.min(limits.groups, MAX_TILE_ELEMENTS / threads);
  const dispatchesFor = shrinkToFit(
    pass,
    (axis) => axis < ownAxes,
    (tile) => (groupsFor(tile) > maxGroups ? undefined : pass.fit(tilesOf(tile))),
  );
  if (!dispatchesFor || sizeOf(pass.extents.slice(ownAxes)) >= 2 ** 31) throw tooLarge(limits);
  program.add(dispatchesFor(work, threads));
}

export function addElementwise(setting: Setting, request: ElementwiseRequest): void {
  const { expression, traced, outputs, shape } = request;
  const { interior, edge } = traced.result;
  const everywhere = bindTo(setting, { ...request, keys: inputKeys(interior, edge) }, outputs);
  const binding = skipsBorder(expression)
    ? within(everywhere, unskipped(expression, traced, shape))
    : everywhere;
  const [axes] = keptAndReduced(binding, [], true);
  const stored = new Set(
    storesIn(interior.steps).flatMap(({ access }) => access.buffers.map(({ name }) => name)),
  );
  const pass = new Pass({ ...setting, binding, axes, outputs: outputs.length, stored });
  addOnePerThread(setting, pass, axes.length, { kind: 'elementwise', routines: traced.result });
}

export function addOrdered(
  setting: Setting,
  { expression, axes, out }: OrderedRequest,
  routines: OrderedRoutines,
): void {
  const { start, next, finish } = routines;
  const keys = inputKeys(start, next.interior, next.edge, finish);
  const binding = bindTo(setting, { keys, shape: expression.shape }, out.columns());
  const [kept, reduced] = keptAndReduced(binding, axes, false);
  const pass = new Pass({ ...setting, binding, axes: [...kept, ...reduced], outputs: out.addresses.length });
  addOnePerThread(setting, pass, kept.length, { kind: 'orderedReduction', routines, keptAxes: kept.length });
}
