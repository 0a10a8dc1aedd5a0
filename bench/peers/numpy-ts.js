/** numpy-ts, with a heap that holds the large problems, and temporaries disposed after each step. */
import * as np from 'numpy-ts';
import { BINS, BIN_RANGE } from '../workloads/formulas.js';
import { mapValues, valuesOf } from '../workloads/inputs.js';
import { arrayPeer } from './array-programs.js';

const HEAP_BYTES = 2 ** 31 - 2 ** 16;

let temporaries = [];

const tracked =
  (fn) =>
  (...args) => {
    const result = fn(...args);
    temporaries.push(result);
    return result;
  };

const { add, sqrt, exp, log, sin, less, where, sum, dot, transpose, matmul, reciprocal } = np;
const ops = mapValues(
  {
    ...{ add, sqrt, exp, log, sin, less, where, sum, dot, transpose, matmul, reciprocal },
    sub: np.subtract,
    mul: np.multiply,
    div: np.divide,
    neg: np.negative,
    abs: np.absolute,
    shift: np.right_shift,
    cast: (x, dtype) => x.astype(dtype),
    column: (x) => x.reshape(x.size, 1),
    castLike: (x, like) => x.astype(like.dtype),
    line: (u, axis, at) => u.slice(...(axis === 0 ? [at, ':'] : [':', at])),
    join: np.concatenate,
    window: (a, i, j, side) => a.slice(`${i}:${i + side}`, `${j}:${j + side}`),
  },
  tracked,
);

// Its `pad` has no 'edge' mode.
const edges = (u, axis) => ops.join([ops.line(u, axis, ':1'), u, ops.line(u, axis, '-1:')], axis);
ops.padEdges = (u) => edges(edges(u, 0), 1);

ops.blend = (a, b) => {
  const { add, mul, cast, shift } = ops;
  return cast(shift(add(mul(cast(a, 'uint16'), 77), mul(cast(b, 'uint16'), 179)), 8), 'uint8');
};

ops.fade = (a, b, t) => {
  const { add, sub, mul, cast } = ops;
  const from = cast(a, 'float32');
  return cast(add(from, mul(sub(cast(b, 'float32'), from), t)), 'uint8');
};

export function start() {
  np.configureWasm({ maxMemory: HEAP_BYTES });
  return arrayPeer({
    ops,
    programs: {
      sort: ({ x }) => ({ out: np.sort(x) }),
      histogram({ x }) {
        const [out, binEdges] = np.histogram(x, BINS, BIN_RANGE);
        return { out, binEdges };
      },
    },
    upload(input) {
      const array = np.zeros(input.shape, input.dtype);
      array.data.set(valuesOf(input));
      return array;
    },
    compile: (program) => (arrays) => {
      const results = program(arrays);
      const kept = Object.values(results);
      for (const array of temporaries) if (!kept.includes(array)) array.dispose?.();
      temporaries = [];
      return results;
    },
    download(result) {
      if (typeof result === 'number') return Float64Array.of(result);
      return result.data instanceof BigInt64Array ? Float64Array.from(result.data, Number) : result.data;
    },
  });
}
