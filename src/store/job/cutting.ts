/** Chooses a pass's tasks. Those of a reduction follow from shapes alone, since they decide the order of its sums. */
import { range, sizeOf } from '../../array/shape.js';
import { cutsAt, gridsOf, measure, type Cuts, type Grid } from '../tasks/cuts.js';
import { needsOf } from '../tasks/needs.js';
import { targetsOf, type Pass } from '../tasks/pass.js';
import { shapeOf, type Box } from '../view.js';

/** A task that must take whole rows has room for this many elements, or for this many chunks if that is more. */
const IN_ORDER = { elements: 2 ** 18, chunks: 4 } as const;

/** For each axis: the chunks of the largest stored operand that moves along it. */
export function gridsRead(
  { stores, blocks }: Pick<Pass, 'stores' | 'blocks'>,
  rank: number,
): (Grid | undefined)[] {
  const grids = blocks
    .filter(({ store }) => store >= 0)
    .sort((a, b) => sizeOf(shapeOf(b.view)) - sizeOf(shapeOf(a.view)))
    .map(({ store, view }) => gridsOf(view, stores[store].chunks, rank));
  return range(rank).map((axis) => grids.find((own) => own[axis])?.[axis]);
}

/** Cuts so that, for each result, the tasks take its elements in row-major order. */
export function inRowMajorOrder(cuts: readonly Cuts[], domain: Box, axes: readonly number[]): Cuts[] {
  const { largest } = measure(cuts, domain);
  const [, ...inner] = axes.filter((axis) => domain.shape[axis] > 1);
  if (inner.every((axis) => largest[axis] === domain.shape[axis])) return [...cuts];
  const kept = sizeOf(largest.filter((_, axis) => !axes.includes(axis)));
  let room = Math.max(IN_ORDER.elements, IN_ORDER.chunks * sizeOf(largest)) / kept;
  const ordered = [...cuts];
  for (const axis of axes.toReversed()) {
    const isWhole = inner.includes(axis) && domain.shape[axis] <= room;
    ordered[axis] = isWhole ? cutsAt() : { ...cuts[axis], most: Math.max(1, Math.floor(room)) };
    room = isWhole || domain.shape[axis] === 1 ? room / domain.shape[axis] : 1;
  }
  return ordered;
}

/**
 * Where an input's chunks span several of the output's, a task takes several too, as far as `bytes` allow.
 * Otherwise rechunking would decode each input chunk once for every output chunk that it meets.
 */
export function joined(pass: Pass, bytes: number): Pass {
  const { cuts, domain } = pass;
  if (targetsOf(pass).length === 0) return pass;
  const { largest } = measure(cuts, domain);
  const read = measure(
    gridsRead(pass, cuts.length).map((grid) => cutsAt(grid)),
    domain,
  ).largest;
  const isRead = gridsRead(pass, cuts.length);
  const cells = largest.map((extent, axis) =>
    isRead[axis] ? Math.max(1, Math.round(read[axis] / extent)) : 1,
  );
  for (let most = Math.max(1, ...cells); most > 1; most = Math.max(...cells)) {
    const candidate = { ...pass, cuts: cuts.map((own, axis) => ({ ...own, cells: cells[axis] })) };
    if (needsOf(candidate).heapBytes <= bytes) return candidate;
    cells[cells.indexOf(most)] = Math.floor(most * 0.75);
  }
  return pass;
}
