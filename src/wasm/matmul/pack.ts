/**
 * Copies an operand into the order in which the product reads it. A line is a row of the left operand or a column of
 * the right one; a panel is a patch's worth of lines, interleaved element by element.
 */
import { bytesOf } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { when, type Code } from '../encode/code.js';
import { VECTOR_BYTES, i32, v128 } from '../encode/instructions.js';
import type { MemoryType } from '../encode/module.js';
import { at, heldFields, increase, item, minUnsigned, walk } from '../spans.js';
import { StageBuilder, type StageCode } from '../stage.js';
import { gather } from '../vector/memory.js';
import { forEachUnit, type FloatName, type UnitsPlan } from './blocks.js';

export interface PackSpec {
  readonly scalar: FloatName;
  readonly panelLines: number;
  readonly batchRank: number;
}

/** A unit is `PACK_DEPTH` elements of one panel: the grid has a column for each panel. Strides are in bytes. */
export interface PackPlan extends UnitsPlan {
  readonly source: number;
  readonly sourceStrides: readonly number[];
  readonly packed: number;
  readonly packedStrides: readonly number[];
  readonly lines: number;
  readonly lineStride: number;
  /** The length of a line. */
  readonly depth: number;
  readonly depthStride: number;
}

/** Short enough that the cache lines which neighbouring panels share are still there, however the source is laid out. */
export const PACK_DEPTH = 64;

export function packStage(
  { scalar, panelLines, batchRank }: PackSpec,
  memory: MemoryType,
): StageCode<PackPlan> {
  const stage = new StageBuilder<PackPlan>();
  const { fn } = stage;
  const plan = heldFields(stage, 'source', 'packed', 'lines', 'lineStride', 'depth', 'depthStride');
  const stepBytes = panelLines * bytesOf(scalar);
  const body = forEachUnit(stage, batchRank, ({ gridRow, gridColumn: panel, matrix }) => {
    const code: Code[] = [];
    const skipped = fn.hold(code, i32.mul(gridRow, PACK_DEPTH));
    const firstLine = fn.hold(code, i32.mul(panel, panelLines));
    const lastLine = fn.hold(code, i32.sub(i32.sub(plan.lines, firstLine), 1));
    const source = matrix(plan.source, (axis) => stage.argument(item('sourceStrides', axis)));
    const from = fn.hold(code, at(at(source, firstLine, plan.lineStride), skipped, plan.depthStride));
    const packed = matrix(plan.packed, (axis) => stage.argument(item('packedStrides', axis)));
    const start = fn.hold(code, at(packed, at(skipped, panel, plan.depth), stepBytes));
    const end = fn.hold(
      code,
      at(start, minUnsigned(i32.const(PACK_DEPTH), i32.sub(plan.depth, skipped)), stepBytes),
    );
    const copy = (vectors: readonly Code[]): Code =>
      walk(stage, [start, end], stepBytes, (to) => [
        vectors.map((vector, i) => v128.store(to, vector, i * VECTOR_BYTES)),
        increase(from, plan.depthStride),
      ]);

    // The last panel repeats the last line where it has no other. Those sums are never stored.
    const placing: Code[] = [];
    const offsets = range(panelLines).map((line) =>
      fn.hold(placing, i32.mul(minUnsigned(i32.const(line), lastLine), plan.lineStride)),
    );
    const isSideBySide = i32.and(
      i32.eq(plan.lineStride, bytesOf(scalar)),
      i32.ge_u(lastLine, panelLines - 1),
    );
    return [
      code,
      when(
        isSideBySide,
        copy(range(stepBytes / VECTOR_BYTES).map((i) => v128.load(from, i * VECTOR_BYTES))),
        [placing, copy(gather(scalar, panelLines, (line) => i32.add(from, offsets[line])))],
      ),
    ];
  });
  return stage.finish(body, memory);
}
