/** Modules reach workers as bytes in the heap, so a blocking call can use a new one with no message. */
import type { Heap } from '../memory/heap.js';
import { MATH_IMPORTS, type LoadedModule, type NativeTwin, type RunChunk } from './contract.js';

/** A stored module is three uint32s, its id and two lengths, and then its bytes and its twin as JSON, if it has one. */
const HEADER_BYTES = 12;
const FIRST_SWEEP_SIZE = 64;

export interface StoredModule extends LoadedModule {
  readonly address: number;
  /** Tells this module from an earlier one at the same address. */
  readonly id: number;
}

/** Gives this thread's code for a module that has a native twin. `instantiate` makes the Wasm, if that is needed. */
export type Linker = (twin: NativeTwin, instantiate: () => RunChunk) => RunChunk;

export function instantiate(bytes: Uint8Array<ArrayBuffer>, memory: WebAssembly.Memory): RunChunk {
  const instance = new WebAssembly.Instance(new WebAssembly.Module(bytes), {
    env: { memory },
    math: MATH_IMPORTS,
  });
  return instance.exports.run as RunChunk;
}

/** One thread's instances of the stored modules. */
export class ModuleCache {
  readonly byAddress = new Map<number, StoredModule>();
  readonly #memory: WebAssembly.Memory;
  readonly #link: Linker | undefined;
  #sweepSize = FIRST_SWEEP_SIZE;

  constructor(memory: WebAssembly.Memory, link?: Linker) {
    this.#memory = memory;
    this.#link = link;
  }

  runnable(bytes: Uint8Array<ArrayBuffer>, twin: NativeTwin | undefined): RunChunk {
    const inWasm = (): RunChunk => instantiate(bytes, this.#memory);
    return twin && this.#link ? this.#link(twin, inWasm) : inWasm();
  }

  /** `words` covers the whole memory. */
  find(words: Uint32Array, address: number, id: number): RunChunk {
    const known = this.byAddress.get(address);
    if (known?.id === id) return known.run;
    if (this.byAddress.size >= this.#sweepSize) this.#forgetUnloaded(words);
    const bytes = new Uint8Array(words.buffer, address + HEADER_BYTES, words[address / 4 + 1]);
    const json = new Uint8Array(words.buffer, bytes.byteOffset + bytes.length, words[address / 4 + 2]);
    const twin = json.length > 0 ? (JSON.parse(String.fromCharCode(...json)) as NativeTwin) : undefined;
    const run = this.runnable(bytes.slice(), twin);
    this.byAddress.set(address, { address, id, run });
    return run;
  }

  #forgetUnloaded(words: Uint32Array): void {
    for (const { address, id } of this.byAddress.values()) {
      if (words[address / 4] !== id) this.byAddress.delete(address);
    }
    this.#sweepSize = this.byAddress.size * 2 + FIRST_SWEEP_SIZE;
  }
}

/** The caller's side: puts modules in the heap and takes them out. */
export class ModuleStore {
  readonly cache: ModuleCache;
  readonly #heap: Heap;
  #lastId = 0;

  constructor(heap: Heap, link?: Linker) {
    this.#heap = heap;
    this.cache = new ModuleCache(heap.wasm.memory, link);
  }

  load(bytes: Uint8Array<ArrayBuffer>, twin?: NativeTwin): StoredModule {
    const heap = this.#heap;
    const run = this.cache.runnable(bytes, twin);
    const json = Array.from(twin ? JSON.stringify(twin) : '', (character) => character.charCodeAt(0));
    const length = bytes.length + json.length;
    const module = { run, address: heap.allocate(HEADER_BYTES + length), id: ++this.#lastId };
    new Uint32Array(heap.buffer, module.address, 3).set([module.id, bytes.length, json.length]);
    const stored = new Uint8Array(heap.buffer, module.address + HEADER_BYTES, length);
    stored.set(bytes);
    stored.set(json, bytes.length);
    this.cache.byAddress.set(module.address, module);
    return module;
  }

  unload(module: StoredModule): void {
    if (this.cache.byAddress.get(module.address) !== module) return;
    this.cache.byAddress.delete(module.address);
    const header = new Uint32Array(this.#heap.buffer, module.address, 3);
    header[0] = 0;
    this.#heap.free(module.address, HEADER_BYTES + header[1] + header[2]);
  }
}
