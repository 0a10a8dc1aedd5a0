/** What code is written for. The native back end prints the same emitters' code as C, with vectors of its own. */
import type { Code } from './encode/code.js';
import type { MemoryType } from './encode/module.js';
import type { Simd } from './vector/simd.js';

export interface NativeTarget {
  /** Of the processor's widest vector. */
  readonly vectorBytes: number;
  /** An i32: whether another call could overflow the stack. */
  readonly stackIsLow: Code;
  simd(lanes: number): Simd;
}

/** An emitter must declare the same arguments in the same order for every target, since their codes share one list. */
export interface Target extends MemoryType {
  readonly native?: NativeTarget;
}
