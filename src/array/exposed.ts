/** Remembers what `.data` has given out, so that such a typed array can be traced back to its array's memory. */
import type { Storage } from '../memory/allocation.js';
import type { ArrayHost } from './host.js';
import type { TypedArray } from './scalars.js';

/** From the first byte to past the last. */
type Span = [start: number, end: number];

interface Exposed {
  /** Weak, since the workers keep the buffer of a runtime that has been dropped. */
  host: WeakRef<ArrayHost>;
  readonly spans: Map<Storage, Span>;
  /** How many of a span's uses have not ended. One by `.data` never does. */
  readonly uses: WeakMap<Storage, number>;
  /** The number of spans at which those of disposed arrays are dropped. */
  pruneAt: number;
}

/** A memory has a new buffer after each growth, and typed arrays keep the one that they were made on. */
const byBuffer = new WeakMap<ArrayBufferLike, Exposed>();

export function noteExposed(
  host: ArrayHost,
  storage: Storage,
  { buffer, byteOffset, byteLength }: TypedArray,
): void {
  let exposed = byBuffer.get(buffer);
  if (!exposed)
    byBuffer.set(
      buffer,
      (exposed = { host: new WeakRef(host), spans: new Map(), uses: new WeakMap(), pruneAt: 16 }),
    );
  if (exposed.host.deref() !== host) exposed.host = new WeakRef(host);
  const { spans, uses } = exposed;
  uses.set(storage, (uses.get(storage) ?? 0) + 1);
  if (spans.size >= exposed.pruneAt) {
    for (const old of spans.keys()) if (old.gone !== null) spans.delete(old);
    exposed.pruneAt = 16 + 2 * spans.size;
  }
  let span = spans.get(storage);
  if (!span) spans.set(storage, (span = [Infinity, 0]));
  span[0] = Math.min(span[0], byteOffset);
  span[1] = Math.max(span[1], byteOffset + byteLength);
}

/** Undoes one `noteExposed`, so that the storage can be collected. */
export function forgetExposed(storage: Storage, { buffer }: TypedArray): void {
  const { spans, uses } = byBuffer.get(buffer)!;
  uses.set(storage, uses.get(storage)! - 1);
  if (uses.get(storage) === 0) spans.delete(storage);
}

/** The runtime in whose memory `data` lies, if any. */
export const hostOf = (data: TypedArray): ArrayHost | undefined => byBuffer.get(data.buffer)?.host.deref();

/** The live storage that holds all of `data`, if any. */
export function storageOf({ buffer, byteOffset, byteLength }: TypedArray): Storage | undefined {
  for (const [storage, span] of byBuffer.get(buffer)?.spans ?? [])
    if (span[0] <= byteOffset && byteOffset + byteLength <= span[1] && storage.gone === null) return storage;
  return undefined;
}
