/** How a nest's streams move, and how their elements are read and written. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { Code } from '../encode/code.js';
import { i32, i64 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import { at, increase } from '../spans.js';
import type { StageBuilder } from '../stage.js';
import { VECTOR_SHAPES, fromLanes } from '../vector/lanes.js';
import {
  gather,
  loadAsFloat64,
  loadContiguous,
  loadScalar,
  scatter,
  storeContiguous,
  storeScalar,
} from '../vector/memory.js';
import type { Supply } from '../vector/vectorise.js';
import type { Cursor, Position } from './cursor.js';
import { take, type NestPlan, type NestSpec, type StreamSpec } from './plan.js';

const INTEGERS = { i32, i64 };

export class Streams<Plan extends NestPlan> {
  readonly #stage: StageBuilder<Plan>;
  readonly #specs: readonly StreamSpec[];
  readonly #inner: number;
  readonly #strides = new Map<string, Code>();
  readonly #heldStrides = new Map<Code, Local>();

  constructor(stage: StageBuilder<Plan>, { streams, rank }: NestSpec) {
    this.#stage = stage;
    this.#specs = streams;
    this.#inner = rank - 1;
  }

  /** The pointers at the start of the tile with these numbers along the axes. */
  atTile(tiles: readonly Code[], code: Code[]): Local[] {
    const stage = this.#stage;
    return this.#specs.map(({ inScratch }, stream) => {
      const type = this.#typeOf(stream);
      const start = tiles.reduce(
        (pointer, index, axis) =>
          this.#advance(stream, pointer, index, stage.argument(take.tileStride(axis, stream), type)),
        stage.argument(take.start(stream), type),
      );
      return stage.pin(code, inScratch ? i32.add(stage.scratch, start) : start, type);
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
    const { holds, step } = this.#specs[stream];
    const { cursor, lanes } = position;
    const isCounter = holds === 'counter' || holds === 'wideCounter';
    const [pointer, offset] =
      step === 'still' ? [cursor.pointers[stream], 0] : this.pointerAt(stream, position);
    if (step === 'still' || lanes === 1) {
      const parts = [isCounter ? pointer : loadScalar(holds, pointer, offset)];
      return { varying: false, parts, home: step === 'still' ? cursor.row : undefined };
    }
    if (isCounter) return { varying: true, parts: this.#counts(stream, pointer, lanes) };
    if (step === 'strided')
      return { varying: true, parts: gather(holds, lanes, this.#laneAddresses(stream, pointer)) };
    return {
      varying: true,
      parts: loadContiguous(holds, pointer, lanes, offset),
      asFloat64: loadAsFloat64(holds, pointer, lanes, offset),
    };
  }

  write(stream: number, position: Position, parts: readonly Code[]): void {
    const scalar = this.#specs[stream].holds as ScalarName;
    const { lanes, code } = position;
    const [address, offset] = this.pointerAt(stream, position);
    const hold = (vector: Code): Code => this.#pinned(vector);
    if (lanes === 1) code.push(storeScalar(scalar, address, parts[0], offset));
    else if (this.#isContiguous(stream)) code.push(storeContiguous(scalar, address, parts, hold, offset));
    else code.push(scatter(scalar, parts, this.#laneAddresses(stream, address)));
  }

  #counts(stream: number, first: Code, lanes: number): Code[] {
    const type = this.#typeOf(stream);
    const { add, splat } = VECTOR_SHAPES[type];
    const ahead = fromLanes(type, lanes, (lane) => INTEGERS[type].mul(this.innerStride(stream), lane));
    return ahead.map((part) => add(splat(first), this.#pinned(part)));
  }

  #laneAddresses(stream: number, first: Code): (lane: number) => Code {
    return (lane) => (lane === 0 ? first : at(first, this.innerStride(stream), lane));
  }

  #stride(axis: number, stream: number): Code {
    const key = `${axis} ${stream}`;
    if (!this.#strides.has(key))
      this.#strides.set(key, this.#stage.argument(take.stride(axis, stream), this.#typeOf(stream)));
    return this.#strides.get(key)!;
  }

  /** Read once, for use in a hot loop. */
  #heldStride(axis: number, stream: number): Local {
    const stride = this.#stride(axis, stream);
    if (!this.#heldStrides.has(stride))
      this.#heldStrides.set(stride, this.#hold(stream, this.#stage.prologue, stride));
    return this.#heldStrides.get(stride)!;
  }

  #advance(stream: number, pointer: Code, steps: Code, stride: Code): Code {
    return this.#typeOf(stream) === 'i32'
      ? at(pointer, steps, stride)
      : i64.add(pointer, i64.mul(i64.extend_i32_u(steps), stride));
  }

  #hold(stream: number, code: Code[], pointer: Code): Local {
    return this.#stage.fn.hold(code, pointer, this.#typeOf(stream));
  }

  #pinned(vector: Code): Code {
    return this.#stage.pin(this.#stage.prologue, vector, 'v128');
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
