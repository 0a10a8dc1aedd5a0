/**
 * Multiplies the operands that pack.ts has laid out. The product is cut into tiles, which are summed in scratch
 * memory, and a tile into patches, which are summed in registers. The terms of the sums are taken a slice at a time,
 * and in order, so each sum has the plain loop's bits.
 */
import { bytesOf } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { laneType, widthOf } from '../../../ir/ir.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import {
  PATCH_ROW_BYTES,
  PATCH_ROWS,
  patchColumns,
  TILE_SIDE,
  type FloatName,
  type MultiplyArgs,
  type MultiplySpec,
} from '../../../ir/launch/matmul.js';
import { brIf, loop, when, whileLoop, type Code } from '../encode/code.js';
import { i32, v128, VECTOR_BYTES } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import { at, field, heldFields, increase, item, minUnsigned, walk } from '../spans.js';
import type { Target } from '../target.js';
import { VECTOR_SHAPES } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import { forEachUnit } from './units.js';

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
  /** How many right panels it takes side by side, and the bytes from one to the next. */
  readonly panels: number;
  readonly panelBytes: Code;
  readonly terms: Code;
  /** The address of the patch's sums, inside the tile in scratch memory. */
  readonly sums: Code;
  /** Whether `sums` holds those of earlier slices, or the output's elements. */
  readonly resumes: Code;
}

/** The inner loop. For each term, it adds one left value times one row of right values to each row of the patch. */
function addToPatch(writer: Writer, { scalar, update = 'add' }: MultiplySpec, patch: Patch): Code {
  const { left, right, panels, panelBytes, terms, sums, resumes } = patch;
  const { fn } = writer;
  const bytes = bytesOf(scalar);
  const type = laneType(scalar);
  const { [update]: combine, mul } = VECTOR_SHAPES[type];
  const simd = writer.simd(patchColumns(scalar));
  const panelRow = (): Local[] => range(simd.partCount(widthOf(type))).map(() => fn.local('v128'));
  const registers = range(PATCH_ROWS).map(() => range(panels).map(panelRow));
  const each = (code: (parts: Local[], offset: number) => Code): Code =>
    registers.map((row, i) =>
      row.map((parts, j) => code(parts, i * TILE_SIDE * bytes + j * PATCH_ROW_BYTES)),
    );
  const load = (parts: Local[], address: Code, offset = 0): Code =>
    simd.load(scalar, address, offset).map((part, n) => parts[n].set(part));
  const rights = range(panels).map(panelRow);
  const starts = [right, ...range(panels - 1).map(() => fn.local())];
  const [factor, end] = [fn.local('v128'), fn.local()];
  return [
    when(
      resumes,
      each((parts, offset) => load(parts, sums, offset)),
      each((parts) => parts.map((sum) => sum.set(simd.constant(type, 0)))),
    ),
    starts.slice(1).map((start, j) => start.set(i32.add(starts[j], panelBytes))),
    end.set(at(left, terms, PATCH_ROWS * bytes)),
    loop((again) => [
      rights.map((parts, j) => load(parts, starts[j])),
      registers.map((row, i) => [
        factor.set(simd.loadSplat(scalar, left, i * bytes)),
        row.map((parts, j) => parts.map((sum, n) => sum.set(combine(sum, mul(factor, rights[j][n]))))),
      ]),
      [increase(left, PATCH_ROWS * bytes), starts.map((start) => increase(start, PATCH_ROW_BYTES))],
      brIf(again, i32.ne(left, end)),
    ]),
    each((parts, offset) => simd.store(scalar, sums, parts, (vector) => vector, offset)),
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

export function multiplyModule(spec: MultiplySpec, target: Target): LaunchCode<MultiplyArgs> {
  const { scalar, batchRank, update } = spec;
  const writer = new ModuleWriter<MultiplyArgs>(0, target.native);
  const { fn } = writer;
  const bytes = bytesOf(scalar);
  const args = heldFields(writer, 'rows', 'columns', 'depth', 'segmentDepth', 'rowStride', 'columnStride');
  // Wider vectors take more panels at once, so that as many registers hold sums.
  const widest = (target.native?.vectorBytes ?? VECTOR_BYTES) / VECTOR_BYTES;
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
    const [left, right, sums, terms, column] = range(5).map(() => fn.local());
    const panelBytes = i32.mul(args.depth, PATCH_ROW_BYTES);
    const sliceOf = (packed: Code, line: Code, skipped: Code, panelLines: number): Code =>
      at(packed, at(i32.mul(line, args.depth), skipped, panelLines), bytes);

    const patch = (skipped: Code, row: Code, panels: number): Code => [
      left.set(sliceOf(lefts, i32.add(firstRow, row), skipped, PATCH_ROWS)),
      right.set(sliceOf(rights, i32.add(firstColumn, column), skipped, patchColumns(scalar))),
      sums.set(at(writer.scratch, at(column, row, TILE_SIDE), bytes)),
      addToPatch(writer, spec, {
        left,
        right,
        panels,
        panelBytes,
        terms,
        sums,
        resumes: update ? i32.const(1) : i32.ne(skipped, firstTerm),
      }),
    ];
    const patchRow = (skipped: Code, row: Code): Code => [
      column.set(i32.const(0)),
      [...new Set([widest, 1])].map((panels) =>
        whileLoop(i32.lt_s(i32.add(column, (panels - 1) * patchColumns(scalar)), columns), [
          patch(skipped, row, panels),
          increase(column, panels * patchColumns(scalar)),
        ]),
      ),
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
  return writer.finish(body, target);
}
