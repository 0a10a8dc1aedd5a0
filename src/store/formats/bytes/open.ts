/** From what a user names a store by, to its bytes. */
import { openFile, openFolder } from '#disk';
import { DTypeError, describeValue } from '../../../errors.js';
import { attempt } from '../failures.js';
import type { StoreObject } from '../options.js';
import type { AccessOptions, Allows, ByteStore, StoredFile } from './byte-store.js';
import { openHttp, openHttpFile } from './http.js';
import { openBlob, openObject } from './object.js';

const DEFAULT_TIMEOUT = 30_000;
/** The most that `setTimeout` takes. */
const MAX_TIMEOUT = 2 ** 31 - 1;

export function accessOf(
  { timeout = DEFAULT_TIMEOUT }: { timeout?: number },
  allows?: Allows,
): AccessOptions {
  if (typeof timeout === 'number' && timeout > 0) return { timeout: Math.min(timeout, MAX_TIMEOUT), allows };
  throw new DTypeError(
    'BAD_OPTION',
    `timeout is a positive number of milliseconds; got ${describeValue(timeout)}.`,
  );
}

/** An HTTP URL, a path, or undefined for anything else. */
function toAddress(source: unknown): URL | string | undefined {
  const text = source instanceof URL ? source.href : source;
  if (typeof text !== 'string' || text === '') return undefined;
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1].toLowerCase();
  if (!scheme || scheme === 'file') return text;
  if (/^https?$/.test(scheme) && URL.canParse(text)) return new URL(text);
  throw new DTypeError(
    'BAD_STORE',
    `This ${scheme}:// address cannot be opened. Pass a valid https:// URL, a path, or a store object.`,
  );
}

function toInnerPath(...paths: unknown[]): string {
  const names = paths.flatMap((path) => (typeof path === 'string' ? path.split('/') : ['..']));
  if (!names.includes('..')) return names.filter((name) => name && name !== '.').join('/');
  throw new DTypeError(
    'BAD_OPTION',
    `path names an array inside the store, such as 'sea/temperature'; got ${describeValue(paths.at(-1))}.`,
  );
}

const isStoreObject = (value: unknown): value is StoreObject =>
  typeof (value as StoreObject | undefined)?.get === 'function' && !('strides' in (value as object));

export async function openBytes(
  source: unknown,
  path: unknown = '',
  access: AccessOptions,
): Promise<ByteStore> {
  const inside = toInnerPath(path);
  const address = toAddress(source);
  if (address instanceof URL) return openHttp(address, inside, access);
  if (address) return attempt('read', address, () => openFolder(address, inside, access));
  // zarrita's locations, groups and arrays.
  const located = source as { store?: unknown; path?: unknown } | undefined;
  if (isStoreObject(located?.store) && typeof located.path === 'string')
    return openBytes(located.store, toInnerPath(located.path, path), access);
  if (!isStoreObject(source))
    throw new DTypeError(
      'BAD_STORE',
      `A store is a path, a URL or a store object; got ${describeValue(source)}.`,
    );
  const { root } = source as { root?: unknown };
  if (typeof root !== 'string' || !('has' in source)) return openObject(source, inside, access);
  // zarrita's store for a folder. Ours does the same and writes whole chunks, but a subclass may do more.
  const folder = await openBytes(root, inside, access);
  const isPlain = source.constructor.name === 'FileSystemStore' && Object.keys(source).length === 1;
  const { name, identity, list } = folder;
  return isPlain
    ? folder
    : { ...openObject(source, inside, access), name, identity, list, delete: folder.delete };
}

export async function openBytesOfFile(source: unknown, access: AccessOptions): Promise<StoredFile> {
  const address = toAddress(source);
  if (address instanceof URL) return openHttpFile(address, access);
  if (address) return attempt('read', address, () => openFile(address, access));
  if (!(source instanceof Blob)) {
    const hint = ArrayBuffer.isView(source) ? ' Read bytes that are in memory with readNpy.' : '';
    throw new DTypeError(
      'BAD_STORE',
      `openNpy takes a path, a URL or a Blob; got ${describeValue(source)}.${hint}`,
    );
  }
  const store = openBlob(source);
  return { store, key: '', name: store.name, address: null };
}
