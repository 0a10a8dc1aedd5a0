/** Fills the thread's scratch memory with turned tiles and repeated rows, which a nest then reads in whole vectors. */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import {
  SQUARE_SIDE,
  TURNED_ROW_BYTES,
  type NestArgs,
  type Pattern,
  type Transposition,
} from '../../../ir/launch/nests.js';
import { when, type Code } from '../encode/code.js';
import { i32, shuffle32, v128, VECTOR_BYTES } from '../encode/instructions.js';
import type { WasmFunction } from '../encode/module.js';
import { at } from '../spans.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import { min, type Nest } from './nest.js';
import { take, type Cursor } from './streams.js';

const interleave = (a: Code, b: Code, bytes: number): Code[] =>
  (bytes === 8
    ? [
        [0, 1, 4, 5],
        [2, 3, 6, 7],
      ]
    : [
        [0, 4, 1, 5],
        [2, 6, 3, 7],
      ]
  ).map((lanes) => shuffle32(a, b, lanes));

/** Turns a square of vectors: two of 8-byte elements, or four of 4-byte ones. */
function turn(fn: WasmFunction, code: Code[], vectors: readonly Code[]): Code[] {
  const held = (parts: readonly Code[]): Code[] => parts.map((part) => fn.hold(code, part, 'v128'));
  const [a, b, c, d] = held(vectors);
  if (vectors.length === 2) return interleave(a, b, 8);
  const [upper, lower] = [interleave(a, b, 4), interleave(c, d, 4)].map(held);
  return upper.flatMap((pairs, i) => interleave(pairs, lower[i], 8));
}

export function transposeTile(nest: Nest, tile: Cursor, { from, to }: Transposition): Code {
  const { fn } = nest;
  const scalar = nest.spec.streams[from].holds as ScalarName;
  const bytes = bytesOf(scalar);
  const perVector = VECTOR_BYTES / bytes;
  const [height, width] = nest.counts.slice(-2);
  const stride = nest.streams.innerStride(from);
  const copy = tile.pointers[to];

  const copySquare = (sources: readonly Code[], target: Code): Code => {
    const square: Code[] = [];
    for (let row = 0; row < SQUARE_SIDE; row += perVector) {
      for (let column = 0; column < SQUARE_SIDE; column += perVector) {
        const loads = sources
          .slice(column, column + perVector)
          .map((source) => v128.load(source, row * bytes));
        const turned = turn(fn, square, loads);
        square.push(
          turned.map((vector, i) =>
            v128.store(target, vector, (row + i) * TURNED_ROW_BYTES + column * bytes),
          ),
        );
      }
    }
    return square;
  };
  // The last square of a row or a column overlaps the one before.
  const squaresAlong = (count: Code, body: (first: Code, code: Code[]) => Code): Code =>
    fn.count(
      0,
      count,
      (next) => {
        const step: Code[] = [];
        return [step, body(fn.hold(step, min(next, i32.sub(count, SQUARE_SIDE))), step)];
      },
      SQUARE_SIDE,
    );
  const inSquares = squaresAlong(width, (column, strip) => {
    const lines = range(SQUARE_SIDE).map((i) =>
      fn.hold(strip, at(tile.pointers[from], i32.add(column, i), stride)),
    );
    const top = fn.hold(strip, at(copy, column, bytes));
    return squaresAlong(height, (row, square) =>
      copySquare(
        lines.map((line) => fn.hold(square, at(line, row, bytes))),
        fn.hold(square, at(top, row, TURNED_ROW_BYTES)),
      ),
    );
  });
  const singly = fn.count(0, width, (column) =>
    fn.count(0, height, (row) => {
      const value = loadScalar(scalar, at(at(tile.pointers[from], column, stride), row, bytes));
      return storeScalar(scalar, at(at(copy, row, TURNED_ROW_BYTES), column, bytes), value);
    }),
  );
  return when(i32.ge_s(min(height, width), SQUARE_SIDE), inSquares, singly);
}

const takeField =
  (index: number, name: keyof Pattern) =>
  (args: NestArgs): number =>
    args.patterns![index][name];

/** Fills the stream from the launch's pattern number `index`. */
export function repeatPattern(nest: Nest, stream: number, index: number): Code {
  const { fn } = nest;
  const scalar = nest.spec.streams[stream].holds as ScalarName;
  const bytes = bytesOf(scalar);
  const code: Code[] = [];
  const [source, stride, period] = (['source', 'stride', 'period'] as const).map((name) =>
    fn.hold(code, nest.argument(takeField(index, name))),
  );
  const target = fn.hold(code, i32.add(nest.scratch, nest.argument(take.start(stream))));
  const length = fn.hold(code, i32.mul(nest.argument(take.tile(0)), bytes));
  // So many bytes hold whole rows and whole vectors. The rest are copies of them.
  const cycle = fn.hold(code, i32.mul(period, VECTOR_BYTES));
  const vector = fn.local('v128');
  const firstCycle = fn.count(0, period, (i) => {
    const value = loadScalar(scalar, at(source, i, stride));
    const put = (offset: Code): Code => storeScalar(scalar, i32.add(target, offset), value);
    return fn.count(i32.mul(i, bytes), cycle, put, i32.mul(period, bytes));
  });
  const copies = (first: Code): Code => [
    vector.set(v128.load(i32.add(target, first))),
    fn.count(i32.add(first, cycle), length, (offset) => v128.store(i32.add(target, offset), vector), cycle),
  ];
  return [code, firstCycle, fn.count(0, cycle, copies, VECTOR_BYTES)];
}
