/** Compiled by `npm run typecheck`, and never run. */
import { expectTypeOf } from 'vitest';
import { createRuntime, lazy, type NDArray } from '../../src/index.js';
import { cholesky, det, eigh, inv, lstsq, solve, svd } from '../../src/library/linalg/index.js';

const rt = await createRuntime();
const [a, single, complex] = [rt.zeros([2, 2]), rt.zeros([2, 2], 'float32'), rt.zeros([2, 2], 'complex64')];
const typed = new Float64Array(2);

expectTypeOf(solve([[1, 2], [3, 4]], [1, 2])).toEqualTypeOf<typeof a>(); // prettier-ignore
expectTypeOf(solve(single, single)).toEqualTypeOf<typeof single>();
expectTypeOf(await lstsq.async(complex, a, { rcond: 1e-6 })).toEqualTypeOf<NDArray<'complex128'>>();
expectTypeOf(solve(a, typed, { out: typed })).toEqualTypeOf<typeof typed>();
expectTypeOf(cholesky(a, { upper: true })).toEqualTypeOf<typeof a>();
expectTypeOf(inv(lazy((x) => 2 * x, a))).toExtend<NDArray<'float64' | 'float32'>>();
expectTypeOf(det(a)).toExtend<number>();
expectTypeOf(det(complex).re).toEqualTypeOf<number>();
expectTypeOf(svd(complex)).toEqualTypeOf<{ u: typeof complex; s: typeof single; vh: typeof complex }>();
expectTypeOf(eigh(a, { out: { values: typed } })).toEqualTypeOf<{
  values: typeof typed;
  vectors: typeof a;
}>();
// @ts-expect-error -- It has two results.
eigh(a, { out: a });
