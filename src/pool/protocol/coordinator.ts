import type { Heap } from '../../memory/heap.js';
import { PAGE_BYTES } from '../../memory/wasm-memory.js';
import type { Program, ThreadStats } from '../contract.js';
import { explainFault, kernelCrashed, unpackError, type PackedError } from '../failures.js';
import type { ModuleStore, StoredModule } from '../modules.js';
import { canBlock, hasWaitAsync } from '../waiting.js';
import { Board, boardBytes, seatAt } from './board.js';
import { CALLER, Count, Presence, ROW_WORDS, Row, Seat, Word } from './layout.js';
import { Participant } from './participant.js';

const FIRST_TABLE_ROWS = 256;
const tableBytes = (rows: number): number => rows * ROW_WORDS * 4;

/** Even a write of the same value would take the word's cache line from every worker. */
function update(array: Int32Array | Uint32Array | Float64Array, index: number, value: number): void {
  if (array[index] !== value) array[index] = value;
}

/** The caller's side of the protocol. One program is on the board at a time. */
export class Coordinator {
  readonly board: Board;
  readonly #heap: Heap;
  readonly #participant: Participant;
  readonly #canBlock = canBlock();
  #table: Uint32Array;
  /** The heap's view when `Word.pages` was last written. Comparing views finds growth faster than reading a length. */
  #knownView: DataView | undefined;

  constructor(heap: Heap, modules: ModuleStore, threads: number, cores: number) {
    const address = heap.allocate(boardBytes(threads), true);
    this.board = new Board({ wasm: heap.wasm, address, threads, cores });
    for (let seat = 0; seat <= threads; seat++) this.board.write(seat, Seat.number, seat);
    this.#heap = heap;
    this.#participant = new Participant(this.board, CALLER, modules.cache);
    this.#table = this.#allocateTable(FIRST_TABLE_ROWS);
  }

  get running(): boolean {
    return Atomics.load(this.board.words, Word.running) !== 0;
  }

  /** Whether a chunk has failed. Other threads may still be leaving theirs. */
  get failed(): boolean {
    return Atomics.load(this.board.words, Word.culprit) !== 0;
  }

  get roundsDone(): number {
    return this.board.counts[Count.roundsDone];
  }

  /** Puts a program with at least one round and one chunk on the board. */
  start({ stages, rounds, until }: Program, callerAway: boolean): void {
    const { words, counts } = this.board;
    if (stages.length * ROW_WORDS > this.#table.length) {
      const outgrown = this.#table;
      this.#table = this.#allocateTable(stages.length * 2);
      this.#heap.free(outgrown.byteOffset, outgrown.byteLength);
    }
    const table = this.#table;
    for (let i = 0, row = 0; i < stages.length; i++, row += ROW_WORDS) {
      const module = stages[i].module as StoredModule;
      update(table, row + Row.module, module.address);
      update(table, row + Row.moduleId, module.id);
      update(table, row + Row.args, stages[i].args);
      update(table, row + Row.chunks, stages[i].chunks);
      update(table, row + Row.firstChunk, stages[i].firstChunk ?? 0);
    }
    if (this.#knownView !== this.#heap.view) {
      this.#knownView = this.#heap.view;
      words[Word.pages] = this.#heap.buffer.byteLength / PAGE_BYTES;
    }
    update(words, Word.stageCount, stages.length);
    update(words, Word.until, (until ?? 0) | 0);
    update(words, Word.lastRound, 0);
    update(words, Word.wantsMessage, callerAway && !hasWaitAsync() ? 1 : 0);
    words[Word.serial]++;
    words[Word.running] = 1;
    counts[Count.roundsDone] = 0;
    update(counts, Count.roundsWanted, rounds);
    if (callerAway || this.board.read(CALLER, Seat.presence) !== Presence.awake)
      this.setCallerAway(callerAway);
    this.#participant.begin();
  }

  setCallerAway(away: boolean): void {
    Atomics.store(this.board.words, Word.callerAway, away ? 1 : 0);
    this.board.write(CALLER, Seat.presence, away ? Presence.absent : Presence.awake);
  }

