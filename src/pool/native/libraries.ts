/** Loads built libraries into this thread, through koffi. */
import { PAGE_BYTES, type WasmMemory } from '../../memory/wasm-memory.js';
import { nodeModule } from '../../platform.js';
import { HEARTBEAT, MATH_IMPORTS, MAX_FRAME_BYTES, type NativeRun, type NativeSetup } from '../contract.js';
import { readSealed, writeAtOnce } from './sealed.js';

type Koffi = typeof import('koffi');

const MATH: readonly ((a: number, b: number) => number)[] = Object.values(MATH_IMPORTS);
const PARAMETERS = ['uint64', 'uint64', 'int', 'int', 'int', 'int'];

export interface Foreign {
  readonly koffi: Koffi;
  /** The `math` of a `NativeRun`. */
  readonly math: bigint;
  readonly stackBytes: number;
}

let foreign: Foreign | undefined;

/** koffi is an addon, so it is loaded in a way that no bundler follows. */
export function foreignCalls(koffiFile: string): Foreign {
  if (foreign) return foreign;
  const koffi = nodeModule('node:module')!.createRequire(koffiFile)(koffiFile) as Koffi;
  const math = koffi.register(
    (index: number, a: number, b: number) => (index === HEARTBEAT ? -a : MATH[index](a, b)),
    koffi.pointer(koffi.proto('double', ['int', 'double', 'double'])),
  );
  // koffi runs foreign code on a stack of its own, which has no guard page.
  const stackBytes = Math.max(0, koffi.config().sync_stack_size! - 3 * MAX_FRAME_BYTES);
  return (foreign = { koffi, math, stackBytes });
}

const MADV_HUGEPAGE = 14;
/** A small heap stays small. */
const FIRST_HUGE_BYTE = 2 << 20;

/** Asks Linux to back the heap with huge pages, as NumPy does: large arrays then miss the TLB far less often. */
export function adviseHugePages({ koffiFile }: NativeSetup, { memory, maxPages }: WasmMemory): void {
  const bytes = maxPages * PAGE_BYTES - FIRST_HUGE_BYTE;
  if (process.platform !== 'linux' || bytes <= 0) return;
  const { koffi } = foreignCalls(koffiFile);
  const start = koffi.address(new Uint8Array(memory.buffer, 0, 1)) + BigInt(FIRST_HUGE_BYTE);
  // A kernel without huge pages refuses, which does no harm.
  koffi.load(null).func('madvise', 'int', ['uint64', 'size_t', 'int'])(start, bytes, MADV_HUGEPAGE);
}

/**
 * Undefined if the cache has no sound library for `key`. What is loaded is a copy that is deleted at once, so nothing
 * that later happens to the cache can reach running code. Threads give it one name, and so share one mapping.
 */
export function loadLibrary({ koffiFile, folder, owner }: NativeSetup, key: string): NativeRun | undefined {
  const library = readSealed(folder, key);
  if (!library) return undefined;
  const copy = `${folder}/${owner}-${key}.draft`;
  writeAtOnce(folder, copy, library);
  try {
    return foreignCalls(koffiFile).koffi.load(copy).func('run', 'int', PARAMETERS) as NativeRun;
  } finally {
    nodeModule('node:fs')!.rmSync(copy, { force: true });
  }
}
