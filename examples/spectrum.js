// The periods in evenly spaced samples, with a plot. With no file: the tides in a year of Seattle's air pressure.
//   node examples/spectrum.js [FILE --column NAME] [--step 1] [--plot spectrum.svg]
import { writeFileSync } from 'node:fs';
import { complex, createRuntime, index, lazy, map, mean, sum } from 'broadside';
import { rfft, rfftfreq } from 'broadside/fft';
import { assertClose } from './support/check.js';
import { InputError, readArguments, run } from './support/command-line.js';
import { spectrumPlot } from './support/spectrum-plot.js';
import { TABLE_FLAGS, readValues } from './support/values.js';
import { vegaData } from './support/vega-data.js';

const USAGE = 'node examples/spectrum.js [FILE --column NAME] [--step 1] [--plot spectrum.svg]';
const SEATTLE = {
  title: 'Air pressure in Seattle: hourly normals for a year',
  xLabel: 'Cycles per hour',
  yLabel: 'Amplitude, hPa',
};
const MIN_SAMPLES = 8;
const MAX_PEAKS = 4;

/** Hann's window fades both ends, so that a strong tone does not leak over weak ones. Its mean is 1. */
const windowed = (value, centre, i, n) => (value - centre) * (1 - Math.cos((2 * Math.PI * i) / n));

/** The highest bins that stand above all their neighbours. */
function peaksOf(amplitudes) {
  const reach = Math.ceil(amplitudes.length / 100);
  const isPeak = (k) =>
    amplitudes.subarray(Math.max(0, k - reach), k + reach + 1).every((other) => other <= amplitudes[k]);
  const highestFirst = [...amplitudes.keys()].slice(1).sort((j, k) => amplitudes[k] - amplitudes[j]);
  const peaks = [];
  for (const k of highestFirst) {
    if (peaks.length === MAX_PEAKS || amplitudes[k] <= 1e-9 * amplitudes[highestFirst[0]]) break;
    if (isPeak(k)) peaks.push(k);
  }
  return peaks;
}

await run(async () => {
  const flags = readArguments(USAGE, { step: 1 }, { ...TABLE_FLAGS, plot: (texts) => texts.at(-1) });
  const { file, step, plot = 'spectrum.svg', ...options } = flags;
  const rt = await createRuntime();
  const { values, missing } = await (file === undefined
    ? readValues(rt, vegaData('seattle-weather-hourly-normals.csv'), { column: 'pressure', ...options })
    : readValues(rt, file, options));
  if (missing > 0)
    throw new InputError(`${missing} values are missing, so the rest are not evenly spaced. Fill them in.`);
  if (values.shape.length !== 1 || values.size < MIN_SAMPLES)
    throw new InputError(`A spectrum needs one column of at least ${MIN_SAMPLES} values.`);

  const n = values.size;
  const signal = map(windowed, values, mean(values), index(n), n);
  const bins = rfft(signal, { norm: 'forward' });
  // A bin stands for its mirror image too, unless it is its own.
  const sides = lazy((k, n) => (k === 0 || 2 * k === n ? 1 : 2), index(bins.size), n);
  const amplitudes = map((z, sides) => sides * complex.abs(z), bins, sides).toTypedArray();
  const frequencies = rfftfreq(n, step).toTypedArray();

  const power = mean(lazy((value) => value * value, signal));
  const inBins = sum(lazy(({ re, im }, sides) => sides * (re * re + im * im), bins, sides));
  assertClose(inBins, power, 1e-12 * power, "The bins' power, by Parseval's theorem,");

  const peaks = peaksOf(amplitudes);
  const isSeattle = file === undefined && Object.keys(options).length === 0 && step === 1;
  const labels = isSeattle ? SEATTLE : { title: file ?? 'Seattle', xLabel: 'Frequency', yLabel: 'Amplitude' };
  try {
    writeFileSync(plot, spectrumPlot({ frequencies, amplitudes, peaks, ...labels }));
  } catch (error) {
    throw error.syscall ? new InputError(`Cannot write ${plot}: ${error.code}.`) : error;
  }
  console.log(`${labels.title} (${n} samples)\n    period  amplitude`);
  for (const k of peaks)
    console.log(
      `${(1 / frequencies[k]).toFixed(2).padStart(10)} ${amplitudes[k].toPrecision(3).padStart(10)}`,
    );
  console.log(`The plot is in ${plot}.`);
});
