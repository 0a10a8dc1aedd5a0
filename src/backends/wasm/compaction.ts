/**
 * The launches that move the marked elements together, in order. A chunk is a segment of elements.
 * Marks are packed into words, so that the cost of a move lies in the elements kept and not in guessing branches.
 */
import { range } from '../../array/shape.js';
import {
  COLUMN_UNIT,
  WORD_BITS,
  type CompactionArgs,
  type CompactionSpec,
} from '../../ir/launch/compaction.js';
import type { LaunchCode } from '../../ir/launch/launch.js';
import { select, when, whileLoop, type Code } from './encode/code.js';
import { i16x8, i32, i8x16, v128, VECTOR_BYTES } from './encode/instructions.js';
import type { Local, MemoryType, WasmFunction } from './encode/module.js';
import { ModuleWriter } from './module-writer.js';
import { min } from './nest/nest.js';
import { at, increase } from './spans.js';
import { loadScalar, storeScalar } from './vector/memory.js';

const WORD_BYTES = 4;

type Take = (args: CompactionArgs) => number;

const take = {
  wordCount: (args) => Math.ceil(args.size / WORD_BITS),
  lastWordMask: (args) => -1 >>> (-args.size & (WORD_BITS - 1)),
  segments: (args) => args.segments,
  wordsPerSegment: (args) => args.wordsPerSegment,
  marks: (args) => args.marks,
  words: (args) => args.words,
  counts: (args) => args.counts,
} satisfies Record<string, Take>;

const takeColumn =
  (list: 'sources' | 'targets', column: number): Take =>
  (args) =>
    args[list][column];

class CompactionWriter extends ModuleWriter<CompactionArgs> {
  readonly words = this.heldArgument(take.words);
  readonly firstWord = this.fn.hold(this.prologue, i32.mul(this.chunk, this.argument(take.wordsPerSegment)));
  readonly endWord = this.fn.hold(
    this.prologue,
    min(i32.add(this.firstWord, this.argument(take.wordsPerSegment)), this.argument(take.wordCount)),
  );
  readonly #movers = new Map<number, WasmFunction>();

  countOf(segment: Code): Code {
    return at(this.argument(take.counts), segment, WORD_BYTES);
  }

  /** How many elements the segments before `segment` keep. */
  keptBefore(segment: Code): Local {
    const sum = this.fn.hold(this.prologue, i32.const(0));
    this.prologue.push(
      this.fn.count(0, segment, (earlier) => increase(sum, i32.load(this.countOf(earlier)))),
    );
    return sum;
  }

  /** The segment's leading words, whose elements belong in an earlier segment, where another thread may still be reading. */
  spilledPart(before: Code): { endWord: Local; count: Local } {
    const endWord = this.fn.hold(this.prologue, this.firstWord);
    const count = this.fn.hold(this.prologue, i32.const(0));
    const landsEarlier = i32.lt_s(i32.add(before, count), i32.mul(this.firstWord, WORD_BITS));
    this.prologue.push(
      whileLoop(i32.and(i32.lt_s(endWord, this.endWord), landsEarlier), [
        increase(count, i32.popcnt(i32.load(at(this.words, endWord, WORD_BYTES)))),
        increase(endWord, 1),
      ]),
    );
    return { endWord, count };
  }

  /** Moves what the words from `first` to `end` keep of a column. `target` may lie before them in that column. */
  move(column: number, width: number, first: Code, end: Code, target: Code): Code {
    if (!this.#movers.has(width)) this.#movers.set(width, this.#mover(width));
    const source = at(this.argument(takeColumn('sources', column)), first, WORD_BITS * width);
    return this.#movers
      .get(width)!
      .call(at(this.words, first, WORD_BYTES), at(this.words, end, WORD_BYTES), source, target);
  }

  #mover(width: number): WasmFunction {
    const fn = this.module.addFunction(['i32', 'i32', 'i32', 'i32']);
    const [words, end, source, target] = fn.params;
    const word = fn.local();
    const scalar = width === 8 ? 'int64' : width === 4 ? 'int32' : width === 2 ? 'uint16' : 'uint8';
    const wordSpan = WORD_BITS * width;
    const copies = range(wordSpan / VECTOR_BYTES).map((i) =>
      v128.store(target, v128.load(source, i * VECTOR_BYTES), i * VECTOR_BYTES),
    );
    const moveAll = [when(i32.ne(source, target), copies), increase(target, wordSpan)];
    const moveEach = whileLoop(word, [
      storeScalar(scalar, target, loadScalar(scalar, at(source, i32.ctz(word), width))),
      increase(target, width),
      word.set(i32.and(word, i32.sub(word, 1))),
    ]);
    fn.body = whileLoop(i32.ne(words, end), [
      when(i32.eq(word.tee(i32.load(words)), -1), moveAll, moveEach),
      increase(source, wordSpan),
      increase(words, WORD_BYTES),
    ]);
    return fn;
  }
}

