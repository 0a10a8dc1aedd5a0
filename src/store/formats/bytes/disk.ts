/** A folder as a store. zarrita's own writes in place, pads a short range with zeros, and cannot read into the heap. */
import { randomUUID } from 'node:crypto';
import { lstat, mkdir, open, readdir, realpath, rename, rm, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { StoreError } from '../../../errors.js';
import { codeOf, corrupt, outsideRoots } from '../failures.js';
import type { AccessOptions, ByteStore, ReadOptions, StoredFile } from './byte-store.js';

/** Where a value lies until it is whole. */
const DRAFTS = '.broadside-drafts';
/** Node refuses to read 2 GiB at once. */
const MAX_READ = 2 ** 30;

const unlessMissing = <T>(action: Promise<T>): Promise<T | undefined> =>
  action.catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  });

/** With links resolved, as far as the path exists. */
async function realPathOf(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  if (real) return real;
  // Such as data that git-annex has not fetched, or on a disk that is not mounted. It is not the fill value.
  if ((await unlessMissing(lstat(path)))?.isSymbolicLink())
    throw new StoreError('BROKEN_LINK', `the link ${path} leads nowhere`);
  return join(await realPathOf(dirname(path)), basename(path));
}

const absolute = (path: string): string => (/^file:/i.test(path) ? fileURLToPath(path) : resolve(path));

export async function openFolder(
  path: string,
  inside: string,
  { allows }: AccessOptions,
): Promise<ByteStore> {
  const address = join(absolute(path), inside);
  const root = await realPathOf(address);
  if (allows && !allows(root)) throw outsideRoots('it');
  const pathOf = async (key: string): Promise<string> => {
    if (!allows) return join(root, key);
    const real = await realPathOf(join(root, key));
    if (!allows(real)) throw outsideRoots('the target of its link');
    return real;
  };
  return {
    name: address,
    identity: root,
    address,
    async get(key, options = {}) {
      const file = await unlessMissing(open(await pathOf(key)));
      if (!file) return void (await realPathOf(join(root, key)));
      return readFrom(file, options).finally(() => file.close());
    },
    async set(key, bytes, signal) {
      const draft = join(await pathOf(DRAFTS), randomUUID());
      const target = join(await pathOf(dirname(key)), basename(key));
      await replace(target, draft, bytes, signal);
    },
    delete: async (key) =>
      rm(join(await pathOf(dirname(key)), basename(key)), { recursive: true, force: true }),
    list: async () => ((await unlessMissing(readdir(root))) ?? []).filter((name) => name !== DRAFTS),
    // Another job may be writing there. It tries again if its draft goes, and tidies up in its turn.
    tidy: () => rm(join(root, DRAFTS), { recursive: true, force: true }).catch(() => {}),
  };
}

export async function openFile(path: string, access: AccessOptions): Promise<StoredFile> {
  const address = absolute(path);
  const real = await realPathOf(address);
  const { allows } = access;
  if (allows && !allows(real)) throw outsideRoots('it');
  const folder = dirname(real);
  // A root may be the file itself.
  const store = await openFolder(folder, '', {
    ...access,
    allows: allows && ((at) => at === folder || allows(at)),
  });
  return { store, key: basename(real), name: address, address };
}

async function readFrom(
  file: FileHandle,
  { range, into, limit = Infinity }: ReadOptions,
): Promise<Uint8Array> {
  const { size } = await file.stat();
  const start = !range ? 0 : 'suffixLength' in range ? Math.max(0, size - range.suffixLength) : range.offset;
  const length = Math.max(0, Math.min(size - start, range && 'length' in range ? range.length : Infinity));
  if (length > limit) throw corrupt(`it has ${length} bytes, and should have at most ${limit}`);
  const bytes = into && into.length >= length ? into : Buffer.allocUnsafeSlow(length);
  let done = 0;
  while (done < length) {
    const { bytesRead } = await file.read(bytes, done, Math.min(length - done, MAX_READ), start + done);
    if (bytesRead === 0) break;
    done += bytesRead;
  }
  return new Uint8Array(bytes.buffer, bytes.byteOffset, done);
}

async function replace(
  target: string,
  draft: string,
  bytes: Uint8Array,
  signal?: AbortSignal,
): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      const file = await open(draft, 'wx');
      try {
        // In one call where the system allows: `writeFile` would return to the event loop for every 512 KiB.
        for (let done = 0; done < bytes.length;)
          done += (await file.write(bytes, done, Math.min(bytes.length - done, MAX_READ))).bytesWritten;
      } finally {
        await file.close();
      }
      signal?.throwIfAborted();
      return await rename(draft, target);
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      if (codeOf(error) !== 'ENOENT' || tries === 4) throw error;
      for (const path of [draft, target]) await mkdir(dirname(path), { recursive: true });
    }
  }
}
