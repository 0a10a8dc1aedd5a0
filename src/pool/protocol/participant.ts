import { PAGE_BYTES } from '../../memory/wasm-memory.js';
import { Status, THREAD_SCRATCH_BYTES } from '../contract.js';
import { packError, unknownStatus } from '../failures.js';
import type { ModuleCache } from '../modules.js';
import { seatAt, type Board } from './board.js';
import { CALLER, Count, ROW_WORDS, Row, Seat, Word } from './layout.js';

/**
 * Threads claim batches of chunks. A lane packs its first and last batch into one word, which limits their number,
 * so a batch is one chunk unless the stage has more chunks than this.
 */
const MAX_BATCHES = 0x7fff;
const END_BITS = 16;
const END_MASK = 0xffff;
const NONE = -1;
/**
 * How long a thread with an empty lane waits before it takes from others: about a microsecond. If the work is
 * balanced, the next stage opens within that, and no lane's cache line has to change cores.
 */
const LOOKS_BEFORE_STEALING = 64;

const hasBatches = (lane: number): boolean => lane >> END_BITS < (lane & END_MASK);

const batchSize = (chunks: number): number => Math.ceil(chunks / MAX_BATCHES);

/** What every computing thread does, caller and worker alike: claim chunks, run them, and open the next stage. */
export class Participant {
  readonly #board: Board;
  readonly #words: Int32Array;
  readonly #seat: number;
  readonly #at: number;
  readonly #lane: number;
  readonly #record: number;
  readonly #tenancy: number;
  readonly #modules: ModuleCache;
  readonly #sendEnded: (() => void) | undefined;
  #memory = new Uint32Array(0) as Uint32Array;
  #pages = 0;
  /** The stage of the latest claim. */
  #stage = 0;

  constructor(board: Board, seat: number, modules: ModuleCache, sendEnded?: () => void) {
    this.#board = board;
    this.#words = board.words;
    this.#seat = seat;
    this.#at = seatAt(seat);
    this.#lane = seat % board.threads;
    this.#record = board.recordAddress(seat);
    this.#tenancy = board.read(seat, Seat.tenancy);
    this.#modules = modules;
    this.#sendEnded = sendEnded;
  }

