/** The runtimes' handle on the builder's thread. They share one, which starts on first need and keeps no process alive. */
import type { MessagePort } from 'node:worker_threads';
import { builderSource } from '#worker-bundle';
import { NativeError } from '../../errors.js';
import { nodeModule } from '../../platform.js';
import { killCompiler } from './compiler.js';
import { Signal, type BuilderSetup, type Order, type Report } from './orders.js';

/** A builder that is silent through so many waits has died. One long wait would count time spent suspended. */
const MAX_SILENT_WAITS = 30;
const WAIT_MS = 1000;

export class Builder {
  readonly channel = `broadside ${nodeModule('node:crypto')!.randomUUID()}`;
  readonly #signals = new Int32Array(new SharedArrayBuffer(8));
  readonly #failures = new Map<string, string>();
  #port: MessagePort | undefined;
  #started: Promise<void> | undefined;

  /** Resolves once the thread listens, or has failed. */
  start(): Promise<void> {
    return (this.#started ??= this.#spawn());
  }

  /** Blocks until an urgent order is built. */
  send(order: Order): void {
    void this.start();
    this.#port!.postMessage(order);
    if (!order.isUrgent) return;
    for (let silent = 0; ;) {
      const rings = Atomics.load(this.#signals, Signal.bell);
      const report = this.#reports().find(({ key, isUrgent }) => isUrgent && key === order.key);
      if (report?.failure) throw new NativeError(report.failure.code, report.failure.message);
      if (report) return;
      silent = Atomics.wait(this.#signals, Signal.bell, rings, WAIT_MS) === 'timed-out' ? silent + 1 : 0;
      if (silent === MAX_SILENT_WAITS)
        throw new NativeError('BUILD_FAILED', 'The thread that builds native kernels does not answer.');
    }
  }

  latestFailure(owner: string): string | undefined {
    this.#reports();
    return this.#failures.get(owner) ?? this.#failures.get(this.channel);
  }

  /** Those that have arrived since the last call. Reading them needs no turn of the event loop. */
  #reports(): Report[] {
    const { receiveMessageOnPort } = nodeModule('node:worker_threads')!;
    const reports: Report[] = [];
    for (let sent; (sent = this.#port && receiveMessageOnPort(this.#port));)
      reports.push(sent.message as Report);
    for (const { owner, failure, isUrgent } of reports)
      if (failure && !isUrgent) this.#failures.set(owner, failure.message);
    return reports;
  }

  #spawn(): Promise<void> {
    const { MessageChannel, Worker } = nodeModule('node:worker_threads')!;
    const { port1, port2 } = new MessageChannel();
    const workerData: BuilderSetup = { port: port2, channel: this.channel, signals: this.#signals };
    const thread = new Worker(builderSource(), {
      eval: true,
      execArgv: [],
      workerData,
      transferList: [port2],
    });
    this.#port = port1;
    process.on('exit', () => killCompiler(Atomics.load(this.#signals, Signal.compiler)));
    return new Promise((resolve) => {
      thread.once('message', () => (thread.unref(), resolve()));
      thread.on('error', (error) => {
        this.#failures.set(this.channel, `The thread that builds native kernels died: ${String(error)}`);
        resolve();
      });
    });
  }
}
