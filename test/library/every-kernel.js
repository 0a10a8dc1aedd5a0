/** Reaches each kernel of the library. */
import {
  concat,
  convolve,
  createRuntime,
  groupBy,
  map,
  median,
  pad,
  quantile,
  roll,
  searchsorted,
  stack,
  unique,
} from 'broadside';
import { fft, fftfreq, irfft, rfft } from 'broadside/fft';
import { cholesky, det, eigh, inv, lstsq } from 'broadside/linalg';

export async function results() {
  const rt = await createRuntime({ threads: 1 });
  const x = map((u) => Math.floor(40 * u) / 4, rt.rng(1).uniform(40_000));
  const few = x.view(':60');
  const [table, wide] = [few.reshape([20, 3]), few.astype('int64')];
  const aggregates = ['sum', 'mean', 'min', 'max', 'count', 'std', 'median'];
  const definite = rt.array([[4, 1], [1, 3]]); // prettier-ignore
  const square = x.view(':25').reshape([5, 5]);
  const all = [
    [inv(definite), det(definite), cholesky(definite), eigh(definite)],
    [inv(square.astype('complex128')), lstsq(table, few.view(':20'))],
    pad(roll(stack([concat([few, few])]), 1), 2, { border: 'wrap' }),
    [median(x), median(table, { axis: 1 }), quantile(few, [0.1, 0.7])],
    quantile(wide, 0.3, { out: rt.zeros([], 'int64') }).astype('float64'),
    ['left', 'right'].map((side) => searchsorted(rt.arange(9), few, { side })),
    [unique(x).counts, unique(map((value) => 8 * value, few))],
    aggregates.map((aggregate) => groupBy(few.view(':20'), table, aggregate, { skipNaN: true })),
    groupBy(few, few.astype('complex128'), 'sum', { skipNaN: true }),
    ['count', 'variance', 'max'].map((aggregate) => groupBy(few.astype('int8'), wide, aggregate)),
    [irfft(rfft(few)), fft(few, { n: 131 }), fft(few.astype('float32'), { n: 1024 }), fftfreq(5)],
    [
      convolve(few, [1, NaN]),
      convolve(wide, wide, { method: 'fft', out: rt.zeros([119], 'int64') }).astype('float64'),
    ],
  ];
  const text = JSON.stringify(all);
  await rt.close();
  return text;
}
