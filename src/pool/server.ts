/** The life of a worker, on either host. */
import type { WorkerSetup } from './hosts/host.js';
import { ModuleCache, type Linker } from './modules.js';
import { Board, seatAt } from './protocol/board.js';
import { Presence, Seat, Word } from './protocol/layout.js';
import { Participant } from './protocol/participant.js';
import { runRank } from './region/rank.js';
import type { RankOutcome, RegionTask } from './region/task.js';
import { hasWaitAsync, nextTurn } from './waiting.js';

/** `Atomics.wait` wakes much sooner than `waitAsync`, but holds up the event loop, so it comes first and is bounded. */
const LIGHT_SLEEP_MS = 100;

export class Server {
  readonly #board: Board;
  readonly #seat: number;
  readonly #bell: number;
  readonly #participant: Participant;
  #summonsAnswered: number;
  #serving = false;

  /** Starts to serve in the next turn of the event loop, so that the reply to the start message goes out first. */
  constructor({ place, seat }: WorkerSetup, sendEnded: () => void, link?: Linker) {
    // Growing by nothing refreshes `buffer`, which can be stale after another thread's growth.
    place.wasm.memory.grow(0);
    this.#board = new Board(place);
    this.#seat = seat;
    this.#bell = this.#board.bellOf(seat);
    this.#participant = new Participant(
      this.#board,
      seat,
      new ModuleCache(place.wasm.memory, link),
      sendEnded,
    );
    this.#summonsAnswered = this.#board.read(seat, Seat.summons);
    this.#resume();
  }

  /** `tidyUp` is whatever still needs this thread's event loop, which serving holds up. */
  async region(task: RegionTask, tidyUp?: () => Promise<void>): Promise<RankOutcome> {
    const outcome = await runRank(this.#board, task);
    await tidyUp?.();
    this.#summonsAnswered = (this.#summonsAnswered + 1) | 0;
    this.#resume();
    return outcome;
  }

  #resume(): void {
    nextTurn(() => void this.#serve());
  }

  #summoned(): boolean {
    return (
      this.#board.read(this.#seat, Seat.summons) !== this.#summonsAnswered || this.#participant.dismissed
    );
  }

  async #serve(): Promise<void> {
    if (this.#serving) return;
    this.#serving = true;
    const { words } = this.#board;
    const presence = seatAt(this.#seat) + Seat.presence;
    while (!this.#summoned()) {
      Atomics.store(words, presence, Presence.awake);
      const rings = this.#workUntilIdle();
      // Announce the sleep before the last look at the bell: the waker then sees a sleeper, or we see its change.
      Atomics.store(words, presence, Presence.asleep);
      if (Atomics.load(words, this.#bell) !== rings || this.#summoned()) continue;
      if (
        Atomics.wait(words, presence, Presence.asleep, hasWaitAsync() ? LIGHT_SLEEP_MS : Infinity) ===
        'timed-out'
      ) {
        await Atomics.waitAsync(words, presence, Presence.asleep).value;
      }
    }
    this.#serving = false;
  }

  /** Returns the bell's value from before its last look for work. */
  #workUntilIdle(): number {
    const board = this.#board;
    const { words } = board;
    const standIn = this.#seat === board.threads;
    for (;;) {
      const rings = Atomics.load(words, this.#bell);
      if (this.#summoned() || (standIn && !Atomics.load(words, Word.callerAway))) return rings;
      this.#participant.work();
      // Between programs the stand-in leaves its core to the caller.
      if (standIn && !Atomics.load(words, Word.running)) return rings;
      if (!board.spinWhile(this.#bell, rings)) return rings;
    }
  }
}
