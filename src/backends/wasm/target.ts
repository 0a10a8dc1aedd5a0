/** What code is written for. The native back end prints the same emitters' code as C, with vectors of its own. */
import type { Code } from './encode/code.js';
import type { MemoryType, WasmFunction, WasmModule } from './encode/module.js';
import type { Simd } from './vector/simd.js';

export interface NativeTarget {
  /** Of the processor's widest vector. */
  readonly vectorBytes: number;
  /** An i32: whether another call could overflow the stack. */
  readonly stackIsLow: Code;
  /**
   * An i32: whether the thread is being terminated, which by itself interrupts only JavaScript and Wasm. Finding out
   * is slow, so it is done now and then, by the count of `rounds` since the last time.
   */
  threadIsEnding(rounds: number): Code;
  /** The same condition, with the hint that it seldom holds. */
  rarely(condition: Code): Code;
  simd(lanes: number): Simd;
  encode(module: WasmModule, entry: WasmFunction): Uint8Array<ArrayBuffer>;
}

/** An emitter must declare the same arguments in the same order for every target, since their codes share one list. */
export interface Target extends MemoryType {
  readonly native?: NativeTarget;
}
