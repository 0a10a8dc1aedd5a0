/** A Redis server, and connections to it. Its password goes nowhere but to it. */
import type { Redis, RedisOptions } from 'ioredis';
import { BroadsideError, WorkerError } from '../errors.js';
import { codeOf, messageOf } from '../store/formats/failures.js';

const RETRY_MS = 100;
const MAX_RETRY_MS = 1000;

type Packages = { bullmq: typeof import('bullmq'); ioredis: { Redis: typeof Redis } };

async function loadPackages(): Promise<Packages> {
  try {
    return { bullmq: await import('bullmq'), ioredis: await import('ioredis') };
  } catch (cause) {
    if (!String(codeOf(cause)).endsWith('MODULE_NOT_FOUND')) throw cause;
    const message = 'A cluster needs two more packages. Run: npm install bullmq ioredis';
    throw new WorkerError('MISSING_PACKAGE', message, { cause });
  }
}

function parseUrl(given: unknown): { name: string; options: RedisOptions } {
  try {
    const { protocol, host, hostname, port, username, password, pathname, search, hash } = new URL(
      given as string,
    );
    if (!/^rediss?:$/.test(protocol) || !host || !/^(\/\d*)?$/.test(pathname + search + hash))
      throw new Error();
    const address = hostname.replace(/^\[|\]$/g, '');
    const options = {
      host: address,
      port: Number(port || 6379),
      db: Number(pathname.slice(1)),
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      tls:
        protocol === 'rediss:' ? { servername: /^[\d.]+$|:/.test(address) ? undefined : address } : undefined,
    };
    return { name: `${protocol}//${host}${pathname}`, options };
  } catch {
    // It is not quoted, since no one can say where its password ends.
    throw new WorkerError(
      'BAD_URL',
      'The URL of Redis is redis://[[user]:password@]host[:port][/database], or rediss:// for TLS. Percent-encode signs in a password.',
    );
  }
}

export class Server {
  /** Its URL, without the password. */
  readonly name: string;
  readonly #options: RedisOptions;
  readonly #packages: Packages;

  static async at(url: unknown): Promise<Server> {
    const { name, options } = parseUrl(url);
    return new Server(name, options, await loadPackages());
  }

  private constructor(name: string, options: RedisOptions, packages: Packages) {
    this.name = name;
    this.#options = options;
    this.#packages = packages;
  }

  get bullmq(): Packages['bullmq'] {
    return this.#packages.bullmq;
  }

  /** A connection that comes back by itself. Meanwhile its commands wait, so the caller must limit the time. */
  dial(): Redis {
    const redis = new this.#packages.ioredis.Redis({
      ...this.#options,
      maxRetriesPerRequest: null,
      retryStrategy: (tries) => Math.min(tries * RETRY_MS, MAX_RETRY_MS),
      disconnectTimeout: 0,
    });
    return redis.on('error', () => {});
  }

  /** One question, on a connection of its own. */
  ask<T>(question: (redis: Redis) => Promise<T>, timeout: number): Promise<T> {
    const redis = this.dial();
    let timer: NodeJS.Timeout;
    let problem = 'it does not answer';
    return new Promise<T>((resolve, reject) => {
      const giveUp = (): void =>
        reject(new WorkerError('REDIS_UNREACHABLE', `Cannot reach Redis at ${this.name}: ${problem}.`));
      timer = setTimeout(giveUp, timeout);
      redis.on('error', (error) => {
        problem = this.describe(error);
        if (error.name === 'ReplyError') reject(this.refusal(error));
      });
      question(redis).then(resolve, (error: unknown) => reject(this.refusal(error)));
    }).finally(() => {
      clearTimeout(timer);
      redis.disconnect();
    });
  }

  /** With no `cause`, since ioredis's errors hold the command that failed, which may be AUTH. */
  refusal(error: unknown): BroadsideError {
    if (error instanceof BroadsideError) return error;
    return new WorkerError('REDIS_REFUSED', `Redis at ${this.name} refused: ${this.describe(error)}.`);
  }

  describe(error: unknown): string {
    const text = (messageOf(error) || String(codeOf(error))).trim().replace(/\.$/, '');
    // Redis quotes the arguments of a command that it does not know.
    return text.replace(/, with args beginning with[^]*/, '');
  }
}
