// Delays by airport and by hour. With no file: three million flights in the United States, from January to June 2001.
//   node examples/flight-delays.js [FILE.parquet] [--airports 10]
import { argsort, createRuntime, filter, groupBy, lazy, map, quantile, sum } from 'broadside';
import { readParquet } from 'broadside/io';
import { assertClose } from './support/check.js';
import { InputError, readArguments, readUserFile, run } from './support/command-line.js';
import { vegaData } from './support/vega-data.js';

const USAGE = 'node examples/flight-delays.js [FILE.parquet] [--airports 10]';
const LATE_MINUTES = 15;
const HOUR_MS = 3_600_000;

const hourOf = (time) => ((Math.floor(time / HOUR_MS) % 24) + 24) % 24;

/** The flights that have a delay, a date and an airport. */
async function readFlights(rt, file) {
  const { columns, labels } = await readParquet(rt, readUserFile(file), {
    columns: ['date', 'delay', 'origin'],
  });
  if (!labels.origin || labels.date || labels.delay)
    throw new InputError(`${file} needs dates in "date", minutes in "delay", and text in "origin".`);
  const { date, delay, origin } = columns;
  const isKnown = map((time, late, code) => time === time && late === late && code >= 0, date, delay, origin);
  const known = (column) => filter((_, keep) => keep, column, isKnown);
  const flights = { hours: known(lazy((time) => hourOf(Number(time)), date)), origins: known(origin) };
  const delays = known(lazy((late) => Number(late), delay));
  if (delays.size === 0) throw new InputError(`${file} holds no flight with a date, a delay and an origin.`);
  return { ...flights, delays, airports: labels.origin, incomplete: delay.size - delays.size };
}

/** Arrays with an element for each key. */
function summarise(keys, delays) {
  const { keys: groups, values: flights } = groupBy(keys, delays, 'count');
  const means = groupBy(keys, delays, 'mean').values;
  const late = groupBy(
    keys,
    lazy((delay) => delay >= LATE_MINUTES, delays),
    'mean',
  ).values;
  const total = sum(lazy((count, mean) => count * mean, flights, means));
  assertClose(total, sum(delays), 1e-9 * sum(lazy(Math.abs, delays)), "The sum of the groups' delays");
  return { groups, flights, means, medians: groupBy(keys, delays, 'median').values, late };
}

function print(title, { groups, flights, means, medians, late }, rows, nameOf) {
  const line = (name, ...cells) =>
    console.log(name.padEnd(8) + cells.map((cell) => cell.padStart(9)).join(''));
  console.log();
  line(title, 'flights', 'mean', 'median', 'late');
  for (const row of rows) {
    const minutes = [means, medians].map((values) => values.get(row).toFixed(1));
    line(
      nameOf(groups.get(row)),
      String(flights.get(row)),
      ...minutes,
      `${(100 * late.get(row)).toFixed(1)}%`,
    );
  }
}

await run(async () => {
  const { file = vegaData('flights-3m.parquet'), airports: shown } = readArguments(USAGE, { airports: 10 });
  const rt = await createRuntime();
  const { hours, origins, delays, airports, incomplete } = await readFlights(rt, file);

  const [half, most] = quantile(delays, [0.5, 0.95])
    .toArray()
    .map((minutes) => minutes.toFixed(1));
  console.log(`${delays.size} flights${incomplete > 0 ? `, and ${incomplete} left out for gaps` : ''}.`);
  console.log(`Half have a delay of at most ${half} minutes, and 95% of at most ${most}.`);
  console.log(`A flight is late from ${LATE_MINUTES} minutes on.`);

  const byAirport = summarise(origins, delays);
  const busiest = argsort(lazy((count) => -count, byAirport.flights)).toArray();
  print('airport', byAirport, busiest.slice(0, Math.ceil(shown)), (code) => airports[code]);
  const byHour = summarise(hours, delays);
  print('hour', byHour, Array(byHour.groups.size).keys(), (hour) => `${String(hour).padStart(2, '0')}:00`);
});
