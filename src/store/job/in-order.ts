/** Starts tasks as room allows, and takes their results in the order of the tasks, however they end. */

export interface Pipeline<Item, Result> {
  readonly items: Iterator<Item>;
  /** How many may run at once. */
  capacity(): number;
  /** How many may have been started and not yet consumed. */
  window(): number;
  produce(item: Item, signal: AbortSignal): Promise<Result>;
  consume(item: Item, result: Result): void | Promise<void>;
}

/** The first failure stops the rest. When it settles, so has every `produce`. */
export async function inOrder<Item, Result>(
  pipeline: Pipeline<Item, Result>,
  signal?: AbortSignal,
): Promise<void> {
  const started: { item: Item; result: Promise<Result> }[] = [];
  // One for each task, since Node warns of a leak at ten listeners on a signal.
  const running = new Set<AbortController>();
  let failure: { reason: unknown } | undefined;
  const stop = (reason: unknown): void => {
    failure ??= { reason };
    for (const controller of running) controller.abort(failure.reason);
  };
  const startMore = (): void => {
    while (
      !failure &&
      (started.length === 0 || (running.size < pipeline.capacity() && started.length < pipeline.window()))
    ) {
      const next = pipeline.items.next();
      if (next.done) return;
      const controller = new AbortController();
      const result = pipeline.produce(next.value, controller.signal);
      running.add(controller);
      started.push({ item: next.value, result });
      result
        .finally(() => running.delete(controller))
        .then(startMore)
        .catch(stop);
    }
  };
  const onAbort = (): void => stop(signal!.reason);
  signal?.throwIfAborted();
  signal?.addEventListener('abort', onAbort);
  try {
    for (startMore(); started.length > 0 && !failure; started.shift(), startMore()) {
      const result = await started[0].result;
      if (!failure) await pipeline.consume(started[0].item, result);
    }
  } catch (error) {
    stop(error);
  }
  signal?.removeEventListener('abort', onAbort);
  await Promise.allSettled(started.map(({ result }) => result));
  if (failure) throw failure.reason;
}
