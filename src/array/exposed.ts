/** Remembers what `.data` has given out, so that such a typed array can be traced back to its array's memory. */
import type { Storage } from '../memory/allocation.js';
import type { ArrayHost } from './host.js';
import type { TypedArray } from './scalars.js';

/** From the first byte to past the last. */
type Span = [start: number, end: number];

interface Exposed {
  readonly host: ArrayHost;
  readonly spans: Map<Storage, Span>;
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
  if (!exposed) byBuffer.set(buffer, (exposed = { host, spans: new Map(), pruneAt: 16 }));
  const { spans } = exposed;
  if (spans.size >= exposed.pruneAt) {
    for (const old of spans.keys()) if (old.gone !== null) spans.delete(old);
    exposed.pruneAt = 16 + 2 * spans.size;
  }
  let span = spans.get(storage);
  if (!span) spans.set(storage, (span = [Infinity, 0]));
  span[0] = Math.min(span[0], byteOffset);
  span[1] = Math.max(span[1], byteOffset + byteLength);
}

/** The runtime in whose memory `data` lies, if any. */
export const hostOf = (data: TypedArray): ArrayHost | undefined => byBuffer.get(data.buffer)?.host;

/** The live storage that holds all of `data`, if any. */
export function storageOf({ buffer, byteOffset, byteLength }: TypedArray): Storage | undefined {
  for (const [storage, span] of byBuffer.get(buffer)?.spans ?? [])
    if (span[0] <= byteOffset && byteOffset + byteLength <= span[1] && storage.gone === null) return storage;
  return undefined;
}
