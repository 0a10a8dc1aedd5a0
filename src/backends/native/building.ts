/** The builder's thread: it prints launches as C and has them compiled, so that no caller is held up by either. */
import { BroadcastChannel, receiveMessageOnPort } from 'node:worker_threads';
import { NativeError } from '../../errors.js';
import type { NativeNews } from '../../pool/contract.js';
import { readSealed, writeSealed } from '../../pool/native/sealed.js';
import { requirePrivate, trimCache } from './cache.js';
import { compile } from './compiler.js';
import { Signal, type BuilderSetup, type Order, type Report } from './orders.js';
import { printInC } from './print.js';

/** Twice as many as a runtime keeps modules. */
const MAX_ORDERS = 2000;
const BUILDS_BETWEEN_TRIMS = 64;
const BELL_MS = 1000;

/** Far more than a compiler needs. */
const timeoutFor = (source: string): number => 20_000 + source.length / 2;

export class Building {
  readonly #setup: BuilderSetup;
  /** Those that no thread has asked for yet, oldest first. */
  readonly #orders = new Map<string, Order>();
  #background = Promise.resolve();
  #builds = 0;

  constructor(setup: BuilderSetup) {
    this.#setup = setup;
    new BroadcastChannel(setup.channel).onmessage = (event) =>
      this.#hear((event as { data: NativeNews }).data);
    setup.port.on('message', (order: Order) => this.#take(order));
  }

  #take(order: Order): void {
    if (order.isUrgent) {
      const ringing = setInterval(() => this.#ring(), BELL_MS);
      return void this.#fulfil(order).finally(() => clearInterval(ringing));
    }
    this.#orders.set(order.owner + order.key, order);
    if (this.#orders.size > MAX_ORDERS) this.#orders.delete(this.#orders.keys().next().value!);
  }

  #hear({ owner, key, failure }: NativeNews): void {
    if (failure)
      return this.#report({
        owner,
        key,
        isUrgent: false,
        failure: { code: 'LOAD_FAILED', message: failure },
      });
    // The order was sent first, but by another way.
    for (let sent; (sent = receiveMessageOnPort(this.#setup.port));) this.#take(sent.message as Order);
    const order = this.#orders.get(owner + key);
    this.#orders.delete(owner + key);
    // One at a time, since the pool wants the cores.
    if (order) this.#background = this.#background.then(() => this.#fulfil(order));
  }

  async #fulfil(order: Order): Promise<void> {
    const { owner, key, isUrgent } = order;
    try {
      if (!readSealed(order.folder, key)) await this.#build(order);
      this.#report({ owner, key, isUrgent });
    } catch (error) {
      const { code, message } =
        error instanceof NativeError
          ? error
          : { code: 'BUILD_FAILED', message: `A kernel could not be built: ${String(error)}` };
      this.#report({ owner, key, isUrgent, failure: { code, message } });
    }
  }

  async #build(order: Order): Promise<void> {
    const { compiler, folder, key, isUrgent } = order;
    const { source, slotCount } = printInC(order, compiler.vectorBits);
    if (slotCount !== order.slotCount) throw new Error('Its C and its Wasm take different arguments.');
    requirePrivate(folder);
    if (this.#builds++ % BUILDS_BETWEEN_TRIMS === 0) trimCache(folder);
    const onProcess = (pid: number): void =>
      void (isUrgent || Atomics.store(this.#setup.signals, Signal.compiler, pid));
    writeSealed(
      folder,
      key,
      await compile(compiler, source, folder, { timeoutMs: timeoutFor(source), onProcess }),
    );
  }

  #report(report: Report): void {
    if (report.isUrgent || report.failure) this.#setup.port.postMessage(report);
    this.#ring();
  }

  #ring(): void {
    Atomics.add(this.#setup.signals, Signal.bell, 1);
    Atomics.notify(this.#setup.signals, Signal.bell);
  }
}
