/** Checked by `tsc`, and never run. */
import { expectTypeOf } from 'vitest';
import { assign, cumsum, fill, filter, map, matmul, reduce, sort, sum, take } from '../../src/index.js';
import type { NDArray, Runtime } from '../../src/index.js';

declare const rt: Runtime;
declare const signal: AbortSignal | undefined;
const x = rt.zeros([2], 'float32');
type Same = Promise<NDArray<'float32'>>;
type Floats = Promise<NDArray<'float32' | 'float64'>>;

expectTypeOf(sum.async(x, { signal })).toEqualTypeOf<Promise<number>>();
expectTypeOf(sum.async(x, { axis: 0, signal })).toEqualTypeOf<Floats>();
expectTypeOf(reduce.async((a, b) => a + b, 0, x, { signal })).toEqualTypeOf<Promise<number>>();
expectTypeOf(cumsum.async(x, { out: x, signal })).toEqualTypeOf<Same>();
expectTypeOf(take.async(x, [0], { signal })).toEqualTypeOf<Same>();
expectTypeOf(sort.async(x, { signal })).toEqualTypeOf<Same>();
expectTypeOf(matmul.async(x, x, { signal })).toEqualTypeOf<Same>();
expectTypeOf(fill.async(x, 1, { signal })).toEqualTypeOf<Same>();
expectTypeOf(filter.async((v) => v > 0, x, { signal })).toEqualTypeOf<Same>();
expectTypeOf(assign.async(x, (v, k) => v * k, x, 2, { signal })).toEqualTypeOf<Same>();
expectTypeOf(map.async((...all) => Math.max(...all), x, x, { signal })).toEqualTypeOf<Floats>();
expectTypeOf(map.async((v, data) => v * data.signal, x, { signal: 2 })).toEqualTypeOf<Floats>();
// @ts-expect-error A blocking call cannot be aborted.
sort(x, { signal });

const list = rt.list('int64');
expectTypeOf(list.push.async(1n, 2n, { signal })).toEqualTypeOf<Promise<number>>();
expectTypeOf(list.pop.async({ signal })).toEqualTypeOf<Promise<bigint | undefined>>();
expectTypeOf(rt.list().removeWhere.async((v, k) => v > k, 2, { signal })).toEqualTypeOf<Promise<number>>();
// @ts-expect-error An int64 is no string.
void list.push.async('1');
