/** A .npy file starts with a magic string, a version, a length, and that many bytes of a Python dictionary. */
import type { Layout } from '../../array/layout.js';
import { MAX_ARRAY_SIZE, formatShape, type Shape } from '../../array/shape.js';
import { FormatError } from '../../errors.js';
import { viewOf } from '../bytes.js';
import { describeLayout, parseDescr, parseShape, type Element } from './descr.js';
import { badHeader, formatTuple, parseLiteral, type Charset } from './python-literal.js';

const MAGIC = '\x93NUMPY';
const VERSION_AT = MAGIC.length;
const LENGTH_AT = VERSION_AT + 2;
/** The data starts at a multiple of this. */
const ALIGNMENT = 64;
/** Far more than the largest element needs. It bounds the time that a damaged file can take. */
const MAX_HEADER_BYTES = 1 << 20;
/** `numpy.load` refuses a header of more characters, unless it is told otherwise. */
const NUMPY_MAX_HEADER = 10_000;

/** Version 1 gives the length in two bytes, and later ones in four. */
const textStart = (version: number): number => LENGTH_AT + (version === 1 ? 2 : 4);

export interface Header {
  readonly element: Element;
  readonly shape: Shape;
  readonly fortranOrder: boolean;
  readonly dataStart: number;
}

/** Not `TextDecoder`, whose "latin1" is Windows-1252. */
const latin1 = (bytes: Uint8Array): string => Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');

export const startsAsNpy = (bytes: Uint8Array): boolean => latin1(bytes.subarray(0, MAGIC.length)) === MAGIC;

/** What other files, which people take for .npy files, start with. */
const LOOKALIKES: readonly [start: string, advice: string][] = [
  ['PK', 'They are a zip archive: read a .npz file with readNpz.'],
  ['\x80', 'They look like a Python pickle: save the array with numpy.save.'],
  ['\x1f\x8b', 'They are gzipped: decompress them first.'],
  ['\xef\xbf\xbdNUMPY', 'They were once decoded as text, which damaged them: read the file as bytes.'],
  ['version https://git-lfs', 'They are a Git LFS pointer: fetch the file with `git lfs pull`.'],
];

function requireMagic(bytes: Uint8Array): void {
  const start = latin1(bytes.subarray(0, 32));
  if (start.startsWith(MAGIC) || MAGIC.startsWith(start)) return;
  const advice =
    LOOKALIKES.find(([prefix]) => start.startsWith(prefix))?.[1] ?? 'They do not start with \\x93NUMPY.';
  throw new FormatError('NOT_NPY', `These bytes are not a .npy file. ${advice}`);
}

/** How many bytes `readHeader` needs, given a file's first few. */
export function headerLength(start: Uint8Array): number {
  const version = start[VERSION_AT];
  if (start.length < textStart(version) || !startsAsNpy(start)) return 0;
  const view = viewOf(start);
  const length = version === 1 ? view.getUint16(LENGTH_AT, true) : view.getUint32(LENGTH_AT, true);
  return textStart(version) + Math.min(length, MAX_HEADER_BYTES);
}

export function readHeader(bytes: Uint8Array, rawDates = false): Header {
  const requireLength = (length: number): void => {
    if (bytes.length >= length) return;
    const problem =
      bytes.length === 0
        ? 'is empty'
        : `is truncated: it ends after ${bytes.length} bytes, inside its header`;
    throw new FormatError('TRUNCATED', `The .npy file ${problem}.`);
  };
  requireMagic(bytes);
  requireLength(LENGTH_AT);
  const [version, minor] = bytes.subarray(VERSION_AT);
  if (version < 1 || version > 3 || minor !== 0)
    throw new FormatError(
      'BAD_VERSION',
      `The .npy file has version ${version}.${minor}; 1.0, 2.0 and 3.0 can be read.`,
    );
  const start = textStart(version);
  requireLength(start);
  const view = viewOf(bytes);
  const length = version === 1 ? view.getUint16(LENGTH_AT, true) : view.getUint32(LENGTH_AT, true);
  if (length > MAX_HEADER_BYTES)
    throw badHeader(`it claims ${length} bytes, and the most is ${MAX_HEADER_BYTES}`);
  requireLength(start + length);
  const text = bytes.subarray(start, start + length);
  return {
    ...parseHeader(version === 3 ? new TextDecoder().decode(text) : latin1(text), rawDates),
    dataStart: start + length,
  };
}

function parseHeader(text: string, rawDates: boolean): Omit<Header, 'dataStart'> {
  const entries = parseLiteral(text);
  if (!(entries instanceof Map)) throw badHeader('it is not a dictionary');
  const missing = ['descr', 'fortran_order', 'shape'].find((key) => !entries.has(key));
  if (missing) throw badHeader(`it has no \`${missing}\``);
  const fortranOrder = entries.get('fortran_order');
  if (typeof fortranOrder !== 'boolean') throw badHeader('`fortran_order` is neither True nor False');
  const shape = parseShape(entries.get('shape'));
  if (shape.includes(0) && Math.max(...shape) > MAX_ARRAY_SIZE)
    throw badHeader(`an axis of the shape ${formatShape(shape)} is longer than ${MAX_ARRAY_SIZE}`);
  return { element: parseDescr(entries.get('descr'), rawDates), shape, fortranOrder };
}

/** For packed records in row-major order, in the oldest version that has room and that NumPy loads. */
export function writeHeader(layout: Layout, shape: Shape): Uint8Array {
  const textIn = (charset: Charset): string => {
    const { descr, axes } = describeLayout(layout, charset);
    return `{'descr': ${descr}, 'fortran_order': False, 'shape': ${formatTuple([...shape, ...axes])}, }`;
  };
  const fits = (text: string, limit: number): boolean => [...text].length + ALIGNMENT < limit;
  const ascii = textIn('ascii');
  const unicode = fits(ascii, NUMPY_MAX_HEADER) ? ascii : textIn('unicode');
  const version = unicode !== ascii && fits(unicode, NUMPY_MAX_HEADER) ? 3 : fits(ascii, 2 ** 16) ? 1 : 2;
  const text = new TextEncoder().encode(version === 3 ? unicode : ascii);
  const start = textStart(version);
  const length = Math.ceil((start + text.length + 1) / ALIGNMENT) * ALIGNMENT - start;
  if (length > MAX_HEADER_BYTES)
    throw new FormatError(
      'TOO_LARGE',
      `The field names need a .npy header of over ${MAX_HEADER_BYTES} bytes.`,
    );
  const bytes = new Uint8Array(start + length).fill(' '.charCodeAt(0));
  bytes.set([...Array.from(MAGIC, (character) => character.charCodeAt(0)), version, 0]);
  if (version === 1) viewOf(bytes).setUint16(LENGTH_AT, length, true);
  else viewOf(bytes).setUint32(LENGTH_AT, length, true);
  bytes.set(text, start);
  bytes[bytes.length - 1] = '\n'.charCodeAt(0);
  return bytes;
}
