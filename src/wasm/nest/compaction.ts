/**
 * The stages that move the marked elements together, in order. A chunk is a block of elements.
 * Marks are packed into words, so that the cost of a move lies in the elements kept and not in guessing branches.
 */
import { range } from '../../array/shape.js';
import { select, when, whileLoop, type Code } from '../encode/code.js';
import { VECTOR_BYTES, i16x8, i32, i8x16, v128 } from '../encode/instructions.js';
import type { Local, MemoryType, WasmFunction } from '../encode/module.js';
import { at, increase } from '../spans.js';
import { StageBuilder, type StageCode } from '../stage.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import { min } from './nest.js';

export const WORD_BITS = 32;
const WORD_BYTES = 4;

/** The columns of a packed result are a multiple of this many elements long, which keeps them all aligned. */
export const COLUMN_UNIT = 8;

export interface CompactionPlan {
  readonly size: number;
  readonly blocks: number;
  readonly wordsPerBlock: number;
  /** The address of a byte, 0 or 1, for each element; with room for a whole last word. */
  readonly marks: number;
  /** The address of a bit for each element, set if it is kept. */
  readonly words: number;
  /** The address of an i32 for each block: how many it keeps. */
  readonly counts: number;
  /** The address of each column. */
  readonly sources: readonly number[];
  /** In place: of each column's spill area. Otherwise just one address, at which the result's columns start. */
  readonly targets: readonly number[];
}

type Take = (plan: CompactionPlan) => number;

const take = {
  wordCount: (plan) => Math.ceil(plan.size / WORD_BITS),
  lastWordMask: (plan) => -1 >>> (-plan.size & (WORD_BITS - 1)),
  blocks: (plan) => plan.blocks,
  wordsPerBlock: (plan) => plan.wordsPerBlock,
  marks: (plan) => plan.marks,
  words: (plan) => plan.words,
  counts: (plan) => plan.counts,
} satisfies Record<string, Take>;

const takeColumn =
  (list: 'sources' | 'targets', column: number): Take =>
  (plan) =>
    plan[list][column];

class CompactionStage extends StageBuilder<CompactionPlan> {
  readonly words = this.heldArgument(take.words);
  readonly firstWord = this.fn.hold(this.prologue, i32.mul(this.chunk, this.argument(take.wordsPerBlock)));
  readonly endWord = this.fn.hold(
    this.prologue,
    min(i32.add(this.firstWord, this.argument(take.wordsPerBlock)), this.argument(take.wordCount)),
  );
  readonly #movers = new Map<number, WasmFunction>();

  countOf(block: Code): Code {
    return at(this.argument(take.counts), block, WORD_BYTES);
  }

  /** How many elements the blocks before `block` keep. */
  keptBefore(block: Code): Local {
    const sum = this.fn.hold(this.prologue, i32.const(0));
    this.prologue.push(this.fn.count(0, block, (earlier) => increase(sum, i32.load(this.countOf(earlier)))));
    return sum;
  }

  /** The block's leading words, whose elements belong in an earlier block, where another thread may still be reading. */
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

/** Packs the marks into words, and counts those of each block. */
export function countingStage(memory: MemoryType): StageCode<CompactionPlan> {
  const stage = new CompactionStage();
  const { fn } = stage;
  const marks = stage.heldArgument(take.marks);
  const wordCount = stage.heldArgument(take.wordCount);
  const lastWordMask = stage.heldArgument(take.lastWordMask);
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
    return [code, i32.store(at(stage.words, index, WORD_BYTES), word), increase(count, i32.popcnt(word))];
  };
  return stage.finish(
    [fn.count(stage.firstWord, stage.endWord, pack), i32.store(stage.countOf(stage.chunk), count)],
    memory,
  );
}

/** Moves the kept elements to other memory, with each column straight after the one before. `widths` are in bytes. */
export function packingStage(memory: MemoryType, widths: readonly number[]): StageCode<CompactionPlan> {
  const stage = new CompactionStage();
  const before = stage.keptBefore(stage.chunk);
  const total = stage.keptBefore(stage.argument(take.blocks));
  const columnLength = i32.and(i32.add(total, COLUMN_UNIT - 1), -COLUMN_UNIT);
  const start = stage.heldArgument(takeColumn('targets', 0));
  const moves = widths.map((width, column) => [
    stage.move(column, width, stage.firstWord, stage.endWord, at(start, before, width)),
    start.set(at(start, columnLength, width)),
  ]);
  return stage.finish(moves, memory);
}

/** In place: moves the elements that stay within their block, and spills the others. */
export function closingStage(memory: MemoryType, widths: readonly number[]): StageCode<CompactionPlan> {
  const stage = new CompactionStage();
  const before = stage.keptBefore(stage.chunk);
  const spilled = stage.spilledPart(before);
  const moves = widths.map((width, column) => {
    const spill = at(stage.argument(takeColumn('targets', column)), before, width);
    const home = at(stage.argument(takeColumn('sources', column)), i32.add(before, spilled.count), width);
    return [
      stage.move(column, width, stage.firstWord, spilled.endWord, spill),
      stage.move(column, width, spilled.endWord, stage.endWord, home),
    ];
  });
  return stage.finish(moves, memory);
}

/** In place: brings back what `closingStage` spilled, now that nothing is being read. */
export function restoringStage(memory: MemoryType, widths: readonly number[]): StageCode<CompactionPlan> {
  const stage = new CompactionStage();
  const before = stage.keptBefore(stage.chunk);
  const { count } = stage.spilledPart(before);
  const copy = stage.module.addFunction(['i32', 'i32', 'i32']);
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
      at(stage.argument(takeColumn('targets', column)), before, width),
      at(stage.argument(takeColumn('sources', column)), before, width),
      i32.mul(count, width),
    ),
  );
  return stage.finish(copies, memory);
}
