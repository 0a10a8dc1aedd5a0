/** Scattering into few bins: each chunk adds into a table of its own, and the tables are then added in order. */
import { bytesOf } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { laneType, widthOf } from '../../../ir/ir.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import type { BinsArgs, BinsSpec, TotalType } from '../../../ir/launch/scatter.js';
import type { Code } from '../encode/code.js';
import { i32, i32x4, i64, i64x2 } from '../encode/instructions.js';
import type { Local, WasmFunction } from '../encode/module.js';
import { Nest } from '../nest/nest.js';
import type { Position } from '../nest/streams.js';
import { at, fillVectors, item } from '../spans.js';
import type { Target } from '../target.js';
import { SCALAR_SHAPES, scalarConstant, vectorConstant } from '../vector/lanes.js';
import type { Simd } from '../vector/simd.js';

/** Float bins start at −0, not 0: adding −0 changes no float, while adding 0 would turn an output's −0 into 0. */
const emptyBins = (total: TotalType): Code =>
  vectorConstant(laneType(total), { float64: -0, int32: 0, int64: 0n }[total]);

export function privateBinsNest(bins: BinsSpec, target: Target): LaunchCode<BinsArgs> {
  const nest = new Nest<BinsArgs>(bins.nest, target.native);
  const clear: Code[] = [];
  const tables = bins.totals.map((total, i) => {
    const bytes = nest.argument(item('tableBytes', i));
    const table = nest.fn.hold(clear, at(nest.argument(item('tables', i)), nest.chunk, bytes));
    clear.push(fillVectors(nest, [table, nest.fn.hold(clear, i32.add(table, bytes))], emptyBins(total)));
    return { address: table, vector: nest.pin(clear, nest.simd(bins.lanes).splat('i32', table), 'v128') };
  });
  const body = nest.forEachTile((tile) =>
    nest.forAxes(range(nest.inner), tile, (cursor) =>
      nest.inRow(cursor, (row) =>
        nest.forEachInRow(
          row,
          bins.lanes,
          (position) => addToBins(nest, bins, tables, position),
          bins.routines.edge !== undefined,
        ),
      ),
    ),
  );
  return nest.finish([clear, body], target);
}

/** Each lane's i32. They leave as i64s, which halves the slow moves from vector to integer registers. */
function wordsOf(fn: WasmFunction, code: Code[], simd: Simd, parts: readonly Code[]): Code[] {
  const held = parts.map((part) => fn.hold(code, part, 'v128'));
  const perPart = simd.partBytes(4) / 8;
  return range(simd.lanes / 2).flatMap((i) => {
    const pair = fn.hold(code, i64x2.extract_lane(held[Math.floor(i / perPart)], i % perPart), 'i64');
    return [i32.wrap_i64(pair), i32.wrap_i64(i64.shr_u(pair, 32))];
  });
}

/** Bins and amounts are computed in vectors, but added one lane at a time, since two lanes may name the same bin. */
function addToBins(
  nest: Nest<BinsArgs>,
  { routines: { interior, edge }, totals, pollsEachStep }: BinsSpec,
  tables: readonly Record<'address' | 'vector', Local>[],
  position: Position,
): void {
  const { lanes, code } = position;
  const varying = lanes > 1;
  const simd = nest.simd(lanes);
  const routine = varying ? interior : (edge ?? interior);
  const [bins, ...amounts] = nest.compute(routine, position);
  totals.forEach((total, i) => {
    const type = laneType(total);
    const { load, store, add } = SCALAR_SHAPES[type];
    const { constant } = routine.outputs[1 + i];
    const shift = Math.log2(bytesOf(total));
    const addresses = varying
      ? wordsOf(
          nest.fn,
          code,
          simd,
          bins.map((part) => i32x4.add(i32x4.shl(part, shift), tables[i].vector)),
        )
      : [i32.add(i32.shl(bins[0], shift), tables[i].address)];
    for (const lane of range(lanes)) {
      const bin = nest.fn.hold(code, addresses[lane]);
      const amount =
        constant === undefined
          ? simd.laneOf({ type, varying, width: widthOf(type), parts: amounts[i] }, lane)
          : scalarConstant(type, constant);
      code.push(store(bin, add(load(bin), amount)));
    }
  });
  if (pollsEachStep) code.push(nest.poll());
}
