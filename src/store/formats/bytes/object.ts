/** One of zarrita's store objects, or anything like one, such as a `Map`. */
import type { RangeQuery } from '@zarrita/storage';
import { StoreError } from '../../../errors.js';
import { toBytes } from '../../../io/bytes.js';
import { cut, type AccessOptions, type ByteStore } from './byte-store.js';
import type { StoreObject } from '../options.js';

const identities = /* @__PURE__ */ new WeakMap<object, string>();
let objects = 0;

export function openObject(store: StoreObject, inside: string, { timeout }: AccessOptions): ByteStore {
  if (!identities.has(store)) identities.set(store, `object ${++objects}`);
  const prefix: `/${string}` = inside ? `/${inside}/` : '/';
  const pathOf = (key: string): `/${string}` => `${prefix}${key}` as `/${string}`;
  const fetch = (key: string, range: RangeQuery | undefined, signal?: AbortSignal): unknown =>
    range && store.getRange
      ? store.getRange(pathOf(key), range, { signal })
      : store.get(pathOf(key), { signal });
  const list = (): string[] => {
    const keys = [...(store as Map<string, unknown>).keys()].filter((key) => key.startsWith(prefix));
    return [...new Set(keys.map((key) => key.slice(prefix.length).split('/')[0]))];
  };
  const remove = async (key: string): Promise<void> => {
    const path = pathOf(key);
    const below = store instanceof Map ? [...(store as Map<string, unknown>).keys()] : [];
    for (const other of below) if (other.startsWith(`${path}/`)) await store.delete!(other as `/${string}`);
    await inTime(store.delete!(path), timeout);
  };
  return {
    name: inside ? `${inside} in the store object` : 'the store object',
    identity: identities.get(store)! + prefix,
    address: null,
    async get(key, { range, signal } = {}) {
      const value = await inTime(fetch(key, range, signal), timeout, signal);
      if (value === undefined) return undefined;
      const bytes = toBytes(value, `What a store gives for ${pathOf(key)}`);
      return range && !store.getRange ? cut(bytes, range) : bytes;
    },
    // A copy, since the store may keep what it is given.
    set:
      store.set &&
      (async (key, bytes) => void (await inTime(store.set!(pathOf(key), new Uint8Array(bytes)), timeout))),
    delete: store.delete && remove,
    list: store instanceof Map ? () => Promise.resolve(list()) : undefined,
  };
}

async function inTime(answer: unknown, timeout: number, signal?: AbortSignal): Promise<unknown> {
  let forget = (): void => {};
  const givenUp = new Promise((_, reject) => {
    const abort = (): void => reject(signal!.reason as Error);
    const timer = setTimeout(
      () => reject(new StoreError('TIMEOUT', `the store did not answer in ${timeout} ms`)),
      timeout,
    );
    signal?.addEventListener('abort', abort);
    forget = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    };
  });
  return Promise.race([answer, givenUp]).finally(forget);
}

/** A `File` from a page's input, or any other `Blob`, under every key. */
export function openBlob(blob: Blob): ByteStore {
  if (!identities.has(blob)) identities.set(blob, `blob ${++objects}`);
  return {
    name: (blob as Partial<File>).name ?? 'the Blob',
    identity: identities.get(blob)!,
    address: null,
    async get(_, { range = { offset: 0, length: blob.size } } = {}) {
      const part =
        'offset' in range
          ? blob.slice(range.offset, range.offset + range.length)
          : blob.slice(-range.suffixLength);
      return new Uint8Array(await part.arrayBuffer());
    },
  };
}
