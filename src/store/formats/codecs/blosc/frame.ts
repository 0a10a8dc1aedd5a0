/**
 * Blosc's container, with LZ4 and byte shuffling: the default of zarr-python 2 and xarray. The build of c-blosc that
 * zarrita loads has no SIMD, and shuffles every type as if it had four bytes. It serves for all other settings.
 *
 * A frame is a header, the offset of each block, and the blocks. A block is one stream, or one for each plane.
 * A stream is its length and its bytes, which are compressed unless that would not shorten them.
 */
import { viewOf } from '../../../../io/bytes.js';
import { corrupt } from '../../failures.js';
import { transpose, type Machine } from './machine.js';

export const HEADER_BYTES = 16;
const VERSION = 2;
const LZ4_VERSION = 1;
const [SHUFFLED, STORED, BIT_SHUFFLED, UNSPLIT] = [1, 2, 4, 16];
const [COMPRESSOR_MASK, LZ4] = [0xe0, 0x20];
const MAX_STREAMS = 16;
const MIN_STREAM_BYTES = 128;
/** Larger blocks would hold on to memory, and could overflow a length in the decoder. */
const MAX_BLOCK_BYTES = 4 << 20;
/** Small enough that a block and its planes stay in the processor's cache. */
const PLANE_BYTES = 32 << 10;

export interface Header {
  readonly flags: number;
  readonly width: number;
  readonly size: number;
  readonly blockBytes: number;
}

export function readHeader(frame: Uint8Array, limit: number): Header {
  if (frame.length < HEADER_BYTES || frame[0] !== VERSION) throw corrupt('it has no Blosc header');
  const [size, blockBytes, length] = [4, 8, 12].map((at) => viewOf(frame).getUint32(at, true));
  if (length > frame.length) throw corrupt(`it is truncated to ${frame.length} of its ${length} bytes`);
  if (size > limit) throw corrupt(`it holds ${size} bytes, and should hold ${limit}`);
  if (frame[3] === 0 || blockBytes === 0) throw corrupt('its Blosc header is damaged');
  return { flags: frame[2], width: frame[3], size, blockBytes };
}

export const canDecode = ({ flags, blockBytes }: Header): boolean =>
  (flags & STORED) !== 0 ||
  ((flags & (COMPRESSOR_MASK | BIT_SHUFFLED)) === LZ4 && blockBytes <= MAX_BLOCK_BYTES);

/** A short last block is never split. */
const streamsOf = ({ flags, width, blockBytes }: Header, length: number): number =>
  flags & UNSPLIT || width > MAX_STREAMS || length < blockBytes || length < width * MIN_STREAM_BYTES
    ? 1
    : width;

const isShuffled = ({ flags, width }: Header): boolean => (flags & SHUFFLED) !== 0 && width > 1;

const spaced = (first: number, step: number, count: number): number[] =>
  Array.from({ length: count }, (_, i) => first + i * step);

/** V8 copies shared memory byte by byte, unless both ends are aligned alike. */
const alignedLike = (address: number, bytes: Uint8Array, at: number): number =>
  address + ((bytes.byteOffset + at - address) & 7);

export function decodeFrame(
  machineFor: (blockBytes: number) => Machine,
  header: Header,
  frame: Uint8Array,
  into: Uint8Array,
): Uint8Array {
  const { size, blockBytes } = header;
  if (header.flags & STORED) {
    if (frame.length < HEADER_BYTES + size) throw corrupt('it is truncated');
    into.set(frame.subarray(HEADER_BYTES, HEADER_BYTES + size));
  } else {
    const machine = machineFor(blockBytes);
    for (let block = 0, done = 0; done < size; block++, done += blockBytes) {
      const length = Math.min(blockBytes, size - done);
      const start = viewOf(frame).getUint32(HEADER_BYTES + 4 * block, true);
      decodeBlock(machine, header, frame.subarray(start), length);
      into.set(machine.memory.subarray(machine.elements, machine.elements + length), done);
    }
  }
  return into.subarray(0, size);
}

