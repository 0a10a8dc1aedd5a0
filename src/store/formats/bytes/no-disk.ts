/** Stands for `disk.ts` in a page, where a path is a URL relative to the page. */
import type { AccessOptions, ByteStore, StoredFile } from './byte-store.js';
import { openHttp, openHttpFile } from './http.js';

const urlOf = (path: string): URL => new URL(path, globalThis.location?.href);

export const openFolder = (path: string, inside: string, access: AccessOptions): Promise<ByteStore> =>
  Promise.resolve(openHttp(urlOf(path), inside, access));

export const openFile = (path: string, access: AccessOptions): Promise<StoredFile> =>
  Promise.resolve(openHttpFile(urlOf(path), access));
