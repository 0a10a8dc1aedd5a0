/** Multiplies packed operands, a tile at a time. Each sum takes its terms in order, as the plain loop does. */
import { bytesOf } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { laneType } from '../../kernel/ir.js';
import { brIf, loop, when, type Code } from '../encode/code.js';
import { VECTOR_BYTES, i32, v128 } from '../encode/instructions.js';
import type { Local, MemoryType } from '../encode/module.js';
import { at, field, heldFields, increase, item, minUnsigned, walk } from '../spans.js';
import { StageBuilder, type StageCode } from '../stage.js';
import { VECTOR_SHAPES, vectorConstant } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import {
  PATCH_ROWS,
  PATCH_VECTORS,
  TILE_SIDE,
  forEachUnit,
  patchColumns,
  type FloatName,
  type UnitsPlan,
} from './blocks.js';

export interface MultiplySpec {
  readonly scalar: FloatName;
  readonly batchRank: number;
}

/** A unit is a tile of the product. The first axis of the batch counts segments of the sums. Strides are in bytes. */
export interface MultiplyPlan extends UnitsPlan {
  readonly left: number;
  readonly leftStrides: readonly number[];
  readonly right: number;
  readonly rightStrides: readonly number[];
  readonly out: number;
  readonly outStrides: readonly number[];
  readonly rowStride: number;
  readonly columnStride: number;
  readonly rows: number;
  readonly columns: number;
  /** The number of terms in each sum, at least 1. */
  readonly depth: number;
  readonly segmentDepth: number;
}

/** Terms for each visit to a patch: a left panel's share then stays in the first-level cache, a tile's right ones in the second. */
const SLICE_DEPTH = 512;

type Stage = StageBuilder<MultiplyPlan>;

interface Patch {
  /** Where this slice of each panel starts. They are moved to its end. */
  readonly left: Local;
  readonly right: Local;
  readonly terms: Code;
  /** In the tile. */
  readonly sums: Code;
  /** Whether `sums` holds those of earlier slices. */
  readonly resumes: Code;
}

function addToPatch({ fn }: Stage, scalar: FloatName, { left, right, terms, sums, resumes }: Patch): Code {
  const bytes = bytesOf(scalar);
  const { add, mul } = VECTOR_SHAPES[laneType(scalar)];
  const splat = bytes === 8 ? v128.load64_splat : v128.load32_splat;
  const registers = range(PATCH_ROWS).map(() => range(PATCH_VECTORS).map(() => fn.local('v128')));
  const each = (code: (sum: Local, offset: number) => Code): Code =>
    registers.map((row, i) => row.map((sum, j) => code(sum, i * TILE_SIDE * bytes + j * VECTOR_BYTES)));
  const rights = range(PATCH_VECTORS).map(() => fn.local('v128'));
  const [factor, end] = [fn.local('v128'), fn.local()];
  return [
    when(
      resumes,
      each((sum, offset) => sum.set(v128.load(sums, offset))),
      each((sum) => sum.set(vectorConstant('i32', 0))),
    ),
    end.set(at(left, terms, PATCH_ROWS * bytes)),
    loop((again) => [
      rights.map((vector, j) => vector.set(v128.load(right, j * VECTOR_BYTES))),
      registers.map((row, i) => [
        factor.set(splat(left, i * bytes)),
        row.map((sum, j) => sum.set(add(sum, mul(factor, rights[j])))),
      ]),
      [increase(left, PATCH_ROWS * bytes), increase(right, PATCH_VECTORS * VECTOR_BYTES)],
      brIf(again, i32.ne(left, end)),
    ]),
    each((sum, offset) => v128.store(sums, sum, offset)),
  ];
}

