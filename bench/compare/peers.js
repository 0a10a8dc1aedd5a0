/** Who takes part, where, and in what way. */

export const HOSTS = { node: 'Node', chromium: 'Chromium' };
const EVERYWHERE = Object.keys(HOSTS);

/** A `native` peer is a limit, not a rival. A peer that is `float32Only` has no float64 rows. */
export const PEERS = {
  broadside: {
    title: 'Broadside',
    hosts: EVERYWHERE,
    idiom: 'Blocking calls into arrays made beforehand; a plan for the heat steps.',
  },
  loop: {
    title: 'Plain loop',
    hosts: EVERYWHERE,
    idiom:
      'One thread. Typed arrays that V8 treats as constants, several accumulators or rows at a time for sums, tiles for the transpose. Float32 rows compute in float64.',
  },
  piscina: {
    title: 'Piscina',
    package: 'piscina',
    hosts: ['node'],
    idiom:
      'The plain loops over a SharedArrayBuffer, a task for each half. Workers keep the arrays between tasks.',
  },
  'web-workers': {
    title: 'Web Workers',
    hosts: ['chromium'],
    idiom: 'The same tasks by `postMessage`, since Piscina needs Node.',
  },
  'gpu-js': {
    title: 'gpu.js',
    package: 'gpu.js',
    hosts: EVERYWHERE,
    float32Only: true,
    idiom:
      '`webasm` mode, with threads from 2^17 up. Inputs are constants, and each call copies its result out. `createPipeline` for the heat and particle steps. Bytes are held as float32. It cannot scatter, so it has no histogram or sort.',
  },
  'jax-js': {
    title: 'jax-js',
    package: '@jax-js/jax',
    hosts: EVERYWHERE,
    idiom:
      '`jit` on the Wasm device, which has threads only in Chromium. Bytes are held as int32. It has no histogram.',
  },
  'numpy-ts': {
    title: 'numpy-ts',
    package: 'numpy-ts',
    hosts: EVERYWHERE,
    idiom: 'One thread. A 2 GiB Wasm heap, with temporaries disposed after each step.',
  },
  tfjs: {
    title: 'TensorFlow.js',
    package: '@tensorflow/tfjs-backend-wasm',
    hosts: EVERYWHERE,
    float32Only: true,
    idiom:
      'The Wasm back end, which has threads only in Chromium. `conv2d` for the heat steps, `bincount` for the histogram, `topk` for the sort. Bytes are held as float32.',
  },
  c: {
    title: 'C',
    hosts: ['node'],
    native: true,
    idiom:
      "OpenMP, without `-ffast-math`, so `sin`, `exp` and `log` are the C library's scalar ones. Mandelbrot takes points side by side, so that it is vectorised. A radix sort, and a tiled matmul with no BLAS.",
  },
  numba: {
    title: 'Numba',
    hosts: ['node'],
    native: true,
    idiom: "`parallel=True`, with sums free to be reordered. NumPy's sort, and an i-k-j matmul with no BLAS.",
  },
};

export const isRival = (peer) => peer !== 'broadside' && !PEERS[peer].native;

export const takesPart = (peer, host, dtype) =>
  PEERS[peer].hosts.includes(host) && !(PEERS[peer].float32Only && dtype === 'float64');
