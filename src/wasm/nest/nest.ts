/** What all loop nests share: tiles, loops over axes, the walk along a row, and the streams that move with them. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import type { Routine, Value } from '../../kernel/ir.js';
import { br, loop, select, when, whileLoop, type Code } from '../encode/code.js';
import { f64, i32, i64 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import { StageBuilder } from '../stage.js';
import { Depth, VECTOR_SHAPES, fromLanes, type Home } from '../vector/lanes.js';
import {
  gather,
  loadAsFloat64,
  loadContiguous,
  loadScalar,
  scatter,
  storeContiguous,
  storeScalar,
} from '../vector/memory.js';
import { emitRoutine, type Supply } from '../vector/vectorise.js';
import { tileCount, tilesAlong, type NestPlan, type NestSpec } from './plan.js';

/** A position in the loops, with every axis that has not been entered at the start of the tile. */
export interface Cursor {
  /** Each stream's address or count. */
  readonly pointers: readonly Code[];
  /** Whether the axes entered so far are all in a stencil's interior. */
  readonly inside: Code;
  /** Where values that stay the same along the row can be computed. */
  readonly row?: Home;
  /** Whether the pointers of contiguous streams have moved along the row too, and are at the position's column. */
  readonly keepsPace?: boolean;
}

/** An element, or `lanes` of them side by side, in the row of a cursor. */
export interface Position {
  readonly cursor: Cursor;
  readonly column: Code;
  /** How many elements past `column` it lies. */
  readonly offset?: number;
  readonly lanes: number;
  /** Where the code for these elements goes. */
  readonly code: Code[];
}

export interface RowWalk {
  readonly lanes: number;
  /** Must move `column` on by whole vectors while one still ends by `end`. */
  readonly vectors: (column: Local, end: Code) => Code;
  readonly scalar: (column: Local) => Code;
  /** Keeps vectors to a stencil's interior. */
  readonly hasEdge?: boolean;
}

export const min = (a: Code, b: Code): Code => select(i32.lt_s(a, b), a, b);
export const max = (a: Code, b: Code): Code => select(i32.lt_s(a, b), b, a);

export class Nest<Plan extends NestPlan = NestPlan> extends StageBuilder<Plan> {
  readonly spec: NestSpec;
  readonly inner: number;
  /** The current tile's extent along each axis. */
  readonly counts: readonly Local[];
  /** The current tile's number along each axis. */
  readonly tiles: readonly Local[];
  readonly #innerStrides = new Map<number, Code>();

  constructor(spec: NestSpec) {
    super(spec.valueSlots);
    this.spec = spec;
    this.inner = spec.rank - 1;
    this.counts = range(spec.rank).map(() => this.fn.local());
    this.tiles = range(spec.rank).map(() => this.fn.local());
  }

  /** Runs `body` for each tile of this chunk. Tiles are numbered in row-major order. */
  forEachTile(body: (cursor: Cursor, tile: Local) => Code): Code {
    const perChunk = this.argument(take.tilesPerChunk);
    const first = this.fn.hold(this.prologue, i32.mul(this.chunk, perChunk));
    const end = this.fn.hold(this.prologue, min(i32.add(first, perChunk), this.argument(take.tileCount)));
    return this.fn.count(first, end, (tile) => {
      const code: Code[] = [];
      const rest = this.fn.hold(code, tile);
      for (let axis = this.inner; axis >= 0; axis--) {
        const along = this.argument(take.tilesAlong(axis));
        code.push(
          axis === 0
            ? this.tiles[0].set(rest)
            : [this.tiles[axis].set(i32.rem_u(rest, along)), rest.set(i32.div_u(rest, along))],
        );
        const isLast = i32.eq(i32.add(this.tiles[axis], 1), along);
        code.push(
          this.counts[axis].set(
            select(isLast, this.argument(take.lastTile(axis)), this.argument(take.tile(axis))),
          ),
        );
      }
      const pointers = this.spec.streams.map(({ inScratch }, stream) => {
        const type = this.#typeOf(stream);
        const start = this.tiles.reduce(
          (pointer: Code, index, axis) =>
            this.#advance(stream, pointer, index, this.argument(take.tileStride(axis, stream), type)),
          this.argument(take.start(stream), type),
        );
        return this.pin(code, inScratch ? i32.add(this.scratch, start) : start, type);
      });
      return [code, body({ pointers, inside: i32.const(1) }, tile)];
    });
  }

