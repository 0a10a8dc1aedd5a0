/** A worker that is listening. It has a file of its own, so that its type needs no ioredis. */
export interface WorkerInfo {
  /** Its host and process. */
  readonly name: string;
  readonly version: string;
  readonly threads: number;
  /** How many tasks it takes at once. */
  readonly concurrency: number;
}
