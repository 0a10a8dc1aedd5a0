/** Makes a new array. It deletes data only when asked to, and then only an array's. */
import { DTypeError, StoreError, describeValue } from '../../../errors.js';
import { requireOptions } from '../../../options.js';
import type { ByteStore } from '../bytes/byte-store.js';
import { accessOf, openBytes } from '../bytes/open.js';
import type { ChunkStore } from '../chunk-store.js';
import { attempt } from '../failures.js';
import { gridOf, indicesOf } from '../grid.js';
import type { CreateZarrOptions, StoreSource } from '../options.js';
import { describeArray } from './describe.js';
import { encodeJson, parseJson } from './json.js';
import { MARK_KEY, clearMark, readMark, setMark } from './marks.js';
import { parseV2, parseV3 } from './metadata.js';
import { findNode, readMetadata, toStore, type ZarrNode } from './open.js';
import { noteReplaced } from './zarr-array.js';

// prettier-ignore
const OPTIONS = [
  'shape', 'dtype', 'chunks', 'path', 'format', 'compressor', 'level', 'fill', 'shards', 'attributes', 'overwrite', 'timeout',
];
const METADATA_KEYS = ['.zattrs', '.zarray', 'zarr.json'];
/** The first name in a chunk's key, in every encoding. */
const CHUNK_NAME = /^(c|\d+)(\.\d+)*$/;

const exists = (problem: string): StoreError => new StoreError('STORE_EXISTS', problem);

async function* chunkKeysOf(bytes: ByteStore, node: ZarrNode): AsyncGenerator<string> {
  if (bytes.list) return yield* (await bytes.list()).filter((name) => CHUNK_NAME.test(name));
  const metadata = await readMetadata(bytes, node);
  for (const index of indicesOf(gridOf(metadata.shape, metadata.sharding?.shape ?? metadata.chunks)))
    if (await bytes.get(metadata.keyOf(index))) yield metadata.keyOf(index);
}

async function makeRoom(bytes: ByteStore, overwrite: boolean): Promise<void> {
  const node = await findNode(bytes);
  const isAbandoned = (await readMark(bytes)) === 'new';
  if (!node) {
    const others = (await bytes.list?.())?.filter((name) => !name.startsWith('.') && name !== MARK_KEY) ?? [];
    if (others.length > 0)
      throw exists(`it holds ${describeValue(others[0])}, and is not a Zarr array. Choose an empty folder`);
    return isAbandoned ? clearMark(bytes) : undefined;
  }
  if (!node.isArray) throw exists('it is a group. Name an array in it, with { path }');
  // A killed job's new array may go, so that the program can simply be run again.
  if (!overwrite && !isAbandoned)
    throw exists('there is an array there. Open it with openZarr, or pass { overwrite: true }');
  if (!bytes.delete) throw exists('there is an array there, and the store has no `delete` method');
  noteReplaced(bytes);
  // The mark goes last, so an array that is half deleted never passes for a whole one.
  await setMark(bytes, 'new');
  for await (const key of chunkKeysOf(bytes, node)) await bytes.delete(key);
  for (const key of METADATA_KEYS) if (await bytes.get(key)) await bytes.delete(key);
  await clearMark(bytes);
}

/** zarr-python finds an array only through groups. */
async function makeGroups(
  open: (path: string) => Promise<ByteStore>,
  path: string,
  format: number,
): Promise<void> {
  const names = path.split('/').filter((name) => name && name !== '.');
  for (let depth = 0; depth < names.length; depth++) {
    const bytes = await open(names.slice(0, depth).join('/'));
    const node = await findNode(bytes);
    if (node?.isArray) throw exists(`${bytes.name} is an array, and cannot hold another`);
    if (node) continue;
    if (format === 2) await bytes.set!('.zgroup', encodeJson({ zarr_format: 2 }));
    else await bytes.set!('zarr.json', encodeJson({ zarr_format: 3, node_type: 'group', attributes: {} }));
    await bytes.tidy?.();
  }
}

export async function createZarrStore(target: StoreSource, options: CreateZarrOptions): Promise<ChunkStore> {
  requireOptions(options ?? null, 'createZarr', OPTIONS);
  const { path = '', overwrite = false, timeout } = options;
  if (typeof overwrite !== 'boolean')
    throw new DTypeError('BAD_OPTION', `overwrite is true or false; got ${describeValue(overwrite)}.`);
  const documents = describeArray(options).map(([key, document]) => [key, encodeJson(document)] as const);
  const open = (inside: string): Promise<ByteStore> => openBytes(target, inside, accessOf(options));
  const bytes = await open(path);
  return attempt('write', bytes.name, async () => {
    // Read back, so that this process and a worker that opens the array see the same.
    const [first, second] = documents.map(([key, text]) => parseJson(text, key));
    const metadata = second ? parseV2(second, first) : parseV3(first);
    const { set } = bytes;
    if (!set)
      throw new StoreError(
        'READ_ONLY',
        bytes.address ? 'HTTP is only for reading' : 'it has no `set` method',
      );
    await makeRoom(bytes, overwrite);
    await makeGroups(open, path, metadata.format);
    for (const [key, text] of documents) await set(key, text);
    await bytes.tidy?.();
    return toStore(bytes, metadata, { timeout, unpack: false }, true);
  });
}
