/** A Redis and workers of one's own, on this machine. Whatever is still running is killed at exit. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { COMMAND } from '../build/entries.js';

const DIST = process.env.BROADSIDE_DIST || join(import.meta.dirname, '../../dist');
export const COMMAND_FILE = join(DIST, `node/${COMMAND.source}.js`);
export const PASSWORD = 'open/sesame';

const children = new Set();
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'broadside-cluster-')));
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, maxRetries: 3 });
});
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => process.exit(1));

export const newFolder = () => mkdtempSync(join(scratch, 'folder-'));

/** `output` grows as it prints, `exited` gives its exit code, and `says` waits for a pattern in the output. */
export function start(command, args) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  children.add(child);
  const running = {
    output: '',
    exited: once(child, 'close').then(([code]) => (children.delete(child), code)),
    signal: (name) => child.kill(name),
    stop: (name = 'SIGTERM') => (child.kill(name), running.exited),
    says: (pattern) =>
      new Promise((resolve, reject) => {
        const look = () => pattern.test(running.output) && (child.stdout.off('data', look), resolve(running));
        child.stdout.on('data', look);
        look();
        running.exited.then(() => reject(new Error(`${command} ended:\n${running.output}`)), reject);
      }),
  };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (running.output += text));
  return running;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function startRedis() {
  const [port, dir] = [await freePort(), newFolder()];
  const settings = { port, dir, bind: '127.0.0.1', save: '', requirepass: PASSWORD };
  const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  const launch = () => start('redis-server', args).says(/Ready to accept/);
  let server = await launch();
  const url = `redis://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`;
  return {
    url,
    signal: (name) => server.signal(name),
    kill: () => server.stop('SIGKILL'),
    /** It comes back empty, or with what it held at a SAVE since it last started. */
    async restart() {
      await server.stop('SIGKILL');
      server = await launch();
      rmSync(join(dir, 'dump.rdb'), { force: true });
    },
    async call(...command) {
      const client = new Redis(url);
      return client.call(...command).finally(() => client.disconnect());
    },
  };
}

export const startCommand = (...args) => start(process.execPath, [COMMAND_FILE, ...args]);

export const startWorkers = (count, url, root, ...options) =>
  Promise.all(
    Array.from({ length: count }, () =>
      startCommand('worker', url, '--root', root, '--threads', '1', ...options).says(/Ready/),
    ),
  );

export const stopAll = (workers) => Promise.all(workers.map((worker) => worker.stop()));
