/** Finds what a store holds, and opens it if it is an array. */
import { sizeOf } from '../../../array/shape.js';
import { DTypeError, FormatError, StoreError, describeValue } from '../../../errors.js';
import { parseDescr, type Element } from '../../../io/npy/descr.js';
import type { Literal } from '../../../io/npy/python-literal.js';
import { keepsRawDates } from '../../../io/time.js';
import { requireOptions } from '../../../options.js';
import type { Allows, ByteStore } from '../bytes/byte-store.js';
import { statusOf } from '../bytes/http.js';
import { accessOf, openBytes } from '../bytes/open.js';
import type { ChunkStore } from '../chunk-store.js';
import { loadPipeline } from '../codecs/pipeline.js';
import { attempt, codeOf } from '../failures.js';
import { fingerprintOf } from '../grid.js';
import type { OpenZarrOptions, StoreSource } from '../options.js';
import { fillRecord } from './fill.js';
import { formatJson, isRecord, parseJson, type Json } from './json.js';
import { FORBIDDEN } from './marks.js';
import { parseV2, parseV3, type Metadata } from './metadata.js';
import { packingOf, withSign } from './packing.js';
import { ZarrArray } from './zarr-array.js';

const MAX_METADATA_BYTES = 64 << 20;
const MAX_NAMES = 20;

export interface ZarrNode {
  readonly format: 2 | 3;
  readonly isArray: boolean;
  readonly document: Json;
}

async function readJson(bytes: ByteStore, key: string): Promise<Json | undefined> {
  const stored = await bytes.get(key, { limit: MAX_METADATA_BYTES });
  return stored && parseJson(stored, key);
}

/** A server may answer 403, or with its home page, for a key that is not there. */
const mayMeanAbsent = (error: unknown, { set }: ByteStore): boolean =>
  statusOf(error) === FORBIDDEN || (!set && codeOf(error) === 'BAD_METADATA');

export async function findNode(bytes: ByteStore): Promise<ZarrNode | undefined> {
  const doubts: unknown[] = [];
  for (const key of ['zarr.json', '.zarray', '.zgroup']) {
    try {
      const document = await readJson(bytes, key);
      const isArray = key === '.zarray' || document?.node_type === 'array';
      if (document) return { format: key === 'zarr.json' ? 3 : 2, isArray, document };
    } catch (error) {
      if (!mayMeanAbsent(error, bytes)) throw error;
      doubts.push(error);
    }
  }
  if (doubts.length > 0) throw doubts[0];
  return undefined;
}

/** From the folder where it can be listed, else from the consolidated metadata. */
async function membersOf(bytes: ByteStore, { format, document }: ZarrNode): Promise<string[]> {
  if (bytes.list) return (await bytes.list()).filter((name) => !name.startsWith('.') && name !== 'zarr.json');
  const consolidated = format === 2 ? await readJson(bytes, '.zmetadata') : document.consolidated_metadata;
  const keys =
    isRecord(consolidated) && isRecord(consolidated.metadata) ? Object.keys(consolidated.metadata) : [];
  return format === 3 ? keys : keys.flatMap((key) => /^(.+)\/\.zarray$/.exec(key)?.[1] ?? []);
}

async function groupError(bytes: ByteStore, node: ZarrNode): Promise<StoreError> {
  const names = (await membersOf(bytes, node).catch(() => [])).sort();
  const listed = names.slice(0, MAX_NAMES).join(', ') + (names.length > MAX_NAMES ? ', …' : '');
  return new StoreError(
    'NOT_AN_ARRAY',
    `it is a group${listed && ` of ${listed}`}. Choose an array in it, with { path: ${describeValue(names[0] ?? 'name')} }`,
  );
}

export async function readMetadata(bytes: ByteStore, { format, document }: ZarrNode): Promise<Metadata> {
  if (format === 3) return parseV3(document);
  const attributes = await readJson(bytes, '.zattrs').catch((error: unknown) => {
    if (statusOf(error) !== FORBIDDEN) throw error;
  });
  return parseV2(document, attributes ?? {});
}

function toElement(descr: Literal, rawDates: boolean): Element {
  try {
    return parseDescr(descr, rawDates);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    const message = error.message.replace(/^The \.npy file's/, 'its').replace(/^The \.npy file/, 'it');
    if (error.code === 'UNSUPPORTED_DTYPE') throw new FormatError(error.code, message);
    throw new FormatError('BAD_METADATA', message.replace(/^The \.npy header/, 'its dtype'));
  }
}

export async function toStore(
  bytes: ByteStore,
  metadata: Metadata,
  options: OpenZarrOptions,
  isNew = false,
): Promise<ChunkStore> {
  const { dates, unpack, timeout } = options;
  const [stored, signed] = [metadata.descr, withSign(metadata)].map((descr) =>
    toElement(descr, dates === 'raw'),
  );
  const element = unpack === false ? stored : signed;
  const packing = unpack === false ? undefined : packingOf(metadata, element, options);
  const fingerprint = fingerprintOf(formatJson({ ...metadata, attributes: packing }));
  return new ZarrArray({
    bytes,
    metadata,
    element,
    packing,
    fill: fillRecord(metadata.fill, stored),
    pipeline: await loadPipeline(metadata.codecs, stored, sizeOf(metadata.chunks)),
    location: bytes.address
      ? { format: 'zarr', address: bytes.address, options: { dates, unpack, timeout }, fingerprint }
      : null,
    isNew,
  });
}

export async function openZarrStore(
  source: StoreSource,
  options: OpenZarrOptions = {},
  allows?: Allows,
): Promise<ChunkStore> {
  requireOptions(options, 'openZarr', ['path', 'dates', 'unpack', 'timeout']);
  keepsRawDates(options);
  if (options.unpack !== undefined && typeof options.unpack !== 'boolean')
    throw new DTypeError('BAD_OPTION', `unpack is true or false; got ${describeValue(options.unpack)}.`);
  const bytes = await openBytes(source, options.path, accessOf(options, allows));
  return attempt('read', bytes.name, async () => {
    const node = await findNode(bytes).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOTDIR') throw error;
      throw new StoreError(
        'NOT_AN_ARRAY',
        "it is a file, and a Zarr array is a folder. For a .npy file there is openNpy, and for a .zip zarrita's ZipFileStore",
      );
    });
    if (!node)
      throw new StoreError('NOT_FOUND', 'there is no Zarr array there: it has no zarr.json or .zarray');
    if (!node.isArray) throw await groupError(bytes, node);
    return toStore(bytes, await readMetadata(bytes, node), options);
  });
}
