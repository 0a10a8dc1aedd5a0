import { copy, type DType, type NDArray, type Runtime, type RuntimeOptions } from '../../src/index.js';
import {
  createZarr,
  type CreateZarrOptions,
  type StoredArray,
  type StoreSource,
} from '../../src/store/index.js';
import { errorOf, failureOf } from '../../src/store/tasks/task.js';
import { openPass } from '../../src/store/tasks/worker.js';

/** Whole numbers that follow no pattern, so that sums are exact in any order. */
export const scrambled = (length: number): number[] =>
  Array.from({ length }, (_, i) => ((i * i * 31 + i * 17 + 5) % 101) - 50);

export const tableOf = (rt: Runtime, shape: number[]): NDArray<'float64'> =>
  rt.array(Float64Array.from(scrambled(shape.reduce((a, b) => a * b, 1))), { shape });

export async function stored<D extends DType>(
  rt: Runtime,
  array: NDArray<D>,
  chunks: number[],
  target: StoreSource = new Map(),
  options: Partial<CreateZarrOptions<D>> = {},
): Promise<StoredArray<D>> {
  const { shape, dtype } = array;
  return copy.async(
    await createZarr<D>(rt, target, { shape, dtype, chunks, compressor: null, ...options }),
    array,
  );
}

export const contents = async (array: StoredArray): Promise<unknown> => (await array.read()).toArray();

export const isChunkKey = (key: string): boolean => /^\/[\d.]+$/.test(key);

/** A store whose reads and writes of chunks a test can watch, delay or fail. */
export class WatchedStore {
  readonly map = new Map<string, Uint8Array>();
  reads: string[] = [];
  onRead?: (key: string) => unknown;
  onWrite?: (key: string) => unknown;

  async get(key: string) {
    if (isChunkKey(key)) {
      this.reads.push(key);
      await this.onRead?.(key);
    }
    return this.map.get(key);
  }

  async set(key: string, bytes: Uint8Array) {
    if (isChunkKey(key)) await this.onWrite?.(key);
    this.map.set(key, bytes);
  }

  delete(key: string) {
    this.map.delete(key);
  }
}

/** A cluster in this process. Each task runs twice, on two of `workers`, and they end out of order. */
export function clusterOf(
  workers: Runtime[],
): NonNullable<RuntimeOptions['cluster']> & { passes: Uint8Array[] } {
  const passes: Uint8Array[] = [];
  let turn = 0;
  return {
    passes,
    async open(pass) {
      passes.push(pass);
      const runners = await Promise.all(workers.map((worker) => openPass(worker, pass)));
      return {
        capacity: 7,
        async run(task, signal) {
          const own = turn++;
          const runOn = (i: number) =>
            runners[i % runners.length].run(JSON.parse(JSON.stringify(task)), signal);
          await new Promise((resolve) => setTimeout(resolve, (own * 5) % 4));
          try {
            await runOn(own);
            return await runOn(own + 1);
          } catch (error) {
            throw errorOf(JSON.parse(JSON.stringify(failureOf(error))));
          }
        },
        close: async () => void (await Promise.all(runners.map((runner) => runner.close()))),
      };
    },
  };
}
