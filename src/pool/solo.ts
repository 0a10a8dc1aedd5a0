import type { Heap } from '../memory/heap.js';
import { Status, THREAD_SCRATCH_BYTES, ThreadRecord, type Program, type ThreadStats } from './contract.js';
import { explainFault, kernelCrashed, unknownStatus } from './failures.js';

/** Runs programs on the calling thread alone, with no atomic operation. */
export class Solo {
  readonly #heap: Heap;
  readonly #record: number;
  #chunks = 0;
  #busyMs = 0;

  constructor(heap: Heap, record = heap.allocate(ThreadRecord.scratch + THREAD_SCRATCH_BYTES, true)) {
    this.#heap = heap;
    this.#record = record;
  }

  stats(): ThreadStats {
    return { chunks: this.#chunks, busyMs: this.#busyMs };
  }

  addBusyTime(since: number): void {
    this.#busyMs += performance.now() - since;
  }

  /** `widest` is the program's `widestStage`. */
  run(program: Program, widest: number): number {
    // Two reads of the clock would cost more than all the rest of a small call.
    if (widest <= 1 && program.rounds === 1) return this.#runRounds(program);
    const started = performance.now();
    const rounds = this.#runRounds(program);
    this.addBusyTime(started);
    return rounds;
  }

  runChunk(program: Program, stage: number, chunk: number): void {
    const { module, args, firstChunk = 0 } = program.stages[stage];
    let status: number;
    try {
      status = module.run(args, firstChunk + chunk, this.#record);
    } catch (cause) {
      throw kernelCrashed(stage, cause);
    }
    if (status === Status.fault) throw explainFault(program, stage, this.#heap, this.#record);
    if (status !== Status.done) throw kernelCrashed(stage, unknownStatus(status));
    this.#chunks++;
  }

  /** Whether the program ends after `rounds` rounds. */
  isOver({ rounds: wanted, until }: Program, rounds: number): boolean {
    return rounds >= wanted || (until !== undefined && rounds > 0 && this.#heap.view.getUint8(until) !== 0);
  }

  #runRounds(program: Program): number {
    const { stages } = program;
    let rounds = 0;
    for (; !this.isOver(program, rounds); rounds++) {
      for (let stage = 0; stage < stages.length; stage++) {
        for (let chunk = 0; chunk < stages[stage].chunks; chunk++) this.runChunk(program, stage, chunk);
      }
    }
    return rounds;
  }
}

/** The most chunks in any one stage. */
export function widestStage({ stages }: Program): number {
  let widest = 0;
  for (let i = 0; i < stages.length; i++) if (stages[i].chunks > widest) widest = stages[i].chunks;
  return widest;
}
