/** The command line of `npm run bench:peers`. */
import { parseArgs } from 'node:util';
import { WORKLOADS, dtypesOf } from '../workloads/problems.js';
import { HOSTS, PEERS } from './peers.js';
import { LARGEST } from './schedule.js';

const CHOICES = {
  workload: Object.keys(WORKLOADS),
  peer: Object.keys(PEERS),
  size: ['10', '17', '20', '24'],
  dtype: ['float64', 'float32', 'uint8'],
  host: Object.keys(HOSTS),
};
const ROUNDS = { full: 5, filtered: 11 };

const USAGE = `Usage: npm run bench:peers -- [options]

With no filter it measures everything and rewrites the report: bench/peers.md, its chart, and the summary in
docs/performance.md. Filters take lists with commas:
${Object.entries(CHOICES)
  .map(([name, choices]) => `  --${name.padEnd(9)} ${choices.join(',')}`)
  .join('\n')}
A size is a power of two. Broadside runs beside any peer. 2^${LARGEST} has only the streaming workloads, in Node.

  --prepare    measure nothing, and compile what the C, Numba and native columns keep on disk
  --rounds N   the turns that each peer takes in a row (${ROUNDS.full}, or ${ROUNDS.filtered} with a filter)
  --update     put the filtered rows into the last full run's results, and rewrite the report
  --report     measure nothing, and rewrite the report from the last full run's results
  --docs DIR   write all three files there instead

Settings: BROADSIDE_DIST (a build to use as it is), CHROMIUM_PATH, PYTHON, CC.`;

function parse() {
  const { values } = parseArgs({
    options: {
      ...Object.fromEntries(Object.keys(CHOICES).map((name) => [name, { type: 'string', multiple: true }])),
      ...Object.fromEntries(
        ['prepare', 'update', 'report', 'help'].map((name) => [name, { type: 'boolean' }]),
      ),
      rounds: { type: 'string' },
      docs: { type: 'string' },
    },
  });
  const chosen = (name) => {
    const wanted = values[name]?.join().replaceAll('2^', '').split(',') ?? CHOICES[name];
    const unknown = wanted.find((choice) => !CHOICES[name].includes(choice));
    if (unknown !== undefined) throw new Error(`There is no ${name} "${unknown}".`);
    return CHOICES[name].filter((choice) => wanted.includes(choice));
  };
  const everyRow = chosen('host').flatMap((host) =>
    chosen('workload').flatMap((workload) =>
      chosen('dtype')
        .filter((dtype) => dtypesOf(workload).includes(dtype))
        .flatMap((dtype) => chosen('size').map((size) => ({ host, workload, dtype, size: Number(size) }))),
    ),
  );
  const rows = everyRow.filter(
    ({ host, workload, size }) => size !== LARGEST || (host === 'node' && WORKLOADS[workload].streams),
  );
  if (rows.length === 0) throw new Error('No row matches these filters.');
  if (values.update && values.peer) throw new Error('--update replaces whole rows, so it takes no --peer.');
  const isFull = Object.keys(CHOICES).every((name) => !values[name]);
  const rounds = Number(values.rounds ?? ROUNDS[isFull ? 'full' : 'filtered']);
  if (!(Number.isInteger(rounds) && rounds > 0)) throw new Error('--rounds takes a positive whole number.');
  return { ...values, rounds, rows, peers: [...new Set(['broadside', ...chosen('peer')])], isFull };
}

/** Exits with the usage if that is asked for, or if the arguments are wrong. */
export function readOptions() {
  try {
    const options = parse();
    if (!options.help) return options;
    console.log(USAGE);
    return process.exit(0);
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`);
    return process.exit(2);
  }
}
