/** Buffers that are used again, since fresh memory costs a page fault for every 4 KiB: more than decoding does. */

/** Those of a size are dropped when none has been used for between one and two periods. */
const PERIOD_MS = 500;

interface Shelf {
  readonly free: Uint8Array[];
  wasUsed: boolean;
}

const shelves = /* @__PURE__ */ new Map<number, Shelf>();

function watch(size: number, shelf: Shelf): void {
  shelf.wasUsed = false;
  const timer: unknown = setTimeout(
    () => (shelf.wasUsed ? watch(size, shelf) : shelves.delete(size)),
    PERIOD_MS,
  );
  (timer as Partial<NodeJS.Timeout>).unref?.();
}

function shelfFor(size: number): Shelf {
  let shelf = shelves.get(size);
  if (!shelf) {
    shelves.set(size, (shelf = { free: [], wasUsed: true }));
    watch(size, shelf);
  }
  shelf.wasUsed = true;
  return shelf;
}

/** Lends `use` a buffer, which is shared where it can be, until its promise settles. */
export async function withSpare<T>(size: number, use: (spare: Uint8Array) => Promise<T>): Promise<T> {
  const Memory = globalThis.SharedArrayBuffer ?? ArrayBuffer;
  const spare = shelfFor(size).free.pop() ?? new Uint8Array(new Memory(size));
  try {
    return await use(spare);
  } finally {
    shelfFor(size).free.push(spare);
  }
}
