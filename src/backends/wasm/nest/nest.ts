/** What all loop nests share: tiles, loops over axes, and the walk along a row. */
import { range } from '../../../array/shape.js';
import { allocates, forEachStep, type Routine, type Value } from '../../../ir/ir.js';
import type { NestArgs, NestSpec } from '../../../ir/launch/nests.js';
import { ThreadRecord } from '../../../pool/contract.js';
import { br, loop, select, when, whileLoop, type Code } from '../encode/code.js';
import { f64, i32, VECTOR_BYTES } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import { at, increase } from '../spans.js';
import type { NativeTarget } from '../target.js';
import { arenaTop } from '../vector/buffers.js';
import { Depth, type Home } from '../vector/lanes.js';
import type { Supply } from '../vector/registers.js';
import { emitRoutine } from '../vector/vectorise.js';
import { Streams, take, type Cursor, type Position } from './streams.js';

export interface RowWalk {
  readonly lanes: number;
  /** Must move `column` on by whole vectors while one still ends by `end`. */
  readonly vectors: (column: Local, end: Code) => Code;
  readonly scalar: (column: Local) => Code;
  /** Keeps vectors to a stencil's interior. */
  readonly hasEdge?: boolean;
}

/** From this many steps on, a second copy of a routine takes a C compiler too long. */
const LONG_ROUTINE = 2000;

export const min = (a: Code, b: Code): Code => select(i32.lt_s(a, b), a, b);
export const max = (a: Code, b: Code): Code => select(i32.lt_s(a, b), b, a);

export class Nest<Args extends NestArgs = NestArgs> extends ModuleWriter<Args> {
  readonly spec: NestSpec;
  readonly inner: number;
  /** The current tile's extent along each axis. */
  readonly counts: readonly Local[];
  /** The current tile's number along each axis. */
  readonly tiles: readonly Local[];
  readonly streams: Streams<Args>;
  /** Runs at the start of each tile. */
  readonly #tileStart: Code[] = [];
  readonly #interiors = new Map<number, Code[]>();
  readonly #numbers: Code[] = [];
  #arena: Code | undefined;

  constructor(spec: NestSpec, native?: NativeTarget) {
    super(spec.valueSlots, native);
    this.spec = spec;
    this.inner = spec.rank - 1;
    this.streams = new Streams(this, spec);
    this.counts = range(spec.rank).map(() => this.fn.local());
    this.tiles = range(spec.rank).map(() => this.fn.local());
  }

  /** Runs `body` for each tile of this chunk. Tiles are numbered in row-major order. */
  forEachTile(body: (cursor: Cursor, tile: Local) => Code): Code {
    const perChunk = this.argument(take.tilesPerChunk);
    const first = this.fn.hold(this.prologue, i32.mul(this.chunk, perChunk));
    const end = this.fn.hold(this.prologue, min(i32.add(first, perChunk), this.argument(take.tileCount)));
    return this.fn.count(first, end, (tile) => {
      const code = this.#tileStart;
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
      const pointers = this.streams.atTile(this.tiles, code);
      return [code, body({ pointers, inside: () => i32.const(1) }, tile)];
    });
  }

