/**
 * What rows are made of. An input is a number, or `{ data, shape, dtype }` with complex numbers interleaved.
 * A side is `{ run, read, free? }`: `read` turns a result of `run` into a list of flat arrays, and `free` releases it.
 */
import { mapValues, sizeOf, TYPED_ARRAYS } from '../workloads/inputs.js';

const PARTS = { complex128: 'float64', complex64: 'float32' };
const NUMPY_TS_HEAP_BYTES = 2 ** 31 - 2 ** 16;

/** An input whose numbers are `valueAt(uniform, i)`, where `uniform` is seeded and lies in [0, 1). */
export function random(shape, { dtype = 'float64', seed = 1, valueAt = (uniform) => 2 * uniform - 1 } = {}) {
  const data = new TYPED_ARRAYS[PARTS[dtype] ?? dtype](sizeOf(shape) * (dtype in PARTS ? 2 : 1));
  for (let i = 0, state = Math.imul(seed, 0x2545f491); i < data.length; i++) {
    // Marsaglia's xorshift32.
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    data[i] = valueAt((state >>> 0) / 2 ** 32, i);
  }
  return { data, shape, dtype };
}

const mapArrays = (inputs, upload) =>
  mapValues(inputs, (input) => (typeof input === 'object' ? upload(input) : input));
const listOf = (result) => (Array.isArray(result) ? result : [result]);
const planeOf = (data, part) => data.filter((_, i) => i % 2 === part);

/** `program(arrays)` returns an array or a number, or a list of them. All that it allocates is timed, and freed. */
export function broadsideSide(rt, inputs, program) {
  const arrays = mapArrays(inputs, ({ data, shape, dtype }) => {
    if (!(dtype in PARTS)) return rt.array(data, { shape });
    const array = rt.zeros(shape, dtype);
    ['re', 'im'].forEach((name, part) => array.field(name).data.set(planeOf(data, part)));
    return array;
  });
  const kept = new Set(Object.values(arrays));
  return {
    run: () => program(arrays),
    read: (result) => listOf(result).map((part) => part.toTypedArray?.() ?? [part]),
    free: (result) => listOf(result).forEach((part) => kept.has(part) || part.dispose?.()),
  };
}

/** A peer from `program(np, arrays)`, which returns as Broadside's does. */
export const numpyTs = (program) => async (inputs) => {
  const np = await import('numpy-ts');
  np.configureWasm({ maxMemory: NUMPY_TS_HEAP_BYTES });
  const arrays = mapArrays(inputs, ({ data, shape, dtype }) => {
    const array = np.zeros(shape, dtype);
    array.data.set(data);
    return array;
  });
  const flat = (part) => (typeof part === 'object' ? part.copy().data : [part]);
  return {
    run: () => program(np, arrays),
    read: (result) => listOf(result).map((part) => Float64Array.from(flat(part), Number)),
    free: (result) => listOf(result).forEach((part) => part.dispose?.()),
  };
};

/** The same for jax-js on its Wasm device, where a complex array is `{ real, imag }`. */
export const jaxJs =
  (program, { jit = true } = {}) =>
  async (inputs) => {
    const jax = await import('@jax-js/jax');
    await jax.init('wasm');
    jax.defaultDevice('wasm');
    const np = jax.numpy;
    const given = mapArrays(inputs, ({ data, shape, dtype }) => {
      if (!(dtype in PARTS)) return np.array(data, { shape, dtype });
      const [real, imag] = [0, 1].map((part) =>
        np.array(planeOf(data, part), { shape, dtype: PARTS[dtype] }),
      );
      return { real, imag };
    });
    const numbers = Object.fromEntries(
      Object.entries(given).filter(([, value]) => typeof value !== 'object'),
    );
    const arrays = Object.fromEntries(Object.entries(given).filter(([name]) => !(name in numbers)));
    const call = (operands) => program(np, { ...numbers, ...operands }, jax);
    const compiled = jit ? jax.jit(call) : call;
    async function flat(part) {
      if (!part.imag) return part.ref.data();
      const planes = [await part.real.ref.data(), await part.imag.ref.data()];
      return Float64Array.from({ length: 2 * planes[0].length }, (_, i) => planes[i % 2][i >> 1]);
    }
    return {
      run: () => jax.blockUntilReady(compiled(jax.tree.ref(arrays))),
      read: (result) => Promise.all(listOf(result).map(flat)),
      free: (result) => jax.tree.dispose(result),
    };
  };
