/**
 * What a coordinator and its workers keep in Redis. BullMQ has the tasks. Beside them are the workers' notices, each
 * open pass, and its results, which are bytes. All of these expire unless their owner renews them.
 */
import type { Redis } from 'ioredis';
import { TASK_VERSION, errorOf, failureOf, type Failure, type Task } from '../store/tasks/task.js';
import type { WorkerInfo } from './worker-info.js';

/** package.json's. Another release may give other bits. */
export const RELEASE = '0.1.0';
export const VERSION = `${RELEASE}+${TASK_VERSION}`;

/** A queue for each version, so that old and new workers can share a Redis. */
export const QUEUE = { name: `tasks-${VERSION}`, prefix: 'broadside' };

/** How often both sides renew what is theirs, and look at the rest. */
export const BEAT_MS = 250;
export const PASS_LIFE_MS = 10_000;

export interface QueuedTask {
  readonly pass: string;
  /** Within the pass. */
  readonly number: number;
  readonly task: Task;
}

const WORKERS = 'broadside:workers';
export const passKey = (pass: string): string => `broadside:pass:${pass}`;
export const resultsKey = (pass: string): string => `${passKey(pass)}:results`;
export const queueKey = (name: string): string => `${QUEUE.prefix}:${QUEUE.name}:${name}`;

/** Redis's clock, since the machines' own may differ. */
const NOW = "local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)";

export async function announce(redis: Redis, notice: WorkerInfo, lifeMs: number): Promise<void> {
  const script = `${NOW}
    redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
    redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
    if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;
  await redis.eval(script, 1, WORKERS, JSON.stringify(notice), lifeMs);
}

export const withdraw = (redis: Redis, notice: WorkerInfo): Promise<unknown> =>
  redis.zrem(WORKERS, JSON.stringify(notice));

export async function listWorkers(redis: Redis): Promise<WorkerInfo[]> {
  const script = `${NOW} return redis.call('ZRANGEBYSCORE', KEYS[1], now, '+inf')`;
  const notices = (await redis.eval(script, 1, WORKERS)) as string[];
  return notices.map((text) => JSON.parse(text) as WorkerInfo);
}

/** BullMQ keeps a log of events and some counters, even for an empty queue. It makes them again when it needs them. */
export async function sweepIfEmpty(redis: Redis): Promise<void> {
  const keys = ['wait', 'active', 'delayed', 'events', 'id', 'marker', 'meta', 'stalled'].map(queueKey);
  const script =
    "if redis.call('EXISTS', unpack(KEYS, 1, 3)) == 0 then redis.call('DEL', unpack(KEYS, 4)) end";
  await redis.eval(script, keys.length, keys);
}

export type Outcome = Uint8Array | Error;

/** A result is the task's number, whether it failed, and its bytes or its failure. */
const NUMBER_BYTES = 6;

/** Does nothing once the pass is over. */
export async function deliver(redis: Redis, { pass, number }: QueuedTask, outcome: Outcome): Promise<void> {
  const head = Buffer.alloc(NUMBER_BYTES + 1, Number(outcome instanceof Error));
  head.writeUIntLE(number, 0, NUMBER_BYTES);
  const body = outcome instanceof Error ? Buffer.from(JSON.stringify(failureOf(outcome))) : outcome;
  const script = `if redis.call('EXISTS', KEYS[1]) == 0 then return end
    redis.call('RPUSH', KEYS[2], ARGV[1])
    redis.call('PEXPIRE', KEYS[2], ${PASS_LIFE_MS})`;
  await redis.eval(script, 2, passKey(pass), resultsKey(pass), Buffer.concat([head, body]));
}

/** Waits for the next result, for a second at most. */
export async function receive(redis: Redis, pass: string): Promise<[number, Outcome] | undefined> {
  const [, result] = (await redis.blpopBuffer(resultsKey(pass), 1)) ?? [];
  if (!result) return undefined;
  const body = result.subarray(NUMBER_BYTES + 1);
  const outcome = result[NUMBER_BYTES]
    ? errorOf(JSON.parse(body.toString()) as Failure)
    : new Uint8Array(body);
  return [result.readUIntLE(0, NUMBER_BYTES), outcome];
}
