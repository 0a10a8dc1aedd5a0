// The Geman–McClure robust mean: an average that outliers barely move.
//   npm start                          seeded data with outliers
//   npm start -- FILE.npy --scale 10   your own; values much further than the scale from the result count little
//   npm start -- FILE --column NAME    a column of a CSV or Parquet file
import { NativeError, createRuntime, explain, lazy, map, mean, sum } from 'broadside';
import { assertClose } from './support/check.js';
import { InputError, readArguments, run } from './support/command-line.js';
import { TABLE_FLAGS, readValues } from './support/values.js';

const MAX_ROUNDS = 10_000;
const TIMING_MS = 400;

const weight = (r, s) => ((s * s) / (s * s + r * r)) ** 2;

// Fuses into the sum that consumes it: one pass over the data, and no temporary array.
const pull = (x, m, s) => {
  const w = weight(x - m, s);
  return [w * (x - m), w];
};

/** The same by hand, with `weight` written out so that the loop is as fast as it can be. */
function plainPull(values, m, s) {
  let moment = 0;
  let mass = 0;
  for (let i = 0; i < values.length; i++) {
    const r = values[i] - m;
    const root = (s * s) / (s * s + r * r);
    const w = root * root;
    moment += w * r;
    mass += w;
  }
  return [moment, mass];
}

/** Moves m to the weighted mean around it, until it stays. */
function settle(m, scale, totalPull) {
  for (let rounds = 1; rounds <= MAX_ROUNDS; rounds++) {
    const [moment, mass] = totalPull(m);
    const move = moment / mass;
    m += move;
    if (!Number.isFinite(m))
      throw new InputError(
        `The weights overflow or vanish at scale ${scale}. Choose a --scale near the spread of the data.`,
      );
    // Large numbers are more than 1e-12 apart, so they never move by less.
    if (Math.abs(move) < Math.max(1e-12, 4 * Number.EPSILON * (Math.abs(m) + scale))) return { m, rounds };
  }
  throw new InputError(`The mean has not settled after ${MAX_ROUNDS} rounds. Try a larger --scale.`);
}

/** The result of `solve` with its best time. It is repeated for a moment, since the first runs pay for compiling. */
function timed(solve) {
  solve();
  const deadline = performance.now() + TIMING_MS;
  for (let ms = Infinity; ;) {
    const start = performance.now();
    const result = solve();
    ms = Math.min(ms, performance.now() - start);
    if (performance.now() > deadline) return { ...result, ms };
  }
}

/** Normal around 20, but for one value in ten, which is up to 1,000 too high. */
function sampleData(rt, n = 1_000_000) {
  const rng = rt.rng(1);
  const measure = (noise, chance, error) => 20 + 3 * noise + (chance < 0.1 ? 1000 * error : 0);
  return map(measure, rng.normal(n), rng.uniform(n), rng.uniform(n));
}

/** With no C compiler, the same kernels run as Wasm, and give the same result. */
function withoutNativeCode(error) {
  if (!(error instanceof NativeError)) throw error;
  return createRuntime({ native: false });
}

await run(async () => {
  const usage = 'npm start -- [FILE.npy | FILE.csv | FILE.parquet] [--column NAME] [--scale 10]';
  const { file, scale, ...options } = readArguments(usage, { scale: 10 }, TABLE_FLAGS);
  if (file === undefined && Object.keys(options).length > 0)
    throw new InputError(`--${Object.keys(options)[0]} needs a file. Usage: ${usage}`);
  const rt = await createRuntime({ native: true }).catch(withoutNativeCode);
  const { values: x, missing } =
    file === undefined ? { values: sampleData(rt) } : await readValues(rt, file, options);
  const values = x.toTypedArray();
  const start = mean(x);

  const fast = timed(() => settle(start, scale, (m) => sum(lazy(pull, x, m, scale))));
  const plain = timed(() => settle(start, scale, (m) => plainPull(values, m, scale)));
  assertClose(fast.m, plain.m, 1e-8 * (1 + Math.abs(plain.m) + scale), 'The robust mean');

  const { simd, threads } = explain(pull, x, start, scale);
  console.log(`data         ${x.size} values from ${file ?? 'a seeded sample with outliers'}`);
  if (missing) console.log(`missing      ${missing} left out`);
  console.log(`mean         ${start.toFixed(9)}`);
  console.log(`robust mean  ${fast.m.toFixed(9)}  (scale ${scale}, ${fast.rounds} rounds)`);
  console.log(`threads      ${threads} of ${rt.threads}${simd ? ', with SIMD' : ''}`);
  const { native } = rt;
  console.log(
    `code         ${native ? `native, built by ${native.compiler} for ${native.vectorBits}-bit vectors` : 'Wasm; with a C compiler it would be native'}`,
  );
  console.log(
    `time         ${fast.ms.toFixed(1)} ms; a plain loop takes ${plain.ms.toFixed(1)} ms (best runs)`,
  );
});
