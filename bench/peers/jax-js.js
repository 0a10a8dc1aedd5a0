/** jax-js on its Wasm device, with every program under `jit`. */
import { blockUntilReady, defaultDevice, init, jit, numpy as np } from '@jax-js/jax';
import { mapValues, valuesOf } from '../workloads/inputs.js';
import { arrayPeer } from './array-programs.js';

/** An operation consumes its arguments, unless it is given a further reference. */
const borrowing =
  (fn) =>
  (...args) =>
    fn(...args.map((arg) => arg?.ref ?? arg));

/** A plain number would be rounded to float32, so it is given the array's dtype. */
const typed = (fn) => (a, b) => fn(a, typeof b === 'number' ? np.array(b, { dtype: a.dtype }) : b);

const edges = (u, axis) => {
  const line = (range) => (axis === 0 ? u.ref.slice(range) : u.ref.slice([], range));
  return np.concatenate([line([0, 1]), u.ref, line([u.shape[axis] - 1, u.shape[axis]])], axis);
};

const { abs, sqrt, exp, log, sin, less, where, sum, dot, transpose, matmul, reciprocal } = np;
const ops = mapValues(
  {
    ...{ abs, sqrt, exp, log, sin, less, where, sum, dot, transpose, matmul, reciprocal },
    add: typed(np.add),
    sub: np.subtract,
    mul: typed(np.multiply),
    div: typed(np.trueDivide),
    neg: np.negative,
    column: (x) => x.reshape([-1, 1]),
    castLike: (x, like) => x.astype(like.dtype),
    padEdges: (u) => edges(edges(u, 0), 1),
    window: (a, i, j, side) => a.slice([i, i + side], [j, j + side]),
    blend: (a, b) => typed(np.rightShift)(a.mul(77).add(b.mul(179)), 8),
    fade: (a, b, t) => b.sub(a.ref).astype('float32').mul(t).add(a.astype('float32')).astype('int32'),
  },
  borrowing,
);

export async function start() {
  await init('wasm');
  defaultDevice('wasm');
  return arrayPeer({
    ops,
    programs: { sort: ({ x }) => ({ out: np.sort(x) }) },
    upload(input) {
      const values = input.dtype === 'uint8' ? new Int32Array(valuesOf(input)) : valuesOf(input);
      return np.array(values, { shape: input.shape, dtype: input.dtype.replace('uint8', 'int32') });
    },
    compile(program) {
      const compiled = jit(program);
      return (arrays) => compiled(mapValues(arrays, (array) => array.ref));
    },
    ready: blockUntilReady,
    download: (array) => array.ref.data(),
  });
}