/** Packs the marks into words, and counts those of each segment. */
export function countingModule(_: null, memory: MemoryType): LaunchCode<CompactionArgs> {
  const writer = new CompactionWriter();
  const { fn } = writer;
  const marks = writer.heldArgument(take.marks);
  const wordCount = writer.heldArgument(take.wordCount);
  const lastWordMask = writer.heldArgument(take.lastWordMask);
  const count = fn.local();
  const pack = (index: Local): Code => {
    const code: Code[] = [];
    const start = fn.hold(code, at(marks, index, WORD_BITS));
    const [low, high] = [0, VECTOR_BYTES].map((offset) =>
      i8x16.bitmask(i16x8.shl(v128.load(start, offset), 7)),
    );
    const bits = i32.or(low, i32.shl(high, WORD_BITS / 2));
    const isLast = i32.eq(i32.add(index, 1), wordCount);
    const word = fn.hold(code, i32.and(bits, select(isLast, lastWordMask, i32.const(-1))));
    return [code, i32.store(at(writer.words, index, WORD_BYTES), word), increase(count, i32.popcnt(word))];
  };
  return writer.finish(
    [fn.count(writer.firstWord, writer.endWord, pack), i32.store(writer.countOf(writer.chunk), count)],
    memory,
  );
}

/** Moves the kept elements to other memory, with each column straight after the one before. `widths` are in bytes. */
export function packingModule({ widths }: CompactionSpec, memory: MemoryType): LaunchCode<CompactionArgs> {
  const writer = new CompactionWriter();
  const before = writer.keptBefore(writer.chunk);
  const total = writer.keptBefore(writer.argument(take.segments));
  const columnLength = i32.and(i32.add(total, COLUMN_UNIT - 1), -COLUMN_UNIT);
  const start = writer.heldArgument(takeColumn('targets', 0));
  const moves = widths.map((width, column) => [
    writer.move(column, width, writer.firstWord, writer.endWord, at(start, before, width)),
    start.set(at(start, columnLength, width)),
  ]);
  return writer.finish(moves, memory);
}

/** In place: moves the elements that stay within their segment, and spills the others. */
export function closingModule({ widths }: CompactionSpec, memory: MemoryType): LaunchCode<CompactionArgs> {
  const writer = new CompactionWriter();
  const before = writer.keptBefore(writer.chunk);
  const spilled = writer.spilledPart(before);
  const moves = widths.map((width, column) => {
    const spill = at(writer.argument(takeColumn('targets', column)), before, width);
    const home = at(writer.argument(takeColumn('sources', column)), i32.add(before, spilled.count), width);
    return [
      writer.move(column, width, writer.firstWord, spilled.endWord, spill),
      writer.move(column, width, spilled.endWord, writer.endWord, home),
    ];
  });
  return writer.finish(moves, memory);
}

/** In place: brings back what `closingModule` spilled, now that nothing is being read. */
export function restoringModule({ widths }: CompactionSpec, memory: MemoryType): LaunchCode<CompactionArgs> {
  const writer = new CompactionWriter();
  const before = writer.keptBefore(writer.chunk);
  const { count } = writer.spilledPart(before);
  const copy = writer.module.addFunction(['i32', 'i32', 'i32']);
  const [source, target, bytes] = copy.params;
  const copyInSteps = (step: number, move: Code): Code =>
    whileLoop(i32.ge_u(bytes, step), [
      move,
      increase(source, step),
      increase(target, step),
      increase(bytes, -step),
    ]);
  copy.body = [
    copyInSteps(VECTOR_BYTES, v128.store(target, v128.load(source))),
    copyInSteps(1, i32.store8(target, i32.load8_u(source))),
  ];
  const copies = widths.map((width, column) =>
    copy.call(
      at(writer.argument(takeColumn('targets', column)), before, width),
      at(writer.argument(takeColumn('sources', column)), before, width),
      i32.mul(count, width),
    ),
  );
  return writer.finish(copies, memory);
}
