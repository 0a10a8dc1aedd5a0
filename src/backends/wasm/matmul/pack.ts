/**
 * Copies an operand into the order in which the product reads it, so that the inner loop only moves forward in
 * memory. A line is a row of the left operand or a column of the right one. A panel is the few lines that one patch
 * of the product needs (see multiply.ts), stored as all their first elements, then all their second, and so on.
 */
import { bytesOf } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import { PACK_DEPTH, type PackArgs, type PackSpec } from '../../../ir/launch/matmul.js';
import { when, type Code } from '../encode/code.js';
import { i32, v128, VECTOR_BYTES } from '../encode/instructions.js';
import type { MemoryType } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import { at, heldFields, increase, item, minUnsigned, walk } from '../spans.js';
import { gather } from '../vector/memory.js';
import { forEachUnit } from './units.js';

export function packModule(
  { scalar, panelLines, batchRank }: PackSpec,
  memory: MemoryType,
): LaunchCode<PackArgs> {
  const writer = new ModuleWriter<PackArgs>();
  const { fn } = writer;
  const args = heldFields(writer, 'source', 'packed', 'lines', 'lineStride', 'depth', 'depthStride');
  const stepBytes = panelLines * bytesOf(scalar);
  const body = forEachUnit(writer, batchRank, ({ gridRow, gridColumn: panel, matrix }) => {
    const code: Code[] = [];
    const skipped = fn.hold(code, i32.mul(gridRow, PACK_DEPTH));
    const firstLine = fn.hold(code, i32.mul(panel, panelLines));
    const lastLine = fn.hold(code, i32.sub(i32.sub(args.lines, firstLine), 1));
    const source = matrix(args.source, (axis) => writer.argument(item('sourceStrides', axis)));
    const from = fn.hold(code, at(at(source, firstLine, args.lineStride), skipped, args.depthStride));
    const packed = matrix(args.packed, (axis) => writer.argument(item('packedStrides', axis)));
    const start = fn.hold(code, at(packed, at(skipped, panel, args.depth), stepBytes));
    const end = fn.hold(
      code,
      at(start, minUnsigned(i32.const(PACK_DEPTH), i32.sub(args.depth, skipped)), stepBytes),
    );
    const copy = (vectors: readonly Code[]): Code =>
      walk(writer, [start, end], stepBytes, (to) => [
        vectors.map((vector, i) => v128.store(to, vector, i * VECTOR_BYTES)),
        increase(from, args.depthStride),
      ]);

    // If the lines do not fill the last panel, it repeats the last one. The sums of those repeats are never
    // stored.
    const placing: Code[] = [];
    const offsets = range(panelLines).map((line) =>
      fn.hold(placing, i32.mul(minUnsigned(i32.const(line), lastLine), args.lineStride)),
    );
    const isSideBySide = i32.and(
      i32.eq(args.lineStride, bytesOf(scalar)),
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
  return writer.finish(body, memory);
}
