/** Compiled by `npm run typecheck`, and never run. */
import { expectTypeOf } from 'vitest';
import { createRuntime, explain, histogram, reduce, scan, struct, type NDArray } from '../../src/index.js';

const rt = await createRuntime();
const x = rt.zeros([4]);
const sales = rt.zeros([4], struct({ price: 'float64', paid: 'bool' }));

expectTypeOf(reduce((s, v) => s + v * v, 0, x, { associative: true })).toEqualTypeOf<number>();
expectTypeOf(reduce((total, sale) => total + sale.price, 0, sales)).toEqualTypeOf<number>();
expectTypeOf(reduce((ok, v) => ok && v > 0, true, x)).toEqualTypeOf<boolean>();
expectTypeOf(reduce((s, v) => ({ n: s.n + 1, up: v > 0 }), { n: 0, up: false }, x)).toEqualTypeOf<{
  n: number;
  up: boolean;
}>();
expectTypeOf(reduce(([a, b], v) => [b, a + v], [0, 1], x)[0]).toEqualTypeOf<number>();
expectTypeOf(
  reduce((total, sale) => total + sale.price, 0, sales, { axis: 0 }).get(),
).toEqualTypeOf<number>();
expectTypeOf(reduce((s, v) => s + v, 0n, x, { out: rt.zeros([], 'int64') })).toEqualTypeOf<
  NDArray<'int64'>
>();
expectTypeOf(await reduce.async((n, sale) => (sale.paid ? n + 1 : n), 0, sales)).toEqualTypeOf<number>();
// @ts-expect-error: the result must have the accumulator's form
reduce((s, v) => [s, v], 0, x);

expectTypeOf(scan((y, v) => 0.9 * y + v, x, { associative: false }).get(0)).toEqualTypeOf<number>();
expectTypeOf(
  explain(reduce, (n, sale) => n + sale.price, 0, sales, { axis: 0 }).ordered,
).toEqualTypeOf<boolean>();
expectTypeOf(explain(scan, (a, b) => a + b, x).ordered).toEqualTypeOf<boolean>();
expectTypeOf(histogram(x, { bins: rt.linspace(0, 2, 3) })).toEqualTypeOf<NDArray<'float64'>>();
