/**
 * Swaps a module for its native twin, on one thread. Each thread does so between two of its chunks, with no word to
 * the others: both codes give the same bits, so a stage may run on both at once.
 */
import type { WasmMemory } from '../../memory/wasm-memory.js';
import { nodeModule } from '../../platform.js';
import { Status, type NativeNews, type NativeSetup, type RunChunk } from '../contract.js';
import { messageOf } from '../failures.js';
import type { Linker } from '../modules.js';
import { adviseHugePages, foreignCalls, loadLibrary } from './libraries.js';

/** A module is hot once a thread has spent so long in it. The thread looks for its twin again as often. */
const HOT_MS = 5;
/** Of chunks that are shorter than this, one in `SAMPLE` is timed. */
const SHORT_MS = 0.02;
const SAMPLE = 32;

/** Needs no turn of the event loop, which a blocking caller or a worker in a plan never takes. */
function tell(channelName: string, news: NativeNews): void {
  const channel = new (nodeModule('node:worker_threads')!.BroadcastChannel)(channelName);
  channel.postMessage(news);
  channel.close();
}

/** Runs `wasm` until `look` gives something better. */
function untilSwapped(wasm: RunChunk, look: () => RunChunk | undefined): RunChunk {
  let [spentMs, untimed] = [0, 0];
  let swapped: RunChunk | undefined;
  return (args, chunk, thread) => {
    if (swapped) return swapped(args, chunk, thread);
    if (untimed-- > 0) return wasm(args, chunk, thread);
    const started = performance.now();
    const status = wasm(args, chunk, thread);
    const ms = performance.now() - started;
    untimed = ms < SHORT_MS ? SAMPLE - 1 : 0;
    spentMs += ms * (untimed + 1);
    if (spentMs >= HOT_MS) [spentMs, swapped] = [0, look()];
    return status;
  };
}

export function linkerFor(setup: NativeSetup, wasm: WasmMemory): Linker {
  adviseHugePages(setup, wasm);
  const { koffi, math, stackBytes } = foreignCalls(setup.koffiFile);
  // A shared memory grows where it lies.
  const start = koffi.address(new Uint8Array(wasm.memory.buffer, 0, 1));
  const { channel, owner, loads } = setup;

  const load = (key: string): RunChunk | undefined => {
    const run = loadLibrary(setup, key);
    if (!run) return undefined;
    Atomics.add(loads, 0, 1);
    return (args, chunk, thread) => {
      const status = run(start, math, stackBytes, args | 0, chunk, thread | 0);
      if (status === Status.overflow) throw new RangeError('Maximum call stack size exceeded');
      return status;
    };
  };

  return ({ key, isUrgent }, instantiate) => {
    let inWasm: RunChunk | undefined;
    const look = (): RunChunk | undefined => {
      try {
        return load(key);
      } catch (error) {
        tell(channel, { owner, key, failure: `A built kernel could not be loaded: ${messageOf(error)}` });
        return (inWasm ??= instantiate());
      }
    };
    let hasAsked = false;
    const lookOrAsk = (): RunChunk | undefined => {
      const found = look();
      if (!found && !hasAsked) tell(channel, { owner, key });
      hasAsked = true;
      return found;
    };
    return (isUrgent ? look() : undefined) ?? untilSwapped((inWasm = instantiate()), lookOrAsk);
  };
}
