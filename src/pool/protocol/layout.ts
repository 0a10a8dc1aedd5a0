/**
 * Where the protocol's words lie in the control area: the shared memory through which threads hand out work.
 * ../README.md explains how they are used, and what a lane, a seat, a bell and the stand-in are.
 */
import { THREAD_SCRATCH_BYTES, ThreadRecord } from '../contract.js';

/** Words that different threads write lie this far apart: two cache lines, which processors fetch in pairs. */
const LINE = 32;

/** Indices of the int32 words that all threads share. */
export const Word = {
  /** How many batches of the open stage have not been reported as done. */
  unfinished: 0,

  // Written by the caller, and only when they change, so that a repeated call leaves them in every core's cache.
  /** The address of the stage table. */
  table: LINE,
  stageCount: LINE + 1,
  /** The address of the program's `until` byte, or 0. */
  until: LINE + 2,
  /** The size of the memory when the program started. */
  pages: LINE + 3,
  /** 1 while the stand-in has the caller's lane. */
  callerAway: LINE + 4,
  /** 1 if the caller has no `Atomics.waitAsync`, and needs a message when the program ends. */
  wantsMessage: LINE + 5,
  /** 1 to make the current round the last. */
  lastRound: LINE + 6,

  /** 1 from the start of a program to its end or its first failure. */
  running: 2 * LINE,
  /** One more than the seat whose chunk failed first, or 0. */
  culprit: 2 * LINE + 1,
  /** When a stage was last dealt, in milliseconds. Kept only with more threads than cores. */
  dealtAt: 2 * LINE + 2,
  /** Counts the programs put on the board. */
  serial: 2 * LINE + 3,

  // A region's barrier.
  /** How many ranks wait at the barrier. */
  arrived: 3 * LINE,
  /** How many ranks have left the region's function. */
  returned: 3 * LINE + 1,
  /** The word that waiting ranks sleep on; see region/barrier.ts. */
  gate: 4 * LINE,
} as const;

/** Indices of the float64s that all threads share. */
export const Count = {
  roundsDone: 1,
  roundsWanted: LINE / 2 + 4,
} as const;

export const SHARED_WORDS = 5 * LINE;

const RECORD = 2 * LINE;

/** Word offsets in a seat, which is one thread's part of the control area. */
export const Seat = {
  // Other threads write these.
  /** The unclaimed batches of the lane with this seat's number: `first << 16 | end`. */
  lane: 0,
  /** The stage that those batches belong to. */
  stage: 1,
  /** Changes whenever the lane is dealt, and in lane 0 when a program ends. The lane's idle owner spins on it. */
  bell: 2,
  /** A `Presence`. The seat's thread sleeps on this word. */
  presence: 3,
  /** Counts the messages sent to the worker. When it changes, the worker returns to its event loop to read one. */
  summons: 4,
  /** Changes when the caller gives up on the seat's worker, which tells that worker to touch nothing more. */
  tenancy: 5,
  /** The serial number of the program that the lane's batches belong to. */
  laneSerial: 6,

  /** 1 while the thread may hold a claim or be opening a stage. */
  busy: LINE,
  /** The length of the error text in the record's scratch, or 0 if the chunk returned `Status.fault`. */
  errorLength: LINE + 1,
  /** A float64 for `rt.stats()`: the chunks that this thread has run. */
  chunks: LINE + 2,
  /** A float64 for `rt.stats()`: the time that it spent on them. */
  busyMs: LINE + 4,
  failedStage: LINE + 6,
  /** The serial number of the program in which the thread last tried to claim. */
  serial: LINE + 7,

  /** The start of the `ThreadRecord` that compiled code is given. The next three lie inside it. */
  record: RECORD,
  stop: RECORD + ThreadRecord.stop / 4,
  pulse: RECORD + ThreadRecord.pulse / 4,
  number: RECORD + ThreadRecord.seat / 4,
  scratch: RECORD + ThreadRecord.scratch / 4,
} as const;

export const SEAT_WORDS = Seat.scratch + THREAD_SCRATCH_BYTES / 4;

export const Presence = { absent: 0, awake: 1, asleep: 2 } as const;

/** Seats 1 to `threads` are workers'. The last is the stand-in, which takes lane 0 while the caller is away. */
export const CALLER = 0;

/** Word offsets in a row of the stage table. */
export const Row = { module: 0, moduleId: 1, args: 2, chunks: 3, firstChunk: 4 } as const;
export const ROW_WORDS = 5;
