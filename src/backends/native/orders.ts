/** What passes between a runtime and the builder's thread. */
import type { MessagePort } from 'node:worker_threads';
import type { Launch } from '../../ir/launch/launch.js';
import type { Compiler } from './compiler.js';

export interface Order extends Pick<Launch, 'kind' | 'spec'> {
  readonly owner: string;
  readonly key: string;
  /** The caller waits for it. Any other order is built only when a thread asks for it. */
  readonly isUrgent: boolean;
  /** Of the launch's Wasm, whose argument list the native code will read. */
  readonly slotCount: number;
  readonly compiler: Compiler;
  readonly folder: string;
}

export interface Report {
  readonly owner: string;
  readonly key: string;
  readonly isUrgent: boolean;
  readonly failure?: { readonly code: string; readonly message: string };
}

export const Signal = {
  /** Changes after each report, and each second while the caller waits. */
  bell: 0,
  /** The id of the compiler's process that runs in the background, or 0. */
  compiler: 1,
} as const;

export interface BuilderSetup {
  /** Orders come in here, and reports go out. */
  readonly port: MessagePort;
  /** The `BroadcastChannel` on which threads tell their `NativeNews`. */
  readonly channel: string;
  readonly signals: Int32Array;
}
