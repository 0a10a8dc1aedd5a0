/** How a nest's streams move, and how their elements are read and written. */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import {
  tileCount,
  tilesAlong,
  type ArenaArgs,
  type NestArgs,
  type NestSpec,
  type StreamSpec,
} from '../../../ir/launch/nests.js';
import type { Code } from '../encode/code.js';
import { i32, i64 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import type { ModuleWriter } from '../module-writer.js';
import { at, increase } from '../spans.js';
import { VECTOR_SHAPES, type Home } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import type { Supply } from '../vector/registers.js';

const INTEGERS = { i32, i64 };

export class Streams<Args extends NestArgs> {
  readonly #writer: ModuleWriter<Args>;
  readonly #specs: readonly StreamSpec[];
  readonly #inner: number;
  readonly #strides = new Map<string, Code>();
  readonly #heldStrides = new Map<Code, Local>();

  constructor(writer: ModuleWriter<Args>, { streams, rank }: NestSpec) {
    this.#writer = writer;
    this.#specs = streams;
    this.#inner = rank - 1;
  }

  /** The pointers at the start of the tile with these numbers along the axes. */
  atTile(tiles: readonly Code[], code: Code[]): Local[] {
    const writer = this.#writer;
    return this.#specs.map(({ inScratch }, stream) => {
      const type = this.#typeOf(stream);
      const start = tiles.reduce(
        (pointer, index, axis) =>
          this.#advance(stream, pointer, index, writer.argument(take.tileStride(axis, stream), type)),
        writer.argument(take.start(stream), type),
      );
      return writer.pin(code, inScratch ? i32.add(writer.scratch, start) : start, type);
    });
  }

  /** New pointers, `steps` on along `axis`. */
  moved(pointers: readonly Code[], axis: number, steps: Code, code: Code[]): Local[] {
    return pointers.map((pointer, stream) =>
      this.#hold(stream, code, this.#advance(stream, pointer, steps, this.#stride(axis, stream))),
    );
  }

  /** Moves the pointers one step along `axis`. */
  step(pointers: readonly Local[], axis: number): Code {
    return pointers.map((pointer, stream) =>
      pointer.set(INTEGERS[this.#typeOf(stream)].add(pointer, this.#stride(axis, stream))),
    );
  }

  /**
   * A cursor that keeps pace from `column` on, and the code that moves it by `step` elements.
   * That takes half the registers of working each address out from the column.
   */
  paced(start: Cursor, column: Code, step: number, code: Code[]): [cursor: Cursor, move: Code] {
    const moves: Code[] = [];
    const pointers = start.pointers.map((pointer, stream) => {
      if (!this.#isContiguous(stream) || this.#specs[stream].twin !== undefined) return pointer;
      const moving = this.#hold(stream, code, at(pointer, column, this.#bytesOf(stream)));
      moves.push(increase(moving, step * this.#bytesOf(stream)));
      return moving;
    });
    return [{ ...start, pointers, keepsPace: true }, moves];
  }

  /** `row` lies one step along `axis` from `position`. Where that keeps pace, so does the position in `row`. */
  inNextRow(position: Position, row: Cursor, axis: number): Position {
    const { cursor, code } = position;
    if (!cursor.keepsPace) return { ...position, cursor: row };
    const pointers = row.pointers.map((pointer, stream) =>
      this.#isContiguous(stream)
        ? this.#hold(stream, code, i32.add(cursor.pointers[stream], this.#heldStride(axis, stream)))
        : pointer,
    );
    return { ...position, cursor: { ...row, pointers, keepsPace: true } };
  }

  /** A contiguous stream's offset goes into the instruction, so that all of a step shares one address. */
  pointerAt(stream: number, { cursor, column, offset = 0, code }: Position): [pointer: Code, bytes: number] {
    const isContiguous = this.#isContiguous(stream);
    const bytes = isContiguous ? offset * this.#bytesOf(stream) : 0;
    if (isContiguous && cursor.keepsPace) return [cursor.pointers[this.#specs[stream].twin ?? stream], bytes];
    const steps = isContiguous || offset === 0 ? column : i32.add(column, offset);
    const pointer = this.#advance(stream, cursor.pointers[stream], steps, this.innerStride(stream));
    return [this.#hold(stream, code, pointer), bytes];
  }

  innerStride(stream: number): Code {
    return this.#isContiguous(stream)
      ? i32.const(this.#bytesOf(stream))
      : this.#heldStride(this.#inner, stream);
  }

  read(stream: number, position: Position): Supply {
    const { holds, step, byAddress } = this.#specs[stream];
    const { cursor, lanes } = position;
    const isCounter = holds === 'counter' || holds === 'wideCounter';
    const [pointer, offset] =
      step === 'still' ? [cursor.pointers[stream], 0] : this.pointerAt(stream, position);
    if (byAddress) {
      const parts = [i32.add(pointer, offset)];
      if (step === 'still' || lanes === 1)
        return { varying: false, parts, home: step === 'still' ? cursor.row : undefined };
      return {
        varying: true,
        parts,
        step: step === 'contiguous' ? this.#bytesOf(stream) : this.innerStride(stream),
      };
    }
    if (step === 'still' || lanes === 1) {
      const parts = [isCounter ? pointer : loadScalar(holds, pointer, offset)];
      return { varying: false, parts, home: step === 'still' ? cursor.row : undefined };
    }
    if (isCounter) return { varying: true, parts: this.#counts(stream, pointer, lanes) };
    const simd = this.#writer.simd(lanes);
    if (step === 'strided')
      return { varying: true, parts: simd.gather(holds, this.#laneAddresses(stream, pointer)) };
    return {
      varying: true,
      parts: simd.load(holds, pointer, offset),
      asFloat64: holds === 'float32' ? simd.loadAsFloat64(pointer, offset) : undefined,
    };
  }

  write(stream: number, position: Position, parts: readonly Code[]): void {
    const scalar = this.#specs[stream].holds as ScalarName;
    const { lanes, code } = position;
    const [address, offset] = this.pointerAt(stream, position);
    const hold = (vector: Code): Code => this.#pinned(vector);
    const simd = this.#writer.simd(lanes);
    if (lanes === 1) code.push(storeScalar(scalar, address, parts[0], offset));
    else if (this.#isContiguous(stream)) code.push(simd.store(scalar, address, parts, hold, offset));
    else code.push(simd.scatter(scalar, parts, this.#laneAddresses(stream, address)));
  }

  #counts(stream: number, first: Code, lanes: number): Code[] {
    const type = this.#typeOf(stream);
    const simd = this.#writer.simd(lanes);
    const ahead = simd.fromLanes(type, (lane) => INTEGERS[type].mul(this.innerStride(stream), lane));
    return ahead.map((part) => VECTOR_SHAPES[type].add(simd.splat(type, first), this.#pinned(part)));
  }

  #laneAddresses(stream: number, first: Code): (lane: number) => Code {
    return (lane) => (lane === 0 ? first : at(first, this.innerStride(stream), lane));
  }

  #stride(axis: number, stream: number): Code {
    const key = `${axis} ${stream}`;
    if (!this.#strides.has(key))
      this.#strides.set(key, this.#writer.argument(take.stride(axis, stream), this.#typeOf(stream)));
    return this.#strides.get(key)!;
  }

  /** Read once, for use in a hot loop. */
  #heldStride(axis: number, stream: number): Local {
    const stride = this.#stride(axis, stream);
    if (!this.#heldStrides.has(stride))
      this.#heldStrides.set(stride, this.#hold(stream, this.#writer.prologue, stride));
    return this.#heldStrides.get(stride)!;
  }

  #advance(stream: number, pointer: Code, steps: Code, stride: Code): Code {
    return this.#typeOf(stream) === 'i32'
      ? at(pointer, steps, stride)
      : i64.add(pointer, i64.mul(i64.extend_i32_u(steps), stride));
  }

  #hold(stream: number, code: Code[], pointer: Code): Local {
    return this.#writer.fn.hold(code, pointer, this.#typeOf(stream));
  }

  #pinned(vector: Code): Code {
    return this.#writer.pin(this.#writer.prologue, vector, 'v128');
  }

  #isContiguous(stream: number): boolean {
    return this.#specs[stream].step === 'contiguous';
  }

  #bytesOf(stream: number): number {
    return bytesOf(this.#specs[stream].holds as ScalarName);
  }

  #typeOf(stream: number): 'i32' | 'i64' {
    return this.#specs[stream].holds === 'wideCounter' ? 'i64' : 'i32';
  }
}

/** A position in the loops, with every axis that has not been entered at the start of the tile. */
export interface Cursor {
  /** Each stream's address or count. */
  readonly pointers: readonly Code[];
  /** Whether the axes entered so far are all in a stencil's interior. Only stencils ask. */
  readonly inside: () => Code;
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

export type Take = (args: NestArgs) => number;

/** Reads a nest's arguments from the arguments. Defined here, so that a cached module does not keep the nest that built it alive. */
export const take = {
  tilesPerChunk: (args: NestArgs): number => args.tilesPerChunk,
  tileCount: (args: NestArgs): number => tileCount(args.axes),
  repeatable: (args: NestArgs): number => Number(args.repeatable),
  arena:
    (name: keyof ArenaArgs): Take =>
    (args) =>
      args.arena![name],
  number:
    (index: number): Take =>
    (args) =>
      args.numbers[index],
  start:
    (stream: number): Take =>
    (args) =>
      args.starts[stream],
  tile:
    (axis: number): Take =>
    (args) =>
      args.axes[axis].tile,
  tilesAlong:
    (axis: number): Take =>
    (args) =>
      tilesAlong(args.axes[axis]),
  lastTile:
    (axis: number): Take =>
    ({ axes }) =>
      axes[axis].extent - (tilesAlong(axes[axis]) - 1) * axes[axis].tile,
  stride:
    (axis: number, stream: number): Take =>
    (args) =>
      args.axes[axis].strides[stream],
  tileStride:
    (axis: number, stream: number): Take =>
    ({ axes }) =>
      axes[axis].tileStrides?.[stream] ?? axes[axis].tile * axes[axis].strides[stream],
  interior:
    (axis: number, side: number): Take =>
    ({ axes }) =>
      axes[axis].interior?.[side] ?? side * (2 ** 31 - 1),
};