  /** Computes with the workers until the program ends, or its bell has been silent for `patienceMs`. */
  help(patienceMs: number): void {
    const { words } = this.board;
    const bell = this.board.bellOf(CALLER);
    for (;;) {
      const rings = Atomics.load(words, bell);
      if (!this.running) return;
      this.#participant.work();
      if (!this.board.spinWhile(bell, rings) && !this.#sleep(rings, patienceMs)) return;
    }
  }

  /** Computes for an async program until there is nothing to claim, or a stage ends after `deadline`. */
  helpUntil(deadline: number): void {
    const { board } = this;
    this.setCallerAway(false);
    this.#participant.work(deadline);
    this.setCallerAway(true);
    // We may have opened a stage and left it, so the stand-in must look, as at the start of a program.
    Atomics.add(board.words, board.bellOf(CALLER), 1);
    board.wake(board.ownerOf(0));
  }

  /** Blocks until an async program ends, for at most `ms`. */
  awaitEnd(ms: number): void {
    if (this.#canBlock) Atomics.wait(this.board.words, Word.running, 1, ms);
  }

  /** Calls back when the program may have ended. Without `Atomics.waitAsync`, a worker's message says so instead. */
  whenEnded(callback: () => void): void {
    if (!hasWaitAsync()) return;
    void Promise.resolve(Atomics.waitAsync(this.board.words, Word.running, 1).value).then(callback);
  }

  /** Ends `whenEnded` for a program whose end no worker will notify. */
  releaseWaiters(): void {
    Atomics.notify(this.board.words, Word.running);
  }

  endAfterThisRound(): void {
    Atomics.store(this.board.words, Word.lastRound, 1);
  }

  /** A number that changes whenever any thread makes progress. */
  progress(): number {
    let sum = 0;
    for (let seat = 0; seat <= this.board.threads; seat++) sum += this.board.read(seat, Seat.pulse);
    return sum;
  }

  /** A thread that died on its way out of an earlier program is still marked busy, but has no part in this one. */
  mayHoldClaim(seat: number): boolean {
    const { board } = this;
    return board.read(seat, Seat.busy) !== 0 && board.read(seat, Seat.serial) === board.words[Word.serial];
  }

  busySeats(): number[] {
    const seats = Array.from({ length: this.board.threads }, (_, worker) => worker + 1);
    return seats.filter((seat) => this.board.read(seat, Seat.busy) !== 0);
  }

  /** The error of the chunk that failed. Only once no seat is busy. */
  failure(program: Program): Error {
    const { board } = this;
    const seat = Atomics.load(board.words, Word.culprit) - 1;
    const stage = board.read(seat, Seat.failedStage);
    const length = board.read(seat, Seat.errorLength);
    if (length === 0) return explainFault(program, stage, this.#heap, board.recordAddress(seat));
    const start = seatAt(seat) + Seat.scratch;
    const text = String.fromCharCode(...board.words.subarray(start, start + length));
    return kernelCrashed(stage, unpackError(JSON.parse(text) as PackedError));
  }

  /** Clears the board after `stopAll`. Only once no seat is busy. */
  reset(): void {
    const { board } = this;
    for (let seat = 0; seat <= board.threads; seat++) board.write(seat, Seat.lane, 0);
    Atomics.store(board.words, Word.culprit, 0);
    Atomics.store(board.words, Word.running, 0);
    this.releaseWaiters();
    for (let seat = 0; seat <= board.threads; seat++) board.write(seat, Seat.stop, 0);
  }

  /**
   * One entry for each lane. The first adds up the caller, its stand-in, and `alone`: what the caller ran without
   * the board.
   */
  stats(alone: ThreadStats): ThreadStats[] {
    const { threads, counts } = this.board;
    const stats = Array.from({ length: threads }, () => ({ chunks: 0, busyMs: 0 }));
    stats[0] = { ...alone };
    for (let seat = 0; seat <= threads; seat++) {
      stats[seat % threads].chunks += counts[(seatAt(seat) + Seat.chunks) / 2];
      stats[seat % threads].busyMs += counts[(seatAt(seat) + Seat.busyMs) / 2];
    }
    return stats;
  }

  /** Returns whether the bell rang in time. */
  #sleep(rings: number, patienceMs: number): boolean {
    const { words } = this.board;
    if (!this.#canBlock) return false;
    const bell = this.board.bellOf(CALLER);
    const presence = seatAt(CALLER) + Seat.presence;
    // Announce the sleep before the last look at the bell: the waker then sees a sleeper, or we see its change.
    Atomics.store(words, presence, Presence.asleep);
    if (Atomics.load(words, bell) === rings) Atomics.wait(words, presence, Presence.asleep, patienceMs);
    Atomics.store(words, presence, Presence.awake);
    return Atomics.load(words, bell) !== rings;
  }

  #allocateTable(rows: number): Uint32Array {
    const address = this.#heap.allocate(tableBytes(rows));
    this.board.words[Word.table] = address;
    return new Uint32Array(this.#heap.buffer, address, rows * ROW_WORDS);
  }
}
