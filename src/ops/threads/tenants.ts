/** Returns the pages of an attached thread to the heap, once that thread has stopped, however it ended. */
import type { Heap } from '../../memory/heap.js';
import { PageLedger } from '../../memory/page-ledger.js';
import { nodeModule } from '../../platform.js';

const CHANNEL = 'broadside-tenants';

/** Of the memories that this thread knows. */
let ledgers: WeakRef<PageLedger>[] = [];
let channel: BroadcastChannel | undefined;
let isWatching = false;
let ownTenant: number | undefined;

function vacate(tenant: number): void {
  for (const ledger of ledgers) ledger.deref()?.vacate(tenant);
}

const lockOf = (tenant: number): string => `${CHANNEL}-${tenant}`;

/** Node tells a thread of the workers that it starts from now on. In a browser, a tenant holds a lock for life. */
function watchThreads(): void {
  isWatching = true;
  if (nodeModule('node:worker_threads')) {
    process.on('worker', (worker) => {
      const tenant = worker.threadId + 1;
      worker.once('exit', () => vacate(tenant));
    });
  } else if (globalThis.navigator?.locks && typeof BroadcastChannel === 'function') {
    channel = new BroadcastChannel(CHANNEL);
    channel.onmessage = ({ data: tenant }: MessageEvent<number>) =>
      void navigator.locks.request(lockOf(tenant), () => vacate(tenant)).catch(() => {});
  }
}

function becomeTenant(): number {
  const threads = nodeModule('node:worker_threads');
  if (threads) return threads.threadId + 1;
  const tenant = 1 + (crypto.getRandomValues(new Uint32Array(1))[0] >>> 2);
  // Announced only once the lock is held, or a watcher could take it first and think this thread dead.
  const holdForLife = (): Promise<never> => new Promise(() => channel!.postMessage(tenant));
  if (channel) navigator.locks.request(lockOf(tenant), holdForLife).catch(() => {});
  return tenant;
}

/** Gives `heap` its ledger, before it takes any page as a guest. */
export function enterLedger(heap: Heap, words: Int32Array, role: 'runtime' | 'guest'): PageLedger {
  if (!isWatching) watchThreads();
  const ledger = new PageLedger(words, role === 'guest' ? (ownTenant ??= becomeTenant()) : undefined);
  ledgers = [...ledgers.filter((known) => known.deref()), new WeakRef(ledger)];
  return (heap.ledger = ledger);
}
