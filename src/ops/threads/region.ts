import type { NDArray } from '../../array/ndarray.js';
import { DTypeError, describeValue } from '../../errors.js';
import type { Pool, RegionArray } from '../../pool/index.js';
import type { Engine } from '../../engine/engine.js';
import { Job } from '../../engine/job.js';
import { requireOptions } from '../../options.js';

export interface RegionOptions {
  /** The export to call; the default export otherwise. */
  readonly name?: string;
  /** Contiguous arrays of numbers. The first one's first axis is split among the workers. */
  readonly arrays?: Readonly<Record<string, NDArray>>;
  /** Copied to each worker, as `structuredClone` does. */
  readonly args?: unknown;
  readonly signal?: AbortSignal;
}

export async function region(
  engine: Engine,
  pool: Pool,
  moduleUrl: string | URL,
  options: RegionOptions,
): Promise<unknown[]> {
  requireOptions(options, 'rt.region', ['name', 'arrays', 'args', 'signal']);
  const { arrays = {} } = options;
  if (typeof arrays !== 'object' || arrays === null) {
    throw new DTypeError(
      'BAD_REGION',
      `A region's arrays are an object, such as { x }; got ${describeValue(arrays)}.`,
    );
  }
  const job = new Job(engine);
  try {
    const places = Object.entries(arrays).map(([name, given]): [string, RegionArray] => {
      const array = job.use(given, `The region's array \`${name}\``);
      const typedArray = array.elements()[Symbol.toStringTag];
      return [
        name,
        { typedArray, address: array.addresses[0], length: array.size, rows: array.shape[0] ?? 1 },
      ];
    });
    engine.jobs++;
    return await pool.region(moduleUrl, { ...options, arrays: Object.fromEntries(places) }, job);
  } finally {
    job.dispose();
  }
}