  /** Loops over the tile along each of `axes`, outermost first. */
  forAxes(axes: readonly number[], cursor: Cursor, body: (cursor: Cursor) => Code): Code {
    if (axes.length === 0) return body(cursor);
    const [axis, ...rest] = axes;
    return this.alongAxis(axis, cursor, i32.const(0), this.counts[axis], (moved) =>
      this.forAxes(rest, moved, body),
    );
  }

  /** Runs `body` with the cursor moved along `axis` by each count of steps from `start` to below `end`. */
  alongAxis(axis: number, cursor: Cursor, start: Code, end: Code, body: (cursor: Cursor) => Code): Code {
    const code: Code[] = [];
    const strides = cursor.pointers.map((_, stream) =>
      this.argument(take.stride(axis, stream), this.#typeOf(stream)),
    );
    const pointers = cursor.pointers.map((pointer, stream) =>
      this.fn.hold(code, this.#advance(stream, pointer, start, strides[stream]), this.#typeOf(stream)),
    );
    const [first, last] = this.#interiorOfTile(axis);
    const step = pointers.map((pointer, stream) =>
      pointer.set({ i32, i64 }[this.#typeOf(stream)].add(pointer, strides[stream])),
    );
    const round = (index: Code): Code => [
      body({
        pointers,
        inside: i32.and(cursor.inside, i32.and(i32.ge_s(index, first), i32.lt_s(index, last))),
      }),
      step,
    ];
    return [code, this.fn.count(start, end, round)];
  }

  /** The cursor `index` steps along `axis`. */
  moved(cursor: Cursor, axis: number, index: Code, code: Code[]): Cursor {
    const pointers = cursor.pointers.map((pointer, stream) => {
      const type = this.#typeOf(stream);
      return this.fn.hold(
        code,
        this.#advance(stream, pointer, index, this.argument(take.stride(axis, stream), type)),
        type,
      );
    });
    const [start, end] = this.#interiorOfTile(axis);
    return {
      pointers,
      inside: i32.and(cursor.inside, i32.and(i32.ge_s(index, start), i32.lt_s(index, end))),
    };
  }

  /** Gives the cursor a place for what is the same along its row. */
  inRow(cursor: Cursor, body: (cursor: Cursor) => Code): Code {
    const row: Home = { code: [], depth: Depth.row };
    return [this.poll(), row.code, body({ ...cursor, row })];
  }

  /** Walks the tile's row in order: in vectors where they fit, and one element at a time elsewhere. */
  walkRow(cursor: Cursor, { lanes, vectors, scalar, hasEdge }: RowWalk): Code {
    const code: Code[] = [];
    const count = this.counts[this.inner];
    const column = this.fn.hold(code, i32.const(0));
    const step = [scalar(column), column.set(i32.add(column, 1))];
    if (lanes === 1) return [code, whileLoop(i32.lt_s(column, count), [step, this.poll()])];

    const [start, end] = hasEdge ? this.#interiorOfTile(this.inner) : [];
    const from = this.pin(
      code,
      start ? select(cursor.inside, min(max(start, i32.const(0)), count), count) : i32.const(0),
    );
    const to = end ? this.pin(code, max(min(end, count), from)) : count;
    const stop = this.fn.hold(code, from);
    const canRepeat = i32.and(this.argument(take.repeatable), i32.ge_s(i32.sub(to, from), lanes));
    const vectorsToEnd = loop((again) => [
      vectors(column, to),
      when(i32.lt_s(column, to), when(canRepeat, [column.set(i32.sub(to, lanes)), br(again)])),
    ]);
    if (!hasEdge) return [code, vectorsToEnd, whileLoop(i32.lt_s(column, count), step)];
    // The scalar loop serves both ends of the row, so that its code is there once.
    const bothEnds = loop((again) => [
      whileLoop(i32.lt_s(column, stop), step),
      when(i32.lt_s(column, count), [vectorsToEnd, stop.set(count), br(again)]),
    ]);
    return [code, bothEnds];
  }

  /**
   * The usual `vectors` of a row walk: `body` for each `step` elements in turn.
   * Contiguous streams carry their own address, which takes half the registers of working it out from the column.
   */
  eachVector(start: Cursor, column: Local, end: Code, step: number, body: (cursor: Cursor) => Code): Code {
    const code: Code[] = [];
    const moves: Code[] = [];
    const pointers = start.pointers.map((pointer, stream) => {
      const { holds, step: kind, twin } = this.spec.streams[stream];
      if (kind !== 'contiguous' || twin !== undefined) return pointer;
      const bytes = bytesOf(holds as ScalarName);
      const moving = this.fn.hold(code, i32.add(pointer, i32.mul(column, bytes)));
      moves.push(moving.set(i32.add(moving, step * bytes)));
      return moving;
    });
    const last = this.fn.hold(code, i32.sub(end, step));
    const round = [body({ ...start, pointers, keepsPace: true }), moves, column.set(i32.add(column, step))];
    return [code, whileLoop(i32.le_s(column, last), round)];
  }

  /** Walks a row with one `body` for vectors and single elements alike. */
  forEachInRow(start: Cursor, lanes: number, body: (position: Position) => void, hasEdge = false): Code {
    const codeFor = (cursor: Cursor, column: Code, width: number): Code => {
      const code: Code[] = [];
      body({ cursor, column, lanes: width, code });
      return code;
    };
    return this.walkRow(start, {
      lanes,
      hasEdge,
      vectors: (column, end) =>
        this.eachVector(start, column, end, lanes, (cursor) => codeFor(cursor, column, lanes)),
      scalar: (column) => codeFor(start, column, 1),
    });
  }

  /** Emits `routine` at a position. Inputs named in `given` take those parts; the others come from the spec. */
  compute(
    routine: Routine,
    position: Position,
    given: Readonly<Record<string, readonly Code[]>> = {},
  ): (readonly Code[])[] {
    const { lanes, code } = position;
    return emitRoutine(this, routine, lanes, code, (input) =>
      input.name! in given
        ? { varying: lanes > 1, parts: given[input.name!] }
        : this.#supply(input, position),
    );
  }

  store(stream: number, position: Position, parts: readonly Code[]): void {
    const { holds, step } = this.spec.streams[stream];
    const scalar = holds as ScalarName;
    const { lanes, code } = position;
    const [address, offset] = this.pointerAt(stream, position);
    const hold = (vector: Code): Code => this.pin(this.prologue, vector, 'v128');
    if (lanes === 1) code.push(storeScalar(scalar, address, parts[0], offset));
    else if (step === 'contiguous') code.push(storeContiguous(scalar, address, parts, hold, offset));
    else code.push(scatter(scalar, parts, this.#laneAddresses(stream, address)));
  }

  #supply({ name, type }: Value, position: Position): Supply {
    const { from, index } = this.spec.inputs[name!];
    if (from === 'stream') return this.#supplyStream(index, position);
    const home = { code: this.prologue, depth: Depth.chunk };
    if (from === 'number')
      return {
        varying: false,
        parts: [this.argument(take.number(index), type as 'i32' | 'i64' | 'f64')],
        home,
      };
    return {
      varying: false,
      parts: [type === 'bool' ? f64.ne(this.value(index), 0) : this.value(index)],
      home,
    };
  }

  #supplyStream(stream: number, position: Position): Supply {
    const { holds, step } = this.spec.streams[stream];
    const { cursor, lanes } = position;
    const isCounter = holds === 'counter' || holds === 'wideCounter';
    const [pointer, offset] =
      step === 'still' ? [cursor.pointers[stream], 0] : this.pointerAt(stream, position);
    if (step === 'still' || lanes === 1) {
      return {
        varying: false,
        parts: [isCounter ? pointer : loadScalar(holds, pointer, offset)],
        home: step === 'still' ? cursor.row : undefined,
      };
    }
    if (!isCounter) {
      if (step === 'strided')
        return { varying: true, parts: gather(holds, lanes, this.#laneAddresses(stream, pointer)) };
      return {
        varying: true,
        parts: loadContiguous(holds, pointer, lanes, offset),
        asFloat64: loadAsFloat64(holds, pointer, lanes, offset),
      };
    }
    const type = this.#typeOf(stream);
    const offsets = fromLanes(type, lanes, (lane) =>
      ({ i32, i64 })[type].mul(this.innerStride(stream), lane),
    );
    const { add, splat } = VECTOR_SHAPES[type];
    return {
      varying: true,
      parts: offsets.map((lanesAhead) => add(splat(pointer), this.pin(this.prologue, lanesAhead, 'v128'))),
    };
  }

  /** A contiguous stream's offset goes into the instruction, so that all of a step shares one address. */
  pointerAt(stream: number, { cursor, column, offset = 0, code }: Position): [pointer: Code, bytes: number] {
    const { holds, step, twin } = this.spec.streams[stream];
    const bytes = step === 'contiguous' ? offset * bytesOf(holds as ScalarName) : 0;
    if (step === 'contiguous' && cursor.keepsPace) return [cursor.pointers[twin ?? stream], bytes];
    const steps = step === 'contiguous' || offset === 0 ? column : i32.add(column, offset);
    const pointer = this.#advance(stream, cursor.pointers[stream], steps, this.innerStride(stream));
    return [this.fn.hold(code, pointer, this.#typeOf(stream)), bytes];
  }

  #laneAddresses(stream: number, first: Code): (lane: number) => Code {
    return (lane) => (lane === 0 ? first : i32.add(first, i32.mul(this.innerStride(stream), lane)));
  }

  innerStride(stream: number): Code {
    const { holds, step } = this.spec.streams[stream];
    if (step === 'contiguous') return i32.const(bytesOf(holds as ScalarName));
    if (!this.#innerStrides.has(stream))
      this.#innerStrides.set(
        stream,
        this.heldArgument(take.stride(this.inner, stream), this.#typeOf(stream)),
      );
    return this.#innerStrides.get(stream)!;
  }

  #typeOf(stream: number): 'i32' | 'i64' {
    return this.spec.streams[stream].holds === 'wideCounter' ? 'i64' : 'i32';
  }

  #advance(stream: number, pointer: Code, steps: Code, stride: Code): Code {
    return this.#typeOf(stream) === 'i32'
      ? i32.add(pointer, i32.mul(steps, stride))
      : i64.add(pointer, i64.mul(i64.extend_i32_u(steps), stride));
  }

  /** The interior's bounds along `axis`, counted from the start of the tile. */
  #interiorOfTile(axis: number): Code[] {
    const start = i32.mul(this.tiles[axis], this.argument(take.tile(axis)));
    return [0, 1].map((side) => i32.sub(this.argument(take.interior(axis, side)), start));
  }
}

type Take = (plan: NestPlan) => number;

/** Defined out here, so that a cached module does not keep the nest that built it alive. */
const take = {
  tilesPerChunk: (plan: NestPlan): number => plan.tilesPerChunk,
  tileCount: (plan: NestPlan): number => tileCount(plan.axes),
  repeatable: (plan: NestPlan): number => Number(plan.repeatable),
  number:
    (index: number): Take =>
    (plan) =>
      plan.numbers[index],
  start:
    (stream: number): Take =>
    (plan) =>
      plan.starts[stream],
  tile:
    (axis: number): Take =>
    (plan) =>
      plan.axes[axis].tile,
  tilesAlong:
    (axis: number): Take =>
    (plan) =>
      tilesAlong(plan.axes[axis]),
  lastTile:
    (axis: number): Take =>
    ({ axes }) =>
      axes[axis].extent - (tilesAlong(axes[axis]) - 1) * axes[axis].tile,
  stride:
    (axis: number, stream: number): Take =>
    (plan) =>
      plan.axes[axis].strides[stream],
  tileStride:
    (axis: number, stream: number): Take =>
    ({ axes }) =>
      axes[axis].tileStrides?.[stream] ?? axes[axis].tile * axes[axis].strides[stream],
  interior:
    (axis: number, side: number): Take =>
    ({ axes }) =>
      axes[axis].interior?.[side] ?? side * (2 ** 31 - 1),
};
