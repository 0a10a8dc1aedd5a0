import type { LaunchCode } from '../ir/launch/launch.js';
import type { Executor, LoadedModule, NativeTwin } from '../pool/contract.js';

export interface Generated<Args> extends LaunchCode<Args> {
  readonly twin?: NativeTwin;
}

export interface LoadedCode<Args> extends Omit<LaunchCode<Args>, 'bytes'> {
  readonly module: LoadedModule;
  /** How many jobs refer to it. */
  users: number;
}

/** Each module takes mapped memory in every thread, so a program that makes kernels without end must lose old ones. */
const MAX_MODULES = 1000;

export class CodeCache {
  /** How many modules have been compiled so far. */
  compiles = 0;
  readonly #executor: Executor;
  /** The least recently used comes first. */
  readonly #loaded = new Map<string, LoadedCode<never>>();

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  get<Args>(key: string, generate: () => Generated<Args>): LoadedCode<Args> {
    const code = (this.#loaded.get(key) as LoadedCode<Args> | undefined) ?? this.#compile(generate());
    this.#loaded.delete(key);
    this.#loaded.set(key, code);
    return code;
  }

  /** Unloads the least recently used modules that no job refers to, until at most `kept` are left. */
  unloadUnused(kept: number): void {
    for (const [key, { module, users }] of this.#loaded) {
      if (this.#loaded.size <= kept) break;
      if (users > 0) continue;
      this.#loaded.delete(key);
      this.#executor.unload(module);
    }
  }

  #compile<Args>({ bytes, twin, ...code }: Generated<Args>): LoadedCode<Args> {
    this.unloadUnused(MAX_MODULES - 1);
    const module = this.#executor.load(bytes, twin);
    this.compiles++;
    return { ...code, module, users: 0 };
  }
}