/** Copies the tile's sums to `corner` of the output. */
function storeTile(stage: Stage, scalar: FloatName, corner: Code, rows: Code, columns: Code): Code {
  const { fn } = stage;
  const bytes = bytesOf(scalar);
  const { rowStride, columnStride } = heldFields(stage, 'rowStride', 'columnStride');
  return fn.count(0, rows, (row) => {
    const code: Code[] = [];
    const to = fn.hold(code, at(corner, row, rowStride));
    const start = fn.hold(code, at(stage.scratch, row, TILE_SIDE * bytes));
    const end = fn.hold(code, at(start, columns, bytes));
    const inVectors = i32.mul(i32.and(columns, -VECTOR_BYTES / bytes), i32.eq(columnStride, bytes));
    const rest = fn.hold(code, at(start, inVectors, bytes));
    return [
      code,
      walk(stage, [start, rest], VECTOR_BYTES, (from) => [
        v128.store(to, v128.load(from)),
        increase(to, VECTOR_BYTES),
      ]),
      walk(stage, [rest, end], bytes, (from) => [
        storeScalar(scalar, to, loadScalar(scalar, from)),
        increase(to, columnStride),
      ]),
    ];
  });
}

export function multiplyStage(
  { scalar, batchRank }: MultiplySpec,
  memory: MemoryType,
): StageCode<MultiplyPlan> {
  const stage = new StageBuilder<MultiplyPlan>();
  const { fn } = stage;
  const bytes = bytesOf(scalar);
  const plan = heldFields(stage, 'rows', 'columns', 'depth', 'segmentDepth', 'rowStride', 'columnStride');
  const body = forEachUnit(stage, batchRank, ({ batchIndex: [segment], gridRow, gridColumn, matrix }) => {
    const code: Code[] = [];
    const hold = (value: Code): Local => fn.hold(code, value);
    const matrixOf = (name: 'left' | 'right' | 'out'): Local =>
      hold(matrix(stage.argument(field(name)), (axis) => stage.argument(item(`${name}Strides`, axis))));
    const [firstRow, firstColumn] = [gridRow, gridColumn].map((index) => hold(i32.mul(index, TILE_SIDE)));
    const rows = hold(minUnsigned(i32.const(TILE_SIDE), i32.sub(plan.rows, firstRow)));
    const columns = hold(minUnsigned(i32.const(TILE_SIDE), i32.sub(plan.columns, firstColumn)));
    const firstTerm = hold(i32.mul(segment, plan.segmentDepth));
    const endTerm = hold(minUnsigned(i32.add(firstTerm, plan.segmentDepth), plan.depth));
    const [lefts, rights] = [matrixOf('left'), matrixOf('right')];
    const corner = hold(at(at(matrixOf('out'), firstRow, plan.rowStride), firstColumn, plan.columnStride));
    const [left, right, sums, terms] = range(4).map(() => fn.local());
    const sliceOf = (packed: Code, line: Code, skipped: Code, panelLines: number): Code =>
      at(packed, at(i32.mul(line, plan.depth), skipped, panelLines), bytes);

    const patch = (skipped: Code, row: Code, column: Code): Code => [
      left.set(sliceOf(lefts, i32.add(firstRow, row), skipped, PATCH_ROWS)),
      right.set(sliceOf(rights, i32.add(firstColumn, column), skipped, patchColumns(scalar))),
      sums.set(at(stage.scratch, at(column, row, TILE_SIDE), bytes)),
      addToPatch(stage, scalar, { left, right, terms, sums, resumes: i32.ne(skipped, firstTerm) }),
    ];
    const patchRow = (skipped: Code, row: Code): Code => [
      fn.count(0, columns, (column) => patch(skipped, row, column), patchColumns(scalar)),
      stage.poll(),
    ];
    const slice = (skipped: Code): Code => [
      terms.set(minUnsigned(i32.const(SLICE_DEPTH), i32.sub(endTerm, skipped))),
      fn.count(0, rows, (row) => patchRow(skipped, row), PATCH_ROWS),
    ];
    return [
      code,
      fn.count(firstTerm, endTerm, slice, SLICE_DEPTH),
      storeTile(stage, scalar, corner, rows, columns),
    ];
  });
  return stage.finish(body, memory);
}