  /** The caller has given this thread up, and the seat is no longer its own. */
  get dismissed(): boolean {
    return Atomics.load(this.#words, this.#at + Seat.tenancy) !== this.#tenancy;
  }

  /** Opens the first stage of the program that the caller has just described. */
  begin(): void {
    this.#openFrom(0, false);
    // `wakeOwners` may leave sleepers asleep when cores are short. The stand-in must wake, since no other thread
    // may look.
    this.#board.wake(this.#board.ownerOf(0));
  }

  /** Computes, stage after stage, until there is nothing to claim, or a stage ends after `deadline`. */
  work(deadline?: number): void {
    const words = this.#words;
    // Raised before the look at `stop`: the caller then sees a busy seat, or we see its stop.
    Atomics.store(words, this.#at + Seat.busy, 1);
    let started = 0;
    while (!this.#stopped()) {
      let reach = 1;
      let batch = this.#claim(reach);
      if (batch === NONE) batch = this.#claim((reach = this.#board.threads));
      if (batch === NONE) break;
      started ||= performance.now();
      if (!this.#runBatches(batch, reach) || !this.#linger()) break;
      if (deadline !== undefined && performance.now() >= deadline) break;
    }
    if (started) this.#board.counts[(this.#at + Seat.busyMs) >> 1] += performance.now() - started;
    if (!this.dismissed) Atomics.store(words, this.#at + Seat.busy, 0);
  }

  #stopped(): boolean {
    return Atomics.load(this.#words, this.#at + Seat.stop) !== 0;
  }

  /** Waits a moment for our own lane to be dealt again. Returns false if the program ends instead. */
  #linger(): boolean {
    const words = this.#words;
    const own = seatAt(this.#lane) + Seat.lane;
    for (let look = 0; look < LOOKS_BEFORE_STEALING && !hasBatches(Atomics.load(words, own)); look++) {
      if (!Atomics.load(words, Word.running)) return false;
    }
    return true;
  }

  /** Claims a batch from the front of our own lane, or else from the back of one of the next `reach − 1` lanes. */
  #claim(reach: number): number {
    const words = this.#words;
    for (let step = 0; step < reach; step++) {
      const at = seatAt((this.#lane + step) % this.#board.threads);
      for (let lane; hasBatches((lane = Atomics.load(words, at + Seat.lane)));) {
        const rest = step === 0 ? lane + (1 << END_BITS) : lane - 1;
        words[this.#at + Seat.serial] = words[at + Seat.laneSerial];
        if (Atomics.compareExchange(words, at + Seat.lane, lane, rest) !== lane) continue;
        // Read only now: a stage cannot end while we hold a claim, so this is the stage that the claim belongs to.
        this.#stage = words[at + Seat.stage];
        return step === 0 ? lane >> END_BITS : rest & END_MASK;
      }
    }
    return NONE;
  }

  /**
   * Runs `batch` and every other that `#claim(reach)` finds, then reports them at once. Returns false if the program
   * is over.
   */
  #runBatches(batch: number, reach: number): boolean {
    const words = this.#words;
    const stage = this.#stage;
    let batches = 0;
    let chunksRun = 0;
    try {
      const memory = this.#currentMemory();
      const row = this.#rowOf(stage);
      const run = this.#modules.find(memory, memory[row + Row.module], memory[row + Row.moduleId]);
      const args = memory[row + Row.args] | 0;
      const chunks = memory[row + Row.chunks];
      const first = memory[row + Row.firstChunk];
      const size = batchSize(chunks);
      for (; batch !== NONE; batch = this.#claim(reach), batches++) {
        const end = Math.min(chunks, (batch + 1) * size);
        for (let chunk = batch * size; chunk < end; chunk++, chunksRun++) {
          const status = run(args, first + chunk, this.#record);
          if (this.#stopped() || this.dismissed) return false;
          if (status === Status.fault) return this.#fail('');
          if (status !== Status.done) throw unknownStatus(status);
          words[this.#at + Seat.pulse]++;
        }
      }
    } catch (error) {
      return this.#fail(JSON.stringify(packError(error)));
    } finally {
      this.#board.counts[(this.#at + Seat.chunks) >> 1] += chunksRun;
    }
    // The barrier: whoever reports the last batch opens the next stage.
    return Atomics.sub(words, Word.unfinished, batches) !== batches || this.#openFrom(stage + 1, true);
  }

  /**
   * Opens the first stage from `stage` on that has chunks. Returns false if the program ends instead. If this thread
   * is `staying` to compute, it keeps a stage of one batch to itself and wakes nobody.
   */
  #openFrom(stage: number, staying: boolean): boolean {
    const words = this.#words;
    const memory = this.#currentMemory();
    for (; ; stage++) {
      if (stage === words[Word.stageCount]) {
        if (this.#finishRound(memory)) return this.#end();
        stage = 0;
      }
      const chunks = memory[this.#rowOf(stage) + Row.chunks];
      if (chunks === 0) continue;
      const batches = Math.ceil(chunks / batchSize(chunks));
      // Plain writes, here and in `fill`, which the atomic store to a lane publishes to whoever claims from it.
      words[Word.unfinished] = batches;
      if (batches === 1 && staying) this.#fill(this.#lane, stage, 0, 1);
      else this.#deal(stage, batches);
      return true;
    }
  }

  /** Gives each lane the same run of batches every time, so that its data stays in one core's cache. */
  #deal(stage: number, batches: number): void {
    const lanes = Math.min(batches, this.#board.threads);
    let anyAsleep = false;
    // Our own lane is dealt last, so that the other cores hear of their work as early as possible.
    for (let step = 1; step <= lanes; step++) {
      const lane = (this.#lane + step) % lanes;
      this.#fill(lane, stage, Math.ceil((lane * batches) / lanes), Math.ceil(((lane + 1) * batches) / lanes));
      Atomics.add(this.#words, this.#board.bellOf(lane), 1);
      // `presence` shares a cache line with the bell, so it is cheap to read now, before the owner's core fetches
      // that line.
      anyAsleep ||= this.#board.isAsleep(this.#board.ownerOf(lane));
    }
    if (anyAsleep) this.#board.wakeOwners(lanes);
  }

  #fill(lane: number, stage: number, first: number, end: number): void {
    this.#words[seatAt(lane) + Seat.stage] = stage;
    this.#words[seatAt(lane) + Seat.laneSerial] = this.#words[Word.serial];
    this.#board.write(lane, Seat.lane, (first << END_BITS) | end);
  }

  /** Returns whether that round was the last. */
  #finishRound(memory: Uint32Array): boolean {
    const { words, counts } = this.#board;
    const until = words[Word.until] >>> 0;
    return (
      ++counts[Count.roundsDone] >= counts[Count.roundsWanted] ||
      Atomics.load(words, Word.lastRound) !== 0 ||
      (until !== 0 && ((memory[until >>> 2] >>> ((until & 3) * 8)) & 0xff) !== 0)
    );
  }

  /** Leaves `errorText` where a blocked caller, which gets no messages, can read it. */
  #fail(errorText: string): false {
    const words = this.#words;
    if (this.dismissed || Atomics.compareExchange(words, Word.culprit, 0, this.#seat + 1) !== 0) return false;
    const length = Math.min(errorText.length, THREAD_SCRATCH_BYTES / 4);
    for (let i = 0; i < length; i++) words[this.#at + Seat.scratch + i] = errorText.charCodeAt(i);
    words[this.#at + Seat.errorLength] = length;
    words[this.#at + Seat.failedStage] = this.#stage;
    this.#board.stopAll();
    return this.#end();
  }

  #end(): false {
    const words = this.#words;
    Atomics.store(words, Word.running, 0);
    Atomics.add(words, this.#board.bellOf(CALLER), 1);
    this.#board.wake(CALLER);
    if (Atomics.load(words, Word.callerAway)) {
      if (words[Word.wantsMessage]) this.#sendEnded?.();
      else Atomics.notify(words, Word.running);
    }
    return false;
  }

  #rowOf(stage: number): number {
    return (this.#words[Word.table] >>> 2) + stage * ROW_WORDS;
  }

  #currentMemory(): Uint32Array {
    if (this.#pages < this.#words[Word.pages]) {
      const { memory } = this.#board.place.wasm;
      // Until this call, both `buffer` and this thread's instances may have the size from before another's growth.
      this.#pages = memory.grow(0);
      this.#memory = new Uint32Array(memory.buffer, 0, (this.#pages * PAGE_BYTES) / 4);
    }
    return this.#memory;
  }
}
