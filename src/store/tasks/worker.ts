/** What a worker does with a pass that it is sent. */
import type { Runtime } from '../../runtime.js';
import type { Allows } from '../formats/bytes/byte-store.js';
import { reopenStore } from '../formats/index.js';
import { LocalRunner } from './local-runner.js';
import { needsOf } from './needs.js';
import { targetsOf, type Pass } from './pass.js';
import { Room } from './room.js';
import type { TaskRunner } from './task.js';
import { verified, verifyPass, verifySent, verifyTask } from './verify.js';
import { decodePass, spanOfColumn } from './wire.js';

/** Verifies the pass, opens its stores if `allows` lets it, and takes its memory until the runner is closed. */
export async function openPass({ engine }: Runtime, bytes: Uint8Array, allows?: Allows): Promise<TaskRunner> {
  const sent = verified(() => verifySent(decodePass(bytes)));
  const stores = await Promise.all(
    verified(() => sent.pass.stores.map((location) => reopenStore(location, allows))),
  );
  const room = new Room(engine);
  try {
    const memory = sent.pass.memory.map((column, i) => {
      const [{ address }] = room.columns([Math.ceil(sent.spans[i].length / 8)], ['float64']);
      new Uint8Array(engine.heap.buffer, address).set(sent.spans[i]);
      return { ...column, address: address + column.address - spanOfColumn(column).start };
    });
    const pass: Pass = { ...sent.pass, stores, memory };
    verified(() => verifyPass(pass));
    for (const { store } of targetsOf(pass)) stores[store].requireWritable();
    const { largest } = needsOf(pass);
    const runner = new LocalRunner(engine, pass);
    return {
      capacity: runner.capacity,
      run: async (task, signal) =>
        runner.run(
          verified(() => verifyTask(pass, largest, task)),
          signal,
        ),
      close: () => runner.close().finally(() => room.dispose()),
    };
  } catch (error) {
    room.dispose();
    throw error;
  }
}
