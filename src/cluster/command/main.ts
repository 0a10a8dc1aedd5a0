#!/usr/bin/env node
/** The command `broadside`. It exits with 0 after a clean stop, 1 after a failure, and 2 for wrong arguments. */
import { BroadsideError } from '../../errors.js';
import { createRuntime } from '../../runtime.js';
import { RELEASE, VERSION } from '../protocol.js';
import { Server } from '../server.js';
import { resolveRoot } from '../worker/roots.js';
import { startWorker } from '../worker/worker.js';
import { HELP, parseCommand, type WorkerCommand } from './arguments.js';

/** A worker may well be started together with its Redis. */
const FIRST_CONTACT_MS = 10_000;
/** Under npx, one Ctrl-C arrives twice: from the terminal, and from npm. */
const ECHO_MS = 500;
const MISUSES = ['USAGE', 'BAD_URL', 'BAD_ROOT'];

/** One line, whatever a task has put in it. */
const log = (line: string): void =>
  console.log(`${new Date().toISOString()} ${line.replace(/\p{Cc}+/gu, ' ')}`);

async function serve({ url, threads, maxMemory, stallMs, ...given }: WorkerCommand): Promise<void> {
  const roots = given.roots.map(resolveRoot);
  const server = await Server.at(url);
  await server.ask((redis) => redis.ping(), FIRST_CONTACT_MS);
  const rt = await createRuntime({ threads, maxMemory });
  const concurrency = given.concurrency ?? rt.threads + 1;
  const stop = await startWorker(server, rt, { roots, concurrency, stallMs, log });
  await new Promise<void>((resolve) => {
    let first: number | undefined;
    const onSignal = (): void =>
      Date.now() - (first ??= Date.now()) > ECHO_MS ? process.exit(1) : resolve();
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
    log(`Ready at ${server.name}: version ${VERSION}, threads ${rt.threads}, roots ${roots.join(', ')}`);
  });
  log('Stopping, once the running tasks are done.');
  await stop();
  await rt.close();
  log('Stopped.');
}

try {
  const command = parseCommand(process.argv.slice(2), process.env);
  if (typeof command === 'string') console.log(command === 'help' ? HELP : RELEASE);
  else await serve(command);
} catch (error) {
  if (!(error instanceof BroadsideError)) throw error;
  console.error(`broadside: ${error.message}`);
  process.exitCode = MISUSES.includes(error.code) ? 2 : 1;
}
// BullMQ keeps trying a Redis that is lost.
process.exit();
