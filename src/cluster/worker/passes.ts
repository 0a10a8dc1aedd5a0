/** The passes that a worker has open. Each holds memory, so there are few, and a task of another waits its turn. */
import { MemoryError } from '../../errors.js';
import type { TaskRunner } from '../../store/tasks/task.js';

const MOST_OPEN = 2;

interface OpenPass {
  readonly runner: Promise<TaskRunner>;
  users: number;
}

export class Passes {
  readonly #open = new Map<string, OpenPass>();
  readonly #start: (id: string) => Promise<TaskRunner>;
  readonly #waiting: (() => void)[] = [];
  /** Settles when those that were closed have freed their memory. */
  #freed: Promise<unknown> = Promise.resolve();

  constructor(start: (id: string) => Promise<TaskRunner>) {
    this.#start = start;
  }

  get ids(): string[] {
    return [...this.#open.keys()];
  }

  async use<T>(id: string, action: (runner: TaskRunner) => Promise<T>, most = MOST_OPEN): Promise<T> {
    while (!this.#open.has(id) && this.#open.size >= most) {
      if (this.ids.some((other) => this.closeIfIdle(other))) continue;
      await new Promise<void>((wake) => this.#waiting.push(wake));
    }
    const hasCompany = this.ids.some((other) => other !== id);
    const pass = this.#open.get(id) ?? { runner: this.#freed.then(() => this.#start(id)), users: 0 };
    this.#open.set(id, pass);
    pass.users++;
    try {
      const runner = await pass.runner.catch((error: unknown) => {
        if (this.#open.get(id) === pass) this.#open.delete(id);
        if (!(error instanceof MemoryError && hasCompany && most > 1)) throw error;
      });
      if (runner) return await action(runner);
    } finally {
      pass.users--;
      for (const wake of this.#waiting.splice(0)) wake();
    }
    // It may fit by itself.
    return this.use(id, action, 1);
  }

  closeIfIdle(id: string): boolean {
    const pass = this.#open.get(id);
    if (pass?.users !== 0) return false;
    this.#freed = this.#freed.then(async () => (await pass.runner).close());
    return this.#open.delete(id);
  }
}
