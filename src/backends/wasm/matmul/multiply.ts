/**
 * Multiplies the operands that pack.ts has laid out. The product is cut into tiles, which are summed in scratch
 * memory, and a tile into patches, which are summed in registers. The terms of the sums are taken a slice at a time,
 * and in order, so each sum has the plain loop's bits.
 */
import { bytesOf } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { laneType } from '../../../ir/ir.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import {
  PATCH_ROWS,
  patchColumns,
  TILE_SIDE,
  type FloatName,
  type MultiplyArgs,
  type MultiplySpec,
} from '../../../ir/launch/matmul.js';
import { brIf, loop, when, type Code } from '../encode/code.js';
import { i32, v128, VECTOR_BYTES } from '../encode/instructions.js';
import type { Local, MemoryType } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import { at, field, heldFields, increase, item, minUnsigned, walk } from '../spans.js';
import { VECTOR_SHAPES, vectorConstant } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import { forEachUnit, PATCH_VECTORS } from './units.js';

/**
 * How many terms a slice has. That much of one left panel fits in the first-level cache, and of all a tile's right
 * panels in the second.
 */
const SLICE_DEPTH = 512;

type Writer = ModuleWriter<MultiplyArgs>;

interface Patch {
  /** Where this slice of each panel starts. They are moved to its end. */
  readonly left: Local;
  readonly right: Local;
  readonly terms: Code;
  /** The address of the patch's sums, inside the tile in scratch memory. */
  readonly sums: Code;
  /** Whether `sums` holds those of earlier slices, or the output's elements. */
  readonly resumes: Code;
}

/** The inner loop. For each term, it adds one left value times one row of right values to each row of the patch. */
function addToPatch({ fn }: Writer, { scalar, update = 'add' }: MultiplySpec, patch: Patch): Code {
  const { left, right, terms, sums, resumes } = patch;
  const bytes = bytesOf(scalar);
  const { [update]: combine, mul } = VECTOR_SHAPES[laneType(scalar)];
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
        row.map((sum, j) => sum.set(combine(sum, mul(factor, rights[j])))),
      ]),
      [increase(left, PATCH_ROWS * bytes), increase(right, PATCH_VECTORS * VECTOR_BYTES)],
      brIf(again, i32.ne(left, end)),
    ]),
    each((sum, offset) => v128.store(sums, sum, offset)),
  ];
}

interface Tile {
  /** Its first element in the output. */
  readonly corner: Code;
  readonly rows: Code;
  readonly columns: Code;
}

/** Copies between a tile's sums and the output. */
function copyTile(
  writer: Writer,
  scalar: FloatName,
  { corner, rows, columns }: Tile,
  way: 'in' | 'out',
): Code {
  const { fn } = writer;
  const bytes = bytesOf(scalar);
  const { rowStride, columnStride } = heldFields(writer, 'rowStride', 'columnStride');
  return fn.count(0, rows, (row) => {
    const code: Code[] = [];
    const place = fn.hold(code, at(corner, row, rowStride));
    const start = fn.hold(code, at(writer.scratch, row, TILE_SIDE * bytes));
    const end = fn.hold(code, at(start, columns, bytes));
    const inVectors = i32.mul(i32.and(columns, -VECTOR_BYTES / bytes), i32.eq(columnStride, bytes));
    const rest = fn.hold(code, at(start, inVectors, bytes));
    return [
      code,
      walk(writer, [start, rest], VECTOR_BYTES, (sum) => [
        way === 'in' ? v128.store(sum, v128.load(place)) : v128.store(place, v128.load(sum)),
        increase(place, VECTOR_BYTES),
      ]),
      walk(writer, [rest, end], bytes, (sum) => [
        way === 'in'
          ? storeScalar(scalar, sum, loadScalar(scalar, place))
          : storeScalar(scalar, place, loadScalar(scalar, sum)),
        increase(place, columnStride),
      ]),
    ];
  });
}

export function multiplyModule(spec: MultiplySpec, memory: MemoryType): LaunchCode<MultiplyArgs> {
  const { scalar, batchRank, update } = spec;
  const writer = new ModuleWriter<MultiplyArgs>();
  const { fn } = writer;
  const bytes = bytesOf(scalar);
  const args = heldFields(writer, 'rows', 'columns', 'depth', 'segmentDepth', 'rowStride', 'columnStride');
  const body = forEachUnit(writer, batchRank, ({ batchIndex: [segment], gridRow, gridColumn, matrix }) => {
    const code: Code[] = [];
    const hold = (value: Code): Local => fn.hold(code, value);
    const matrixOf = (name: 'left' | 'right' | 'out'): Local =>
      hold(matrix(writer.argument(field(name)), (axis) => writer.argument(item(`${name}Strides`, axis))));
    const [firstRow, firstColumn] = [gridRow, gridColumn].map((index) => hold(i32.mul(index, TILE_SIDE)));
    const rows = hold(minUnsigned(i32.const(TILE_SIDE), i32.sub(args.rows, firstRow)));
    const columns = hold(minUnsigned(i32.const(TILE_SIDE), i32.sub(args.columns, firstColumn)));
    const firstTerm = hold(i32.mul(segment, args.segmentDepth));
    const endTerm = hold(minUnsigned(i32.add(firstTerm, args.segmentDepth), args.depth));
    const [lefts, rights] = [matrixOf('left'), matrixOf('right')];
    const corner = hold(at(at(matrixOf('out'), firstRow, args.rowStride), firstColumn, args.columnStride));
    const [left, right, sums, terms] = range(4).map(() => fn.local());
    const sliceOf = (packed: Code, line: Code, skipped: Code, panelLines: number): Code =>
      at(packed, at(i32.mul(line, args.depth), skipped, panelLines), bytes);

    const patch = (skipped: Code, row: Code, column: Code): Code => [
      left.set(sliceOf(lefts, i32.add(firstRow, row), skipped, PATCH_ROWS)),
      right.set(sliceOf(rights, i32.add(firstColumn, column), skipped, patchColumns(scalar))),
      sums.set(at(writer.scratch, at(column, row, TILE_SIDE), bytes)),
      addToPatch(writer, spec, {
        left,
        right,
        terms,
        sums,
        resumes: update ? i32.const(1) : i32.ne(skipped, firstTerm),
      }),
    ];
    const patchRow = (skipped: Code, row: Code): Code => [
      fn.count(0, columns, (column) => patch(skipped, row, column), patchColumns(scalar)),
      writer.poll(),
    ];
    const slice = (skipped: Code): Code => [
      terms.set(minUnsigned(i32.const(SLICE_DEPTH), i32.sub(endTerm, skipped))),
      fn.count(0, rows, (row) => patchRow(skipped, row), PATCH_ROWS),
    ];
    return [
      code,
      update ? copyTile(writer, scalar, { corner, rows, columns }, 'in') : [],
      fn.count(firstTerm, endTerm, slice, SLICE_DEPTH),
      copyTile(writer, scalar, { corner, rows, columns }, 'out'),
    ];
  });
  return writer.finish(body, memory);
}
