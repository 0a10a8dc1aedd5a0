/** Where calls on one runtime's stored arrays go. Their jobs run one at a time, in the order of the calls. */
import { overlap } from '../../array/column.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Engine } from '../../engine/engine.js';
import { Job, programOf, type FaultyStage } from '../../engine/job.js';
import { Later } from '../../engine/operation.js';
import type { Place, PlacedCall } from '../../engine/places.js';
import { BroadsideError, MemoryError } from '../../errors.js';
import type { Cluster } from '../tasks/task.js';
import { Diverter, UnknownReach } from './diverter.js';
import { requireFinished, requireSafeToWrite, whileMarked } from './outputs.js';
import { chunksIn, requireRoomFor, runStep, type Course } from './run-step.js';
import { StandIns } from './stand-ins.js';

// prettier-ignore
const OFFERED = [
  'assign', 'copy', 'fill', 'map', 'histogram', 'reduce',
  'sum', 'prod', 'mean', 'min', 'max', 'argmin', 'argmax', 'variance', 'std', 'any', 'all', 'count',
];

/** An array in memory that a pending job reads or writes. */
interface Claim {
  readonly array: NDArray;
  readonly isWritten: boolean;
}

interface Built {
  readonly job: Job;
  readonly standIns: StandIns;
  readonly diverter: Diverter;
  readonly claims: Claim[];
  readonly result: () => unknown;
}

/** Rejects as soon as the signal aborts. */
function unlessAborted(promise: Promise<unknown>, signal: AbortSignal | undefined): Promise<unknown> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason as Error);
    if (signal.aborted) onAbort();
    signal.addEventListener('abort', onAbort);
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}

export class StorePlace implements Place {
  readonly where = 'in a store';
  readonly #engine: Engine;
  readonly #cluster: Cluster | undefined;
  readonly #claims = new Set<readonly Claim[]>();
  #last: Promise<unknown> = Promise.resolve();

  constructor(engine: Engine, cluster: Cluster | undefined) {
    this.#engine = engine;
    this.#cluster = cluster;
  }

  requireOffered(name: string): void {
    if (name === 'read' || OFFERED.includes(name)) return;
    throw new BroadsideError(
      'NOT_FOR_STORES',
      `${name} does not work on a stored array. These do, in their .async forms: ${OFFERED.join(', ')}; with lazy, ` +
        'views, index and neighbors. For anything else, bring a part that fits into memory, with await array.view(…).read().',
    );
  }

  run(call: PlacedCall): Promise<unknown> {
    const built = this.#build(call);
    const { job, diverter, claims } = built;
    // It ends after every job that was called before, and so after whatever writes this one's operands.
    const earlier = this.#engine.executor.runAsync(programOf(diverter.atOnce), { signal: call.signal });
    const turn = unlessAborted(Promise.all([earlier, this.#last]), call.signal);
    this.#hold(claims);
    const ended = turn
      .then(() => this.#stream(call, built))
      .then(built.result)
      .catch(async (error: unknown) => {
        await earlier.catch(() => {});
        job.fail();
        throw error;
      })
      .finally(() => {
        job.dispose();
        this.#claims.delete(claims);
        if (this.#claims.size === 0) this.#engine.requireFree = undefined;
      });
    this.#last = Promise.allSettled([this.#last, ended]).then(() => {});
    return ended;
  }

  #build(call: PlacedCall, pinsNumbers = false): Built {
    const engine = this.#engine;
    const { requireFree } = engine;
    const job = new Job(engine);
    const claims: Claim[] = [];
    engine.requireFree = (array, isWritten) => void claims.push({ array, isWritten });
    try {
      const standIns = new StandIns(job, call);
      const diverter = (job.diversion = new Diverter(job, standIns, pinsNumbers));
      const outcome = call.operation.build(job, ...standIns.args);
      const own = job.stages.length;
      job.finish();
      diverter.atOnce.push(...job.stages.splice(own));
      requireSafeToWrite([...diverter.written], [...diverter.read]);
      const result = engine.scopes.bind(() => {
        job.check();
        standIns.copyBack((copy) => claims.some(({ array, isWritten }) => isWritten && array === copy));
        return standIns.resultFor(outcome instanceof Later ? outcome.read() : outcome);
      });
      return { job, standIns, diverter, claims, result };
    } catch (error) {
      job.fail();
      if (error instanceof UnknownReach) return this.#build(call, true);
      throw error;
    } finally {
      engine.requireFree = requireFree;
    }
  }

  /** A job in memory cannot wait for one that streams, so one that would disturb it is refused. */
  #hold(claims: readonly Claim[]): void {
    const engine = this.#engine;
    this.#claims.add(claims);
    // A remembered call asks nothing.
    if (claims.some(({ array }) => array.addresses[0] >= 0)) engine.warmCalls.clear();
    engine.requireFree = (array, isWritten) => {
      const meets = (claim: Claim): boolean =>
        (isWritten || claim.isWritten) &&
        claim.array.storage === array.storage &&
        array.columns().some((column) => claim.array.columns().some((other) => overlap(column, other)));
      if (![...this.#claims].some((held) => held.some(meets))) return;
      throw new MemoryError(
        'IN_USE',
        'A job on stored arrays is still using this array. Await that job first.',
      );
    };
  }

  async #stream({ signal, onProgress }: PlacedCall, { job, standIns, diverter }: Built): Promise<void> {
    const engine = this.#engine;
    const { steps } = diverter;
    const [read, written] = [[...diverter.read], [...diverter.written]];
    const total = steps.reduce((chunks, { pass }) => chunks + chunksIn(pass), 0);
    let done = 0;
    const advance = (chunks: number): void => {
      // A cluster's workers would go on after the runtime is closed.
      engine.requireOpen();
      done += chunks;
      onProgress?.(done, total);
    };
    const course: Course = { engine, cluster: this.#cluster, signal, advance };
    const runStages = async (stages: readonly FaultyStage[]): Promise<unknown> =>
      stages.length > 0 && engine.executor.runAsync(programOf(stages), { signal });

    engine.requireOpen();
    for (const step of steps) requireRoomFor(course, step);
    job.check();
    standIns.copyIn();
    await unlessAborted(requireFinished(read, written), signal);
    let next = 0;
    await whileMarked(written, async () => {
      for (const step of steps) {
        await runStages(job.stages.slice(next, (next = step.after)));
        await runStep(course, step);
      }
      await runStages(job.stages.slice(next));
    });
    if (total === 0) onProgress?.(1, 1);
  }
}
