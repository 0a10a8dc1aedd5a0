/** Who takes part, where, and in what way. */

export const HOSTS = { node: 'Node', chromium: 'Chromium' };
const EVERYWHERE = Object.keys(HOSTS);

/** A `compiled` peer is a limit, not a rival. A peer that is `float32Only` has no float64 rows. */
export const PEERS = {
  broadside: {
    title: 'Broadside',
    hosts: EVERYWHERE,
    ours: true,
    idiom: 'Blocking calls into arrays made beforehand; a plan for the heat steps.',
  },
  'broadside-native': {
    title: 'Broadside native',
    hosts: ['node'],
    ours: true,
    idiom: 'The same calls, after `createRuntime({ native: true })`.',
  },
  loop: {
    title: 'Plain loop',
    hosts: EVERYWHERE,
    idiom:
      'One thread. Typed arrays that V8 treats as constants, several accumulators or rows at a time for sums, tiles for the transpose and for matmul. Float32 rows compute in float64.',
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
    title: 'Strict C',
    hosts: ['node'],
    compiled: true,
    idiom:
      "OpenMP. `sin`, `exp` and `log` are the C library's scalar ones, and sums may be reordered. Mandelbrot takes points side by side, so that it is vectorised. A radix sort, and OpenBLAS for matmul.",
  },
  'c-fast': {
    title: 'Fast-math C',
    hosts: ['node'],
    compiled: true,
    idiom: "The same source. The build is checked to call libmvec's `sin`, `exp` and `log`.",
  },
  'c-128': {
    title: '128-bit C',
    hosts: ['node'],
    compiled: true,
    idiom:
      "Strict C with vectors of WebAssembly's width, and a tiled matmul in place of OpenBLAS. It keeps fused multiply-add, which WebAssembly lacks.",
  },
  numba: {
    title: 'Numba',
    hosts: ['node'],
    compiled: true,
    idiom:
      "`parallel=True`, with sums free to be reordered. Mandelbrot takes points side by side. NumPy's sort, and its BLAS for matmul.",
  },
};

export const isRival = (peer) => !PEERS[peer].ours && !PEERS[peer].compiled;

export const takesPart = (peer, host, dtype) =>
  PEERS[peer].hosts.includes(host) && !(PEERS[peer].float32Only && dtype === 'float64');
