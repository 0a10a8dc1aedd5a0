/** Answers the same calls as Piscina's worker, in a thread that was started from this script's text. */
import { parentPort } from 'node:worker_threads';
import type { InlineCall } from '../src/pool/hosts/node-threads.js';
import * as tasks from './node.js';

async function answer({ id, name, argument }: InlineCall): Promise<void> {
  parentPort!.postMessage({ id, result: await tasks[name](argument as never) });
}

// Thrown outside the promise, a failure ends the thread however the process treats unhandled rejections.
const die = (error: unknown): void =>
  queueMicrotask(() => {
    throw error;
  });

parentPort!.on('message', (call: InlineCall) => void answer(call).catch(die));
