/** The command line of `broadside`. No message quotes an argument that may hold a password. */
import { parseArgs } from 'node:util';
import { BroadsideError } from '../../errors.js';
import { messageOf } from '../../store/formats/failures.js';

export const HELP = `Usage: broadside worker URL --root DIR [options]

Runs the tasks that programs queue with broadside/cluster.

  URL                redis://[[user]:password@]host[:port][/database], or rediss:// for TLS.
                     BROADSIDE_REDIS may hold it instead, which keeps a password out of ps.
  --root DIR         A folder, or an http(s) URL, under which stores may be read and written.
                     Give it once for each. Nothing else is touched.
  --threads N        Threads that compute. The default is one for each core.
  --concurrency N    Tasks to take at once. The default is one more than the threads.
  --max-memory SIZE  The most that the heap may grow to, such as 512MiB. The default is 4GiB.
  --stall SECONDS    After this much silence, its tasks go to other workers. The default is 10.
  -h, --help
  -v, --version

SIGINT or SIGTERM stops it once its tasks are done. A second one stops it at once.`;

const OPTIONS = {
  root: { type: 'string', multiple: true },
  threads: { type: 'string' },
  concurrency: { type: 'string' },
  'max-memory': { type: 'string' },
  stall: { type: 'string', default: '10' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

export interface WorkerCommand {
  readonly url: string;
  readonly roots: readonly string[];
  readonly threads?: number;
  readonly concurrency?: number;
  readonly maxMemory?: number;
  readonly stallMs: number;
}

const misuse = (problem: string): BroadsideError =>
  new BroadsideError('USAGE', `${problem}. See broadside --help.`);

function toCount(text: string | undefined, name: string): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 256) return Number(text);
  throw misuse(`--${name} is a whole number from 1 to 256`);
}

function toBytes(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, count, prefix, binary] = /^(\d+(?:\.\d+)?) ?([KMG]?)(iB?|)B?$/i.exec(text) ?? [];
  if (!count) throw misuse('--max-memory is a size, such as 512MiB or 2GB');
  const base = !binary && /B$/i.test(text) ? 1000 : 1024;
  return Math.floor(Number(count) * base ** ['', 'K', 'M', 'G'].indexOf(prefix.toUpperCase()));
}

function split(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw misuse(
      messageOf(error)
        .replace(/:\/\/[^]*/, "://…'")
        .split(/\.\s/)[0],
    );
  }
}

export function parseCommand(args: string[], env: NodeJS.ProcessEnv): WorkerCommand | 'help' | 'version' {
  const { values, positionals } = split(args);
  const [command, url = env.BROADSIDE_REDIS, ...others] = positionals;
  if (values.help || command === 'help') return 'help';
  if (values.version) return 'version';
  if (command !== 'worker') throw misuse('The only command is: broadside worker URL --root DIR');
  if (!url) throw misuse('Give the URL of Redis, such as redis://127.0.0.1:6379');
  if (others.length > 0) throw misuse('Give one URL, and --root before each folder');
  if (!values.root) throw misuse('Give --root DIR: the folder under which this worker may touch stores');
  const stall = Number(values.stall);
  if (!(stall >= 0.5 && stall <= 86_400)) throw misuse('--stall is a number of seconds from 0.5 to 86400');
  return {
    url,
    roots: values.root,
    threads: toCount(values.threads, 'threads'),
    concurrency: toCount(values.concurrency, 'concurrency'),
    maxMemory: toBytes(values['max-memory']),
    stallMs: Math.round(stall * 1000),
  };
}
