/** A generator's state in the heap, and the share of its stream that each source in a job gets. */
import { allocate } from '../../array/allocate.js';
import { struct } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import type { Resource } from '../../array/scope.js';
import type { Shape } from '../../array/shape.js';
import type { Engine } from '../../engine/engine.js';
import { Job } from '../../engine/job.js';
import { Expression } from '../../engine/expression/expression.js';
import { trace } from '../../engine/expression/tracing.js';
import { addElementwise } from '../../engine/elementwise.js';

/** A draw is 128 bits for every position. `draws` counts those that earlier jobs took. */
const STATE = /* @__PURE__ */ struct({ seed: 'uint64', draws: 'uint64' });
export const StateColumn = { seed: 0, draws: 1 } as const;

export const isState = ({ dtype }: NDArray): boolean => dtype === STATE;

export function newState(engine: Engine, seed: bigint, owner: Resource): NDArray {
  const state = allocate(engine, [], STATE, { owner });
  state.set({ seed, draws: 0n });
  return state;
}

/** The state behind `Math.random`, which each job that uses it moves on by one. */
export function runtimeState(engine: Engine, seed: bigint): (job: Job) => NDArray {
  let state: NDArray | undefined;
  return (job) => {
    if (!state) {
      // A job that never ends keeps it for as long as the runtime lives. `set` is no use here, since it waits.
      state = new Job(engine).scratch([], STATE);
      state.addresses.forEach((address, column) =>
        engine.heap.view.setBigUint64(address, column === StateColumn.seed ? seed : 0n, true),
      );
    }
    job.atEnd(state, () => addAdvance(job, state!, 1));
    return state;
  };
}

/** The bits that one occurrence of a source gets. */
export interface Share {
  /** Counted from the job's first draw of this generator. */
  readonly draw: number;
  /** The first half of the draw that it takes. */
  readonly half: number;
  /** Equal for two shares of a job whose draws are the same at every element. */
  readonly drawId: number;
}

interface Ledger {
  readonly halvesTaken: Map<NDArray, number>;
  readonly draws: { state: NDArray; name: string }[];
}

const ledgers = /* @__PURE__ */ new WeakMap<Job, Ledger>();

/**
 * Gives a source the generator's next `halves` 64-bit halves, skipping one if they would straddle two draws. The job
 * gets a last stage that moves the state past them, so each round of a plan draws fresh numbers.
 */
export function takeShare(job: Job, state: NDArray, shape: Shape, halves: number): Share {
  if (!ledgers.has(job)) ledgers.set(job, { halvesTaken: new Map(), draws: [] });
  const { halvesTaken, draws } = ledgers.get(job)!;
  const first = Math.ceil((halvesTaken.get(state) ?? 0) / halves) * halves;
  halvesTaken.set(state, first + halves);
  const draw = Math.floor(first / 2);
  job.atEnd(state, () => addAdvance(job, state, draw + 1));

  const name = `${draw} ${shape.join()}`;
  const known = draws.findIndex((draw) => draw.state === state && draw.name === name);
  return { draw, half: first % 2, drawId: known < 0 ? draws.push({ state, name }) - 1 : known };
}

function addAdvance(job: Job, state: NDArray, draws: number): void {
  const expression = new Expression(job, state);
  const traced = trace(expression, 'advance generator', (tracing) =>
    tracing.elementRoutines((tracer) => [
      tracer.context.b.add(tracer.column(0, 'i64'), tracer.parameter(0, 'i64')),
    ]),
  );
  const columns = [state.column(StateColumn.draws)];
  addElementwise({ expression, traced, shape: [], outputs: columns, columns, parameters: [draws] });
}
