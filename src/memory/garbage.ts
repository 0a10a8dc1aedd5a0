/** The ways to make the platform's garbage collector run. It knows nothing of what a range of a heap costs. */
import { nodeModule } from '../platform.js';

/** Allocators map a block of this size afresh and never touch it, so it costs no RAM. */
export const MIN_BALLAST_BYTES = 40 << 20;
const MAX_BALLAST_BYTES = 1 << 30;

/**
 * Makes the collector count `bytes` more, until its next full run. The weak reference keeps the ballast through the
 * quick runs, which free nothing that is weakly held, and so no array either.
 */
export function addPressure(bytes: number): void {
  try {
    new WeakRef(new ArrayBuffer(Math.min(Math.max(bytes, MIN_BALLAST_BYTES), MAX_BALLAST_BYTES)));
  } catch {
    // The platform has no room, and has already collected in the attempt to make some.
  }
}

function findCollector(): (() => void) | null {
  const { gc, Bun } = globalThis as { gc?: () => void; Bun?: { gc(sync: boolean): void } };
  if (Bun) return () => Bun.gc(true);
  if (typeof gc === 'function') return gc;
  try {
    const [v8, vm] = [nodeModule('node:v8')!, nodeModule('node:vm')!];
    // The flag affects only the contexts that are made while it is set.
    v8.setFlagsFromString('--expose-gc');
    try {
      return vm.runInNewContext('gc') as () => void;
    } finally {
      v8.setFlagsFromString('--no-expose-gc');
    }
  } catch {
    return null;
  }
}

let collect: (() => void) | null | undefined;

/** Runs the collector to its end where the platform allows. Elsewhere it only urges it to start. */
export function collectGarbage(): void {
  if (collect === undefined) collect = findCollector();
  if (collect) collect();
  else addPressure(MAX_BALLAST_BYTES / 4);
}
