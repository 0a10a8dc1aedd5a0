/** TensorFlow.js on its Wasm back end, with every program under `tidy`. */
import { setThreadsCount, setWasmPaths } from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import { THREADS } from '../lib/timing.js';
import { BINS, BIN_RANGE, DIFFUSION } from '../workloads/formulas.js';
import { valuesOf } from '../workloads/inputs.js';
import { arrayPeer } from './array-programs.js';

const ops = {
  ...tf,
  matmul: tf.matMul,
  column: (x) => tf.reshape(x, [-1, 1]),
  castLike: (x, like) => tf.cast(x, like.dtype),
  // Exact in float32, whose kernels are vectorised.
  blend: (a, b) => tf.floor(tf.add(tf.mul(a, 77 / 256), tf.mul(b, 179 / 256))),
  fade: (a, b, t) => tf.floor(tf.add(a, tf.mul(tf.sub(b, a), t))),
};

function programs() {
  const [edge, centre] = [DIFFUSION, 1 - 4 * DIFFUSION];
  const stencil = tf.tensor([0, edge, 0, edge, centre, edge, 0, edge, 0], [3, 3, 1, 1]);
  const border = [1, 1];
  const [low, high] = BIN_RANGE;
  return {
    heat({ u }) {
      const image = tf.expandDims(tf.mirrorPad(u, [border, border], 'symmetric'), 2);
      return { u: tf.reshape(tf.conv2d(image, stencil, 1, 'valid'), u.shape) };
    },
    histogram({ x }) {
      const bins = tf.cast(tf.mul(tf.sub(x, low), BINS / (high - low)), 'int32');
      return { out: tf.bincount(bins, tf.zeros([0]), BINS) };
    },
    sort: ({ x }) => ({ out: tf.reverse(tf.topk(x, x.size).values) }),
  };
}

export async function start() {
  if (globalThis.document) setWasmPaths('/');
  setThreadsCount(THREADS);
  tf.enableProdMode();
  if (!(await tf.setBackend('wasm'))) throw new Error('The Wasm back end did not start.');
  return arrayPeer({
    ops,
    programs: programs(),
    upload: (input) => tf.tensor(new Float32Array(valuesOf(input)), input.shape),
    compile: (program) => (arrays) => tf.tidy(() => program(arrays)),
    download: (tensor) => tensor.dataSync(),
  });
}
