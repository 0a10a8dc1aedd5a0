/** Runs the stages of one task after another. For light work on a chunk, what surrounds the stages decides the speed. */
import type { Engine } from '../../engine/engine.js';
import { Job, programOf } from '../../engine/job.js';
import { someStep, type Routine } from '../../ir/ir.js';
import { costOf } from '../../ir/passes/cost.js';
import { Solo } from '../../pool/solo.js';
import { nextTurn } from '../../pool/waiting.js';

/** In the units of `costOf`, about a millisecond. Less is done sooner here than by workers that must first be woken. */
const LIGHT_WORK = 12_000_000;
/** Of loading and storing one element. */
export const COPY_WORK = 6;
/** A store in memory never waits, so timers and abort signals get a turn this often. */
const TURN_MS = 8;
const KEPT = { jobs: 64, bytes: 128 << 10 } as const;

const solos = /* @__PURE__ */ new WeakMap<Engine, Solo>();
let [lastTurn, turn]: [number, Promise<void> | undefined] = [0, undefined];

function turnIfDue(): Promise<void> | undefined {
  if (performance.now() - lastTurn < TURN_MS) return undefined;
  return (turn ??= new Promise<void>(nextTurn).then(
    () => void ([lastTurn, turn] = [performance.now(), undefined]),
  ));
}

/** For each element. A loop may never end, and only a worker can be stopped in one. */
export function workOf(routines: readonly Routine[]): number {
  const isUnbounded = ({ steps }: Routine): boolean =>
    someStep(steps, (step) => step.kind === 'loop' || (step.kind === 'value' && step.op === 'allocate'));
  return routines.some(isUnbounded)
    ? Infinity
    : routines.reduce((work, { steps }) => work + costOf(steps), COPY_WORK);
}

export interface StagesRequest {
  readonly work: number;
  /** Says all that `build` depends on, so that its stages can serve again. */
  readonly key?: string;
  readonly signal: AbortSignal | undefined;
}

export class Stages {
  readonly #engine: Engine;
  /** The oldest comes first. */
  readonly #kept = new Map<string, Job>();
  #keptBytes = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Runs the stages that `build` adds. When it settles, no thread is in them. One call at a time. */
  async run({ work, key, signal }: StagesRequest, build: (job: Job) => void): Promise<void> {
    const engine = this.#engine;
    await turnIfDue();
    engine.requireOpen();
    signal?.throwIfAborted();
    const known = key === undefined ? undefined : this.#kept.get(key);
    const job = known ?? new Job(engine);
    let isKept = known !== undefined;
    try {
      if (!known) build(job);
      if (!known && key !== undefined) isKept = this.#keep(key, job);
      if (work > LIGHT_WORK) return void (await engine.executor.runAsync(programOf(job.stages), { signal }));
      if (!solos.has(engine)) solos.set(engine, new Solo(engine.heap));
      solos.get(engine)!.run(programOf(job.stages), 1);
    } finally {
      if (!isKept) job.dispose();
    }
  }

  dispose(): void {
    for (const key of this.#kept.keys()) this.#drop(key);
  }

  #keep(key: string, job: Job): boolean {
    if (job.bytes > KEPT.bytes) return false;
    for (const oldest of this.#kept.keys()) {
      if (this.#kept.size < KEPT.jobs && this.#keptBytes + job.bytes <= KEPT.bytes) break;
      this.#drop(oldest);
    }
    this.#kept.set(key, job);
    this.#keptBytes += job.bytes;
    return true;
  }

  #drop(key: string): void {
    const job = this.#kept.get(key)!;
    this.#kept.delete(key);
    this.#keptBytes -= job.bytes;
    job.dispose();
  }
}