/** Leaves `length` bytes at the machine's `elements`. */
function decodeBlock(machine: Machine, header: Header, block: Uint8Array, length: number): void {
  const { exports, memory, packed, planes, elements } = machine;
  const streams = streamsOf(header, length);
  const streamBytes = length / streams;
  const first = isShuffled(header) ? planes : elements;
  let at = 0;
  const starts = spaced(first, streamBytes, streams).map((to, k) => {
    const stored = viewOf(block).getUint32(at, true);
    const bytes = block.subarray((at += 4), (at += stored));
    if (bytes.length !== stored || stored > streamBytes + (streamBytes >>> 7) + 16 || streamBytes % 1 !== 0)
      throw corrupt('the length of a block is damaged');
    const from = alignedLike(packed + k * (streamBytes + 8), bytes, 0);
    memory.set(bytes, from);
    if (stored !== streamBytes) {
      if (exports.decompress(from, from + stored, to, to + streamBytes)) return to;
      throw corrupt('it is not valid LZ4 data');
    }
    // A plane that was not compressed is read where it lies.
    if (streams > 1 && first === planes) return from;
    memory.copyWithin(to, from, from + stored);
    return to;
  });
  if (first === elements) return;
  const count = Math.floor(length / header.width);
  transpose(machine, 'unshuffle', streams > 1 ? starts : spaced(planes, count, header.width), count);
  memory.copyWithin(elements + count * header.width, planes + count * header.width, planes + length);
}

/** `into` has room for the header and the bytes. */
export function encodeFrame(
  machineFor: (blockBytes: number) => Machine,
  { width, level, shuffle }: { width: number; level: number; shuffle: boolean },
  bytes: Uint8Array,
  into: Uint8Array,
): Uint8Array {
  const size = bytes.length;
  const blockBytes = Math.min(PLANE_BYTES * Math.max(4, Math.min(width, MAX_STREAMS)), size);
  const header = {
    flags: LZ4 | (shuffle ? SHUFFLED : UNSPLIT),
    width,
    size,
    blockBytes: blockBytes - (blockBytes % width) || size,
  };
  const compressed = level > 0 && encodeBlocks(machineFor(header.blockBytes), header, level, bytes, into);
  if (!compressed) into.set(bytes, HEADER_BYTES);
  const length = compressed || HEADER_BYTES + size;
  into.set([VERSION, LZ4_VERSION, header.flags | (compressed ? 0 : STORED), width]);
  [size, header.blockBytes, length].forEach((value, i) => viewOf(into).setUint32(4 + 4 * i, value, true));
  return into.subarray(0, length);
}

/** Gives the frame's length, or 0 if the bytes are better stored as they are. */
function encodeBlocks(
  machine: Machine,
  header: Header,
  level: number,
  bytes: Uint8Array,
  into: Uint8Array,
): number {
  const { exports, memory, packed, planes, elements } = machine;
  const { size, blockBytes, width } = header;
  const view = viewOf(into);
  let end = HEADER_BYTES + 4 * Math.ceil(size / blockBytes);
  for (let block = 0, done = 0; done < size; block++, done += blockBytes) {
    const length = Math.min(blockBytes, size - done);
    const blockStart = end;
    memory.set(bytes.subarray(done, done + length), elements);
    if (isShuffled(header)) {
      const count = Math.floor(length / width);
      transpose(machine, 'shuffle', spaced(planes, count, width), count);
      memory.copyWithin(planes + count * width, elements + count * width, elements + length);
    }
    const streams = streamsOf(header, length);
    const streamBytes = length / streams;
    for (const from of spaced(isShuffled(header) ? planes : elements, streamBytes, streams)) {
      const to = alignedLike(packed, into, end + 4);
      const stored = Math.min(exports.compress(from, from + streamBytes, to, 10 - level) - to, streamBytes);
      if (end + 4 + stored >= HEADER_BYTES + size) return 0;
      if (stored === streamBytes) memory.copyWithin(to, from, from + stored);
      view.setUint32(end, stored, true);
      into.set(memory.subarray(to, to + stored), end + 4);
      end += 4 + stored;
    }
    view.setUint32(HEADER_BYTES + 4 * block, blockStart, true);
  }
  return end;
}
