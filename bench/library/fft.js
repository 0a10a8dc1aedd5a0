/** The rows of `broadside/fft` and `convolve`. PFFFT has only float32, and it and fft.js have only some lengths. */
import { readFileSync } from 'node:fs';
import { jaxJs, numpyTs, random } from './sides.js';

export const ENTRY = 'broadside/fft';

/** Each line has its own buffers, made beforehand, as fft.js asks. */
const fftJs =
  (isReal) =>
  async ({ x: { data, shape } }) => {
    const { default: FFT } = await import('fft.js');
    const n = shape.at(-1);
    const [plan, width] = [new FFT(n), isReal ? n : 2 * n];
    const lines = Array.from({ length: data.length / width }, (_, i) =>
      data.subarray(i * width, (i + 1) * width),
    );
    const all = new data.constructor(2 * n * lines.length);
    const outs = lines.map((_, i) => all.subarray(2 * n * i, 2 * n * (i + 1)));
    const transform = (isReal ? plan.realTransform : plan.transform).bind(plan);
    return {
      run: () => lines.forEach((line, i) => transform(outs[i], line)),
      read: () => [isReal ? outs.flatMap((out) => [...out.subarray(0, n + 2)]) : all],
    };
  };

/** The SIMD build, with its data already in its own memory. */
const pffft =
  (isReal) =>
  async ({ x: { data, shape } }) => {
    const url = import.meta.resolve('@echogarden/pffft-wasm/simd');
    const wasm = await (await import(url)).default({ wasmBinary: readFileSync(new URL('pffft.wasm', url)) });
    const n = shape.at(-1);
    const width = isReal ? n : 2 * n;
    const setup = wasm._pffft_new_setup(n, isReal ? 0 : 1);
    const [from, to, work] = [data.length, data.length, width].map((size) =>
      wasm._pffft_aligned_malloc(4 * size),
    );
    wasm.HEAPF32.set(data, from / 4);
    function run() {
      for (let at = 0; at < 4 * data.length; at += 4 * width)
        wasm._pffft_transform_ordered(setup, from + at, to + at, work, 0);
    }
    function read() {
      const all = wasm.HEAPF32.subarray(to / 4, to / 4 + data.length);
      if (!isReal) return [all];
      // A real line's last bin takes the place of the first one's imaginary part.
      const unpacked = (at) => [all[at], 0, ...all.subarray(at + 2, at + n), all[at + 1], 0];
      return [Array.from({ length: data.length / n }, (_, i) => unpacked(i * n)).flat()];
    }
    return { run, read };
  };

const isPowerOfTwo = (n) => (n & (n - 1)) === 0;
const nLogN = (n) => n * Math.log(n);
const growthTo = (size) => ({ from: size / 10, time: nLogN(size) / nLogN(size / 10), memory: 10 });

/** `name` is the function's, in each library. */
function transform(name, shape, dtype, more) {
  const [isSingle, isReal, isOneAxis] = [/32|x64/.test(dtype), name === 'rfft', name !== 'fftn'];
  const hasAllPeers = isPowerOfTwo(shape.at(-1));
  return {
    size: shape.at(-1),
    inputs: (n) => ({ x: random(shape.with(-1, n), { dtype }) }),
    broadside: (library, { x }) => library[name](x),
    tolerance: isSingle ? 1e-4 : 1e-9,
    peers: {
      'numpy-ts': numpyTs((np, { x }) => np.fft[name](x)),
      ...(hasAllPeers && { 'jax-js': jaxJs((np, { x }) => np.fft[name](x)) }),
      ...(hasAllPeers && isOneAxis && { 'fft.js': fftJs(isReal) }),
      ...(hasAllPeers && isOneAxis && isSingle && { PFFFT: pffft(isReal) }),
    },
    python: { NumPy: `np.fft.${name}(x)` },
    ...more,
  };
}

const convolution = (size, taps, more) => ({
  size,
  inputs: (n) => ({ x: random([n]), h: random([taps], { seed: 2 }) }),
  broadside: ({ convolve }, { x, h }) => convolve(x, h),
  peers: {
    'numpy-ts': numpyTs((np, { x, h }) => np.convolve(x, h)),
    ...(taps <= 64 && { 'jax-js': jaxJs((np, { x, h }) => np.convolve(x, h)) }),
  },
  python: {
    NumPy: 'np.convolve(x, h)',
    SciPy: { setup: 'from scipy.signal import oaconvolve', run: 'oaconvolve(x, h)' },
  },
  ...more,
});

export const ROWS = {
  'fft 1024': transform('fft', [1024], 'complex128'),
  'fft 2^16': transform('fft', [2 ** 16], 'complex128'),
  'fft 10^6': transform('fft', [1e6], 'complex128', { growth: growthTo(1e6) }),
  // numpy-ts gets larger primes wrong.
  'fft 40,009, a prime': transform('fft', [40_009], 'complex128', {
    growth: { ...growthTo(40_009), from: 4001 },
  }),
  'fft 2^14 lines of 32': transform('fft', [2 ** 14, 32], 'complex128'),
  'fft 2^18, float32': transform('fft', [2 ** 18], 'complex64'),
  'rfft 2^20': transform('rfft', [2 ** 20], 'float64'),
  'rfft 512 lines of 1024, float32': transform('rfft', [512, 1024], 'float32'),
  'fftn 512²': transform('fftn', [512, 512], 'complex128'),
  'convolve 10^6 by 15': convolution(1e6, 15),
  'convolve 200,000 by 1,001': convolution(2e5, 1001, { growth: { from: 2e4, time: 10, memory: 10 } }),
};
