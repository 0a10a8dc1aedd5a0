/** Blosc's inner loops, in Wasm SIMD. They have a memory of their own, which damaged input cannot reach beyond. */
import { ADDRESSES, VECTOR_WIDTHS } from './addresses.js';
import { BINARY } from './binary.js';

type Exports = {
  readonly memory: WebAssembly.Memory;
  decompress(from: number, fromEnd: number, to: number, toEnd: number): number;
  compress(from: number, fromEnd: number, to: number, haste: number): number;
} & Readonly<Record<`${'shuffle' | 'unshuffle'}${number}`, (elements: number, count: number) => void>>;

const PAGE = 1 << 16;

/** Three areas, each with room for a block and for what the loops write past its end. */
export interface Machine {
  readonly exports: Exports;
  readonly memory: Uint8Array;
  readonly packed: number;
  readonly planes: number;
  readonly elements: number;
}

let loading: Promise<Exports> | undefined;

async function instantiate(): Promise<Exports> {
  const { instance } = await WebAssembly.instantiate(Uint8Array.from(atob(BINARY), (c) => c.charCodeAt(0)));
  return instance.exports as Exports;
}

/** Gives a function that makes room for blocks of a size. Its result lasts until its next call. */
export async function loadMachine(): Promise<(blockBytes: number) => Machine> {
  const exports = await (loading ??= instantiate());
  return (blockBytes) => {
    const area = (blockBytes + (blockBytes >>> 6) + 8192) & ~63;
    const [packed, planes, elements, end] = [0, 1, 2, 3].map((i) => ADDRESSES.FREE + i * area);
    const lacking = end - exports.memory.buffer.byteLength;
    if (lacking > 0) exports.memory.grow(Math.ceil(lacking / PAGE));
    return { exports, memory: new Uint8Array(exports.memory.buffer), packed, planes, elements };
  };
}

/** Moves `count` elements to or from `planes`: the addresses of their first bytes, second bytes and so on. */
export function transpose(
  { exports, memory, elements }: Machine,
  way: 'shuffle' | 'unshuffle',
  planes: readonly number[],
  count: number,
): void {
  const width = planes.length;
  const inVectors = VECTOR_WIDTHS.includes(width) ? count & ~15 : 0;
  if (inVectors > 0) {
    new Uint32Array(memory.buffer, ADDRESSES.PLANES, width).set(planes);
    exports[`${way}${width}`](elements, inVectors);
  }
  planes.forEach((plane, k) => {
    if (way === 'shuffle')
      for (let i = inVectors; i < count; i++) memory[plane + i] = memory[elements + i * width + k];
    else for (let i = inVectors; i < count; i++) memory[elements + i * width + k] = memory[plane + i];
  });
}
