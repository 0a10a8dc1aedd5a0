import { MemoryError, describeValue } from '../errors.js';

export const PAGE_BYTES = 65536;
export const MAX_PAGES = 65536;
const MIN_PAGES = 16;

/** A `WebAssembly.Memory` with the facts that the object itself does not tell. Structured-cloneable when shared. */
export interface WasmMemory {
  /** @internal Node's types have no `WebAssembly`. */
  readonly memory: WebAssembly.Memory;
  readonly shared: boolean;
  readonly maxPages: number;
}

let grantsShared: boolean | undefined;

/** Most browsers grant a shared memory even to a page that may not send it to a worker. */
export function grantsSharedMemory(): boolean {
  try {
    grantsShared ??= !(
      new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer instanceof ArrayBuffer
    );
  } catch {
    grantsShared = false;
  }
  return grantsShared;
}

/** Reserves a memory that can grow to `maxBytes`, or to as much of that as the platform grants. */
export function reserveMemory(shared: boolean, maxBytes: number = MAX_PAGES * PAGE_BYTES): WasmMemory {
  if (typeof maxBytes !== 'number' || !(maxBytes >= MIN_PAGES * PAGE_BYTES)) {
    throw new MemoryError(
      'BAD_MAX_MEMORY',
      `maxMemory is a number of bytes, at least ${formatBytes(MIN_PAGES * PAGE_BYTES)}; got ${describeValue(maxBytes)}.`,
    );
  }
  let refusal: unknown;
  // iOS refuses large maximums, so each refusal halves the request.
  for (
    let maxPages = Math.floor(Math.min(maxBytes / PAGE_BYTES, MAX_PAGES));
    maxPages >= MIN_PAGES;
    maxPages >>= 1
  ) {
    try {
      return { memory: new WebAssembly.Memory({ initial: 1, maximum: maxPages, shared }), shared, maxPages };
    } catch (error) {
      refusal = error;
    }
  }
  throw new MemoryError(
    'NO_ADDRESS_SPACE',
    'The platform refused a WebAssembly memory. Each one reserves about 10 GB of address space (not of RAM): ' +
      'lift any `ulimit -v`, and reuse one runtime rather than creating many.',
    { cause: refusal },
  );
}

export function formatBytes(bytes: number): string {
  const units = ['KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), units.length);
  if (!(power >= 1)) return `${bytes} bytes`;
  return `${bytes} bytes (${Number((bytes / 1024 ** power).toFixed(1))} ${units[power - 1]})`;
}
