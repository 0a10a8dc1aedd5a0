import { zipSync } from 'fflate';
import { NDArray, requireArray } from '../../array/ndarray.js';
import { DTypeError, FormatError, MemoryError, describeValue } from '../../errors.js';
import type { Heap } from '../../memory/heap.js';
import { formatBytes } from '../../memory/wasm-memory.js';
import { requireOptions } from '../../options.js';
import type { Runtime } from '../../runtime.js';
import { apartFrom, heapOf, toBytes, type Bytes } from '../bytes.js';
import { keepsRawDates, type DateOptions } from '../time.js';
import { withUnreadable } from '../unreadable.js';
import { startsAsNpy } from './header.js';
import { readNpy, writeNpy } from './npy.js';
import { listEntries, unpack, type ZipEntry } from './zip.js';

const SUFFIX = '.npy';

/** Folders, and what macOS adds to an archive that it makes. */
const isClutter = ({ name }: ZipEntry): boolean => /\/$|^__MACOSX\/|(^|\/)\.DS_Store$/.test(name);

/**
 * Every array of a .npz file, by name. A member with no dtype, such as strings, throws only when it is asked for.
 * @example readNpz(rt, writeNpz({ x: rt.array([1, 2]) })).x.toArray(); // → [1, 2]
 */
export function readNpz(rt: Runtime, bytes: Bytes, options: DateOptions = {}): Record<string, NDArray> {
  const heap = heapOf(rt, 'readNpz');
  requireOptions(options, 'readNpz', ['dates']);
  keepsRawDates(options);
  const file = apartFrom(heap, toBytes(bytes, 'The bytes of readNpz'));
  if (startsAsNpy(file))
    throw new FormatError('NOT_NPZ', 'These bytes are one .npy file. Read it with readNpy.');
  const entries = listEntries(file).filter((entry) => !isClutter(entry));
  requireRoom(heap, entries);
  return rt.scope(() => {
    const arrays = new Map<string, NDArray>();
    const unreadable = new Map<string, FormatError>();
    for (const entry of entries) {
      const name = entry.name.endsWith(SUFFIX) ? entry.name.slice(0, -SUFFIX.length) : entry.name;
      if (arrays.has(name) || unreadable.has(name))
        throw new FormatError('BAD_ARCHIVE', `The .npz archive has two arrays named ${name}.`);
      const member = readMember(rt, entry, options);
      if (member instanceof FormatError) unreadable.set(name, member);
      else arrays.set(name, member);
    }
    return withUnreadable(arrays, unreadable);
  });
}

function requireRoom({ maxBytes, bytesInUse }: Heap, entries: readonly ZipEntry[]): void {
  const claimed = entries.reduce((total, { size }) => total + size, 0);
  if (claimed <= maxBytes - bytesInUse) return;
  throw new MemoryError(
    'HEAP_FULL',
    `The .npz archive claims to hold ${formatBytes(claimed)}, but the heap has ${formatBytes(bytesInUse)} in use ` +
      `of at most ${formatBytes(maxBytes)}. If the claim is true, free arrays or raise maxMemory.`,
  );
}

/** Gives the error of a sound member that has no dtype, or is a file of another kind. Damage throws. */
function readMember(rt: Runtime, entry: ZipEntry, options: DateOptions): NDArray | FormatError {
  const bytes = unpack(entry);
  try {
    return readNpy(rt, bytes, options);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    const named = new FormatError(error.code, `In ${entry.name}: ${error.message}`);
    const isOtherFile = !entry.name.endsWith(SUFFIX) && !startsAsNpy(bytes);
    if (error.code === 'UNSUPPORTED_DTYPE' || isOtherFile) return named;
    throw named;
  }
}

export interface WriteNpzOptions {
  /** Deflates each array, as `numpy.savez_compressed` does. */
  readonly compress?: boolean;
}

/** What a zip archive holds without its 64-bit extension, less some room for the directory. */
const MAX_ARCHIVE = { bytes: 2 ** 32 - 2 ** 26, files: 2 ** 16 - 1 } as const;
const DEFLATE_LEVEL = 6;

/**
 * The bytes of a .npz file. The same arrays always give the same bytes.
 * @example const file = new Blob([writeNpz({ x: rt.arange(3), y: rt.zeros([3]) }, { compress: true })]);
 */
export function writeNpz(
  arrays: Readonly<Record<string, NDArray>>,
  options: WriteNpzOptions = {},
): Uint8Array<ArrayBuffer> {
  requireOptions(options, 'writeNpz', ['compress']);
  if (typeof arrays !== 'object' || arrays === null || arrays instanceof NDArray || Symbol.iterator in arrays)
    throw new DTypeError(
      'NOT_A_RECORD',
      `writeNpz takes arrays by name, such as { x, y }; got ${describeValue(arrays)}.`,
    );
  const files = Object.entries(arrays).map(([name, array]) => {
    requireArray(array, `\`${name}\` in writeNpz`);
    return [name + SUFFIX, writeNpy(array)] as const;
  });
  const bytes = files.reduce((total, [, file]) => total + file.length, 0);
  if (bytes > MAX_ARCHIVE.bytes || files.length > MAX_ARCHIVE.files) {
    throw new FormatError(
      'TOO_LARGE',
      `writeNpz takes at most ${MAX_ARCHIVE.files} arrays and ${formatBytes(MAX_ARCHIVE.bytes)}. Write several archives.`,
    );
  }
  const level = options.compress ? DEFLATE_LEVEL : 0;
  return zipSync(Object.fromEntries(files), {
    level,
    mtime: new Date(1980, 0, 1, 12),
  });
}
