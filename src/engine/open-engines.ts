/** The engines of this thread that a call with no array can run on, and the end of those that are dropped unclosed. */
import { BroadsideError } from '../errors.js';
import type { Executor } from '../pool/contract.js';
import type { Engine } from './engine.js';

interface Entry {
  readonly executor: Executor;
  /** Makes another engine on the same executor. It must not refer to the first. */
  readonly remake: () => Engine;
  readonly engine: WeakRef<Engine>;
  /** The program uses this runtime with no reference to it, so it is kept for good. */
  revived?: Engine;
}

/** Most recent last. */
let entries: Entry[] = [];

const engineOf = ({ revived, engine }: Entry): Engine | undefined => revived ?? engine.deref();

/**
 * A call such as `sum(index(...))` needs no reference to its runtime. So the newest runtime that has been dropped only
 * ends its threads, and can start again. Older ones are closed.
 */
function retireDropped(): void {
  const dropped = entries.filter((entry) => !engineOf(entry));
  dropped.pop()?.executor.rest?.();
  for (const { executor } of dropped) void executor.close();
  entries = entries.filter((entry) => !dropped.includes(entry));
}

const collector = /* @__PURE__ */ new FinalizationRegistry(retireDropped);

/** A guest is chosen only if there is no runtime. */
export function addEngine(engine: Engine, role: 'runtime' | 'guest', remake: () => Engine): void {
  const entry = { executor: engine.executor, remake, engine: new WeakRef(engine) };
  entries = role === 'runtime' ? [...entries, entry] : [entry, ...entries];
  collector.register(engine, undefined);
}

export function removeEngine({ executor }: Engine): void {
  entries = entries.filter((entry) => entry.executor !== executor);
}

export function newestEngine(): Engine {
  const entry = entries.at(-1);
  if (!entry) {
    throw new BroadsideError(
      'NO_RUNTIME',
      'No operand is an array, and no runtime is open. Call createRuntime() first.',
    );
  }
  const engine = engineOf(entry);
  if (engine) return engine;
  entry.executor.resume?.();
  return (entry.revived = entry.remake());
}
