/** A .npy file of any size. Its chunks are slabs, each of them one range of the file. */
import { formatDType } from '../../array/dtype.js';
import { denseStrides, formatShape, range, sizeOf } from '../../array/shape.js';
import { FormatError, StoreError } from '../../errors.js';
import { headerLength, readHeader, startsAsNpy, type Header } from '../../io/npy/header.js';
import { keepsRawDates } from '../../io/time.js';
import { requireOptions } from '../../options.js';
import type { Allows, StoredFile } from './bytes/byte-store.js';
import { accessOf, openBytesOfFile } from './bytes/open.js';
import type { ChunkStore } from './chunk-store.js';
import { inStoredOrder, isVerbatim, lastingBytes, loadRecords } from './elements.js';
import { attempt } from './failures.js';
import { fingerprintOf, gridOf, requireInGrid, slabsOf } from './grid.js';
import type { OpenNpyOptions } from './options.js';

/** Holds most headers whole. */
const FIRST_READ = 4096;
/** Enough to tell another array's start from stray bytes. */
const PAST_THE_DATA = 8;

const truncated = (problem: string): FormatError =>
  new FormatError('TRUNCATED', `the file is truncated: ${problem}`);

async function readRange(
  { store, key }: StoredFile,
  offset: number,
  length: number,
  options?: { into?: Uint8Array; signal?: AbortSignal },
): Promise<Uint8Array> {
  const bytes = await store.get(key, { ...options, range: { offset, length } });
  if (bytes) return bytes;
  throw new StoreError('NOT_FOUND', 'there is no such file');
}

/** Also checks the file's length, so that no job fails at its last chunk. */
async function fetchHeader(file: StoredFile, rawDates: boolean): Promise<Header> {
  const start = await readRange(file, 0, FIRST_READ);
  const length = headerLength(start);
  const header = readHeader(length > start.length ? await readRange(file, 0, length) : start, rawDates);
  const { shape, element, dataStart } = header;
  const end = dataStart + sizeOf(shape) * element.bytes;
  const claim = `its header describes shape ${formatShape(shape)} of ${formatDType(element.dtype)}, which ends at byte ${end}`;
  if (!Number.isSafeInteger(end)) throw truncated(claim);
  const tail =
    start.length < FIRST_READ ? start.subarray(end - 1) : await readRange(file, end - 1, 1 + PAST_THE_DATA);
  if (tail.length === 0) throw truncated(claim);
  if (tail.length > 1 && !startsAsNpy(tail.subarray(1)))
    throw new FormatError('EXTRA_BYTES', `the file is mislabelled: ${claim}, but more follows`);
  return header;
}

export async function openNpyStore(
  source: string | URL | Blob,
  options: OpenNpyOptions = {},
  allows?: Allows,
): Promise<ChunkStore> {
  requireOptions(options, 'openNpy', ['dates', 'timeout']);
  const rawDates = keepsRawDates(options);
  const file = await openBytesOfFile(source, accessOf(options, allows));
  const { name, address } = file;
  const header = await attempt('read', name, () => fetchHeader(file, rawDates));
  const { shape, element, dataStart } = header;
  const order = header.fortranOrder ? range(shape.length).reverse() : range(shape.length);
  // Either order is its own inverse.
  const reordered = (values: readonly number[]): number[] => order.map((axis) => values[axis]);
  const chunks = reordered(slabsOf(reordered(shape), element.bytes));
  const strides = reordered(denseStrides(reordered(shape)));
  const chunkBytes = sizeOf(chunks) * element.bytes;
  const refuseWrite = (): never => {
    throw new StoreError(
      'READ_ONLY',
      `${name} is a .npy file, which is only read. Write to a store from createZarr.`,
    );
  };
  const store: ChunkStore = {
    name,
    identity: `${file.store.identity}/${file.key}`,
    location: address
      ? { format: 'npy', address, options: { ...options }, fingerprint: fingerprintOf(header) }
      : null,
    shape,
    dtype: element.dtype,
    chunks,
    writeChunks: chunks,
    order,
    attributes: {},
    readBytes: chunkBytes * (isVerbatim(element) ? 1 : 2),
    writeBytes: 0,
    async read(index, into, signal) {
      requireInGrid(index, gridOf(shape, chunks));
      const first = index.reduce((sum, at, axis) => sum + at * chunks[axis] * strides[axis], 0);
      const count = sizeOf(index.map((at, axis) => Math.min(chunks[axis], shape[axis] - at * chunks[axis])));
      const out = inStoredOrder(into, store).reshape([-1]).view(`:${count}`);
      const [offset, length] = [dataStart + first * element.bytes, count * element.bytes];
      const load = async (): Promise<void> => {
        const room = lastingBytes(out, element);
        const records = await readRange(file, offset, length, { into: room, signal });
        if (records.length !== length) throw truncated(`it ends before byte ${offset + length}`);
        loadRecords(out, records, element, room);
      };
      await attempt('read', `chunk ${formatShape(index)} of ${name}`, load, signal);
    },
    requireWritable: refuseWrite,
    write: refuseWrite,
    markUnfinished: refuseWrite,
    markFinished: refuseWrite,
    isUnfinished: () => Promise.resolve(false),
  };
  return store;
}
