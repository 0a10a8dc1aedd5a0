/** Compiled by `npm run typecheck`, and never run. */
import { expectTypeOf } from 'vitest';
import { concat, createRuntime, groupBy, lazy, median, pad, quantile, roll } from '../../src/index.js';
import { searchsorted, stack, unique, vector, type NDArray } from '../../src/index.js';

const rt = await createRuntime();
const [x, codes, points] = [rt.zeros([3]), rt.zeros([3], 'int32'), rt.zeros([3], vector(2))];
type Floats = NDArray<'float64' | 'float32'>;

expectTypeOf(concat([codes, codes])).toEqualTypeOf<typeof codes>();
expectTypeOf(stack([x, codes])).toEqualTypeOf<NDArray>();
expectTypeOf(pad(points, 1, { border: [1, 2] })).toEqualTypeOf<typeof points>();
expectTypeOf(await roll.async(x, 1, { out: codes })).toEqualTypeOf<typeof codes>();
// @ts-expect-error There is no such border.
pad(x, 1, { border: 'mirror' });

expectTypeOf(median(new Float32Array(3), { skipNaN: true })).toEqualTypeOf<number>();
expectTypeOf(median(x, { axis: 0 })).toEqualTypeOf<Floats>();
expectTypeOf(await quantile.async(x, 0.5)).toEqualTypeOf<number>();
expectTypeOf(quantile(x, [0.5])).toEqualTypeOf<Floats>();

expectTypeOf(searchsorted(x, 1)).toEqualTypeOf<number>();
expectTypeOf(searchsorted(x, [1], { side: 'right' })).toEqualTypeOf<NDArray<'int32'>>();
expectTypeOf(unique(codes).values).toEqualTypeOf<typeof codes>();
const isLarge = lazy((value) => value > 1, x);
expectTypeOf(groupBy(codes, isLarge, 'mean').values).toEqualTypeOf<Floats>();
expectTypeOf((await groupBy.async(codes, points, 'sum')).values).toEqualTypeOf<typeof points>();
expectTypeOf(groupBy(codes, x, 'max').keys).toEqualTypeOf<typeof codes>();
// @ts-expect-error There is no such aggregate.
groupBy(codes, x, 'average');
