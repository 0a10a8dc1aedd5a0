/**
 * A stable sort of one span of records, on one thread.
 *
 * Two counting passes order the span by the leading bits of each key's distance from the smallest key. They take a few
 * more bits than the span's length has, so ties are rare; a run of ties that is out of order is then sorted in the
 * same way, by its own smaller range. Each level settles at least `2 * MIN_DIGIT_BITS` bits, which bounds the work.
 */
import { block, br, brIf, loop, select, when, whileLoop, type Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import type { ModuleWriter } from '../module-writer.js';
import {
  at,
  fetchAndAdd,
  fillVectors,
  increase,
  longWalk,
  minUnsigned,
  sizesToStarts,
  walk,
} from '../spans.js';
import { vectorConstant } from '../vector/lanes.js';
import type { Records } from './records.js';

const MAX_INSERTION_LENGTH = 20;
const MIN_DIGIT_BITS = 4;
const MAX_DIGIT_BITS = 11;
/** With this many bits more than the length has, about one record in 16 ties with another. */
const EXTRA_BITS = 4;

/** In the thread's scratch memory: a table of counts for each digit, then the stack of unfinished spans. */
const TABLE_BYTES = 4 << MAX_DIGIT_BITS;
const STACK_OFFSET = 2 * TABLE_BYTES;
/**
 * Wasm code here cannot recurse, so it keeps a stack. These are the byte offsets in one frame: a span that is
 * ordered by its leading bits, and has been searched for unsorted ties up to `next`.
 */
const Frame = { start: 0, end: 4, next: 8, shift: 12, smallest: 16, bytes: 24 } as const;

class SpanSorter<Args> {
  readonly #writer: ModuleWriter<Args>;
  readonly #records: Records;
  /** The span that is being sorted. */
  readonly #start: Local;
  readonly #end: Local;
  readonly #smallest: Local;
  /** How many low bits the counting passes leave out. */
  readonly #shift: Local;
  /** The address of the innermost frame. */
  readonly #frame: Local;

  constructor(writer: ModuleWriter<Args>, records: Records) {
    const { fn } = writer;
    this.#writer = writer;
    this.#records = records;
    [this.#start, this.#end, this.#shift, this.#frame] = [fn.local(), fn.local(), fn.local(), fn.local()];
    this.#smallest = records.newKey();
  }

  sort([start, end]: readonly [Code, Code], toSpare: Code): Code {
    const { bytes } = this.#records;
    const noFrame = i32.add(this.#writer.scratch, STACK_OFFSET);
    const isShort = i32.le_u(i32.sub(this.#end, this.#start), MAX_INSERTION_LENGTH * bytes);
    return [
      [this.#start.set(start), this.#end.set(end), this.#frame.set(noFrame)],
      loop((sortSpan) => [
        when(isShort, this.#insertionSort(), this.#orderByLeadingBits(toSpare)),
        this.#writer.poll(),
        whileLoop(i32.ne(this.#frame, noFrame), [
          this.#findDisorder(br(sortSpan)),
          increase(this.#frame, -Frame.bytes),
        ]),
      ]),
    ];
  }

  #insertionSort(): Code {
    const { key, bytes } = this.#records;
    const [moving, other] = [this.#records.newRecord(), this.#records.newRecord()];
    const [hole, before] = [this.#writer.fn.local(), this.#writer.fn.local()];
    return walk(this.#writer, [this.#start, this.#end], bytes, (record) => [
      [moving.load(record), hole.set(record)],
      block((placed) =>
        whileLoop(i32.ne(hole, this.#start), [
          [before.set(i32.sub(hole, bytes)), other.load(before)],
          brIf(placed, key.le_u(other.key, moving.key)),
          [other.store(hole), hole.set(before)],
        ]),
      ),
      moving.store(hole),
    ]);
  }

  /**
   * Orders the span by two digits of each key's distance from the smallest, and pushes a frame if lower bits remain.
   * A span that is in order already, such as one of equal keys, is left alone.
   */
  #orderByLeadingBits(toSpare: Code): Code {
    const records = this.#records;
    const { key, bytes } = records;
    const smallest = this.#smallest;
    const [largest, current] = [records.newKey(), records.newKey()];
    const [rangeBits, digitBits] = [this.#writer.fn.local(), this.#writer.fn.local()];
    const lengthBits = i32.sub(32, i32.clz(i32.div_u(i32.sub(i32.sub(this.#end, this.#start), 1), bytes)));
    const half = (bits: Code): Code => i32.shr_u(i32.add(bits, 1), 1);
    const wanted = half(minUnsigned(rangeBits, i32.add(lengthBits, EXTRA_BITS)));
    return block((inOrder) => [
      block((found) => [
        this.#findDescent(i32.add(this.#start, bytes), this.#end, () => br(found)),
        br(inOrder),
      ]),
      largest.set(smallest.tee(key.load(this.#start))),
      longWalk(this.#writer, [this.#start, this.#end], bytes, (record) => [
        current.set(key.load(record)),
        smallest.set(select(key.lt_u(current, smallest), current, smallest)),
        largest.set(select(key.lt_u(largest, current), current, largest)),
      ]),
      rangeBits.set(i32.sub(8 * records.keyBytes, records.narrow(key.clz(key.sub(largest, smallest))))),
      digitBits.set(minUnsigned(wanted, i32.const(MAX_DIGIT_BITS))),
      when(i32.lt_u(digitBits, MIN_DIGIT_BITS), digitBits.set(i32.const(MIN_DIGIT_BITS))),
      this.#shift.set(i32.sub(rangeBits, minUnsigned(rangeBits, i32.shl(digitBits, 1)))),
      this.#countingPasses(digitBits, toSpare),
      when(this.#shift, this.#pushFrame()),
    ]);
  }

  #leadingBits(key: Code): Code {
    const records = this.#records;
    return records.narrow(records.shifted(records.key.sub(key, this.#smallest), this.#shift));
  }

  /**
   * Two counting sorts: by the lower digit into the spare memory, then by the upper digit back. One walk counts for
   * both.
   */
  #countingPasses(digitBits: Code, toSpare: Code): Code {
    const writer = this.#writer;
    const { fn, scratch } = writer;
    const { key, bytes } = this.#records;
    const code: Code[] = [];
    const mask = fn.hold(code, i32.sub(i32.shl(1, digitBits), 1));
    const upperShift = fn.hold(code, i32.add(this.#shift, digitBits));
    const own = [this.#start, this.#end] as const;
    const spare = [fn.hold(code, i32.add(own[0], toSpare)), fn.hold(code, i32.add(own[1], toSpare))] as const;
    const [lower, upper] = [0, TABLE_BYTES].map((offset) => {
      const table = fn.hold(code, i32.add(scratch, offset));
      return [table, fn.hold(code, i32.add(table, i32.shl(4, digitBits)))] as const;
    });
    const [bits, entry, place] = [fn.local(), fn.local(), fn.local()];
    const moving = this.#records.newRecord();
    const reserve = (table: number, digit: Code): Code => [
      entry.set(at(scratch, digit, 4)),
      fetchAndAdd(entry, bytes, place, table),
    ];
    const move = (from: readonly [Code, Code], table: number, digit: Code): Code =>
      longWalk(writer, from, bytes, (record) => [
        moving.load(record),
        reserve(table, digit),
        moving.store(place),
      ]);
    const upperDigit = this.#records.shifted(key.sub(moving.key, this.#smallest), upperShift);
    return [
      code,
      [lower, upper].map((table) => fillVectors(writer, table, vectorConstant('i32', 0))),
      longWalk(writer, own, bytes, (record) => [
        bits.set(this.#leadingBits(key.load(record))),
        reserve(0, i32.and(bits, mask)),
        reserve(TABLE_BYTES, i32.shr_u(bits, digitBits)),
      ]),
      [sizesToStarts(writer, lower, spare[0]), sizesToStarts(writer, upper, own[0])],
      move(own, 0, i32.and(this.#leadingBits(moving.key), mask)),
      move(spare, TABLE_BYTES, this.#records.narrow(upperDigit)),
    ];
  }

  #pushFrame(): Code {
    const frame = this.#frame;
    return [
      increase(frame, Frame.bytes),
      i32.store(frame, this.#start, Frame.start),
      i32.store(frame, this.#end, Frame.end),
      i32.store(frame, i32.add(this.#start, this.#records.bytes), Frame.next),
      i32.store(frame, this.#shift, Frame.shift),
      this.#records.key.store(frame, this.#smallest, Frame.smallest),
    ];
  }

  /** Runs `found`, which must branch away, at the first record whose key is below the one before it. */
  #findDescent(from: Code, end: Code, found: (record: Local) => Code): Code {
    const { key, bytes } = this.#records;
    const [previous, current] = [this.#records.newKey(), this.#records.newKey()];
    return [
      previous.set(key.load(i32.sub(from, bytes))),
      longWalk(this.#writer, [from, end], bytes, (record) => [
        when(key.lt_u(current.tee(key.load(record)), previous), found(record)),
        previous.set(current),
      ]),
    ];
  }

  /**
   * Looks in the innermost frame for the next run of records that tie in their leading bits and are out of order. If
   * there is one, it becomes the current span, and `sortIt` branches away to sort it.
   */
  #findDisorder(sortIt: Code): Code {
    const { fn } = this.#writer;
    const { key, bytes } = this.#records;
    const [frame, start, end] = [this.#frame, this.#start, this.#end];
    const [frameEnd, tie] = [fn.local(), fn.local()];
    const extend = (edge: Local, limit: Code, step: number): Code =>
      block((done) =>
        whileLoop(i32.ne(edge, limit), [
          brIf(done, i32.ne(this.#leadingBits(key.load(i32.add(edge, Math.min(0, step)))), tie)),
          [increase(edge, step), this.#writer.poll()],
        ]),
      );
    return block((finished) => [
      frameEnd.set(i32.load(frame, Frame.end)),
      block((found) => [
        this.#findDescent(i32.load(frame, Frame.next), frameEnd, (record) => [start.set(record), br(found)]),
        br(finished),
      ]),
      this.#smallest.set(key.load(frame, Frame.smallest)),
      this.#shift.set(i32.load(frame, Frame.shift)),
      tie.set(this.#leadingBits(key.load(start))),
      [end.set(i32.add(start, bytes)), increase(start, -bytes)],
      [extend(start, i32.load(frame, Frame.start), -bytes), extend(end, frameEnd, bytes)],
      i32.store(frame, end, Frame.next),
      sortIt,
    ]);
  }
}

/** Sorts the records of `span`. The memory `toSpare` bytes on from them, and the thread's scratch, is overwritten. */
export const sortSpan = <Args>(
  writer: ModuleWriter<Args>,
  records: Records,
  span: readonly [Code, Code],
  toSpare: Code,
): Code => new SpanSorter(writer, records).sort(span, toSpare);