  /** Loops over the tile along each of `axes`, outermost first. */
  forAxes(axes: readonly number[], cursor: Cursor, body: (cursor: Cursor) => Code): Code {
    if (axes.length === 0) return body(cursor);
    const [axis, ...rest] = axes;
    const code: Code[] = [];
    const pointers = this.streams.moved(cursor.pointers, axis, i32.const(0), code);
    const round = (index: Code): Code => [
      this.forAxes(rest, { pointers, inside: () => this.#isInside(cursor, axis, index) }, body),
      this.streams.step(pointers, axis),
    ];
    return [code, this.fn.count(0, this.counts[axis], round)];
  }

  /** The cursor `index` steps along `axis`. */
  moved(cursor: Cursor, axis: number, index: Code, code: Code[]): Cursor {
    return {
      pointers: this.streams.moved(cursor.pointers, axis, index, code),
      inside: () => this.#isInside(cursor, axis, index),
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
    const step = [scalar(column), increase(column, 1)];
    if (lanes === 1) return [code, whileLoop(i32.lt_s(column, count), [step, this.poll()])];

    const [start, end] = hasEdge ? this.#interiorOfTile(this.inner) : [];
    const from = start ? this.pin(code, select(cursor.inside(), start, count)) : i32.const(0);
    const to = end ? this.pin(code, max(end, from)) : count;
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

  /** The usual `vectors` of a row walk: `body` for each `step` elements in turn. */
  eachVector(start: Cursor, column: Local, end: Code, step: number, body: (cursor: Cursor) => Code): Code {
    const code: Code[] = [];
    const [cursor, move] = this.streams.paced(start, column, step, code);
    const last = this.fn.hold(code, i32.sub(end, step));
    return [code, whileLoop(i32.le_s(column, last), [body(cursor), move, increase(column, step)])];
  }

  /**
   * How many elements to take at a step where no lane's result depends on another's: as many vectors as `lanes` makes
   * in Wasm, at the target's width. Local buffers are laid out for `lanes` alone.
   */
  widestStep(lanes: number, { steps }: Routine): number {
    if (!this.native || lanes === 1 || allocates(steps)) return lanes;
    let size = 0;
    forEachStep(steps, () => size++);
    return size >= LONG_ROUTINE ? lanes : (lanes * this.native.vectorBytes) / VECTOR_BYTES;
  }

  /** Walks a row with one `body` for vectors and single elements alike. It takes `widest` elements a step while they last. */
  forEachInRow(
    start: Cursor,
    lanes: number,
    body: (position: Position) => void,
    hasEdge = false,
    widest = lanes,
  ): Code {
    const codeFor = (cursor: Cursor, column: Code, width: number): Code => {
      const code: Code[] = [];
      body({ cursor, column, lanes: width, code });
      return code;
    };
    return this.walkRow(start, {
      lanes,
      hasEdge,
      vectors: (column, end) =>
        [...new Set([widest, lanes])].map((step) =>
          this.eachVector(start, column, end, step, (cursor) => codeFor(cursor, column, step)),
        ),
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
    if (allocates(routine.steps)) code.push(arenaTop(this).set((this.#arena ??= this.#openArena())));
    return emitRoutine(this, routine, lanes, code, (input) =>
      input.name! in given
        ? { varying: lanes > 1, parts: given[input.name!] }
        : this.#supply(input, position),
    );
  }

  /** Returns where the thread's part starts. */
  #openArena(): Code {
    const [address, stride, bytes] = (['address', 'stride', 'bytes'] as const).map((name) =>
      this.argument(take.arena(name)),
    );
    const start = this.fn.hold(this.prologue, at(address, i32.load(this.thread, ThreadRecord.seat), stride));
    this.prologue.push(i32.store(this.thread, i32.add(start, bytes), ThreadRecord.arenaEnd));
    return start;
  }

  #supply({ name, type }: Value, position: Position): Supply {
    const { from, index } = this.spec.inputs[name!];
    if (from === 'stream') return this.streams.read(index, position);
    const home = { code: this.prologue, depth: Depth.chunk };
    if (from === 'number')
      return {
        varying: false,
        parts: [(this.#numbers[index] ??= this.argument(take.number(index), type as 'i32' | 'i64' | 'f64'))],
        home,
      };
    return {
      varying: false,
      parts: [
        type === 'bool'
          ? f64.ne(this.value(index), 0)
          : type === 'i32'
            ? i32.trunc_sat_f64_s(this.value(index))
            : this.value(index),
      ],
      home,
    };
  }

  #isInside({ inside }: Cursor, axis: number, index: Code): Code {
    const [start, end] = this.#interiorOfTile(axis);
    return i32.and(inside(), i32.and(i32.ge_s(index, start), i32.lt_s(index, end)));
  }

  /** The interior's bounds along `axis`, counted from the start of the tile and kept within it. */
  #interiorOfTile(axis: number): Code[] {
    if (!this.#interiors.has(axis)) {
      const start = i32.mul(this.tiles[axis], this.argument(take.tile(axis)));
      const bounds = [0, 1].map((side) => i32.sub(this.argument(take.interior(axis, side)), start));
      this.#interiors.set(
        axis,
        bounds.map((bound) =>
          this.fn.hold(this.#tileStart, min(max(bound, i32.const(0)), this.counts[axis])),
        ),
      );
    }
    return this.#interiors.get(axis)!;
  }
}
