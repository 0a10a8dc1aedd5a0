/** What is sorted: records of an unsigned key, and for `argsort` the i32 position that the key came from. */
import { recordBytes, type RecordSpec } from '../../../ir/launch/sort.js';
import type { Code } from '../encode/code.js';
import { i32, i64 } from '../encode/instructions.js';
import type { Local, WasmFunction } from '../encode/module.js';

/** A record in registers. */
export interface HeldRecord {
  readonly key: Local;
  load(address: Code): Code;
  store(address: Code): Code;
}

/** Code for records of one kind, in one function. */
export class Records {
  readonly bytes: number;
  readonly keyBytes: number;
  /** The instructions for a key. */
  readonly key: typeof i32 | typeof i64;
  readonly #fn: WasmFunction;
  readonly #hasPosition: boolean;

  constructor(fn: WasmFunction, spec: RecordSpec) {
    this.bytes = recordBytes(spec);
    this.keyBytes = spec.keyBytes;
    this.key = spec.keyBytes === 8 ? i64 : i32;
    this.#fn = fn;
    this.#hasPosition = spec.hasPosition;
  }

  newKey(): Local {
    return this.#fn.local(this.keyBytes === 8 ? 'i64' : 'i32');
  }

  newRecord(): HeldRecord {
    const { keyBytes } = this;
    const key = this.newKey();
    const position = this.#hasPosition ? this.#fn.local() : undefined;
    return {
      key,
      load: (address) => [key.set(this.key.load(address)), position?.set(i32.load(address, keyBytes)) ?? []],
      store: (address) => [
        this.key.store(address, key),
        position ? i32.store(address, position, keyBytes) : [],
      ],
    };
  }

  /** The low 32 bits of a key. */
  narrow(key: Code): Code {
    return this.keyBytes === 8 ? i32.wrap_i64(key) : key;
  }

  /** `key` shifted right by an i32. */
  shifted(key: Code, count: Code): Code {
    return this.key.shr_u(key, this.keyBytes === 8 ? i64.extend_i32_u(count) : count);
  }
}
