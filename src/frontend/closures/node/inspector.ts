/**
 * Reads closures through an inspector session inside this thread, which opens no port. It enables no domain:
 * `Debugger` would throw away optimised Wasm code, and a coverage run's counters when it is disabled again.
 */
import type { Runtime, Session } from 'node:inspector';
import type { AnyFunction } from '../../source/definition.js';

/** One level of a closure: a copy of its variables, and a label such as `Module` or `Closure (f)`. */
export interface ScopeCopy {
  readonly description: string;
  readonly object: Readonly<Record<string, unknown>>;
}

interface Property {
  readonly name: string;
  readonly value?: Runtime.RemoteObject;
}

interface Properties {
  readonly internalProperties?: Property[];
  readonly privateProperties?: Property[];
}

const LOOK_UPS_PER_RELEASE = 16;
const GROUP = 'broadside';
const TRAY = 'broadside.tray';

export class Inspector {
  readonly #session: Session;
  /** Both sides hold this object, and pass real references on it. */
  readonly #tray: { value?: unknown } = {};
  readonly #trayId: string;
  readonly #handles = new Map<object, string>();
  /** Since the last microtask. */
  #lookUps = 0;

  /** Throws where there is no inspector, or no permission to use it. */
  constructor() {
    this.#session = new (process.getBuiltinModule('node:inspector').Session)();
    this.#session.connect();
    // Under a test runner, this module's global object may not be the one that the session evaluates in.
    const shared = process.getBuiltinModule('node:vm').runInThisContext('globalThis') as Record<
      symbol,
      unknown
    >;
    shared[Symbol.for(TRAY)] = this.#tray;
    try {
      const expression = `globalThis[Symbol.for('${TRAY}')]`;
      this.#trayId = this.#post<Runtime.EvaluateReturnType>('Runtime.evaluate', {
        expression,
      }).result.objectId!;
    } finally {
      delete shared[Symbol.for(TRAY)];
    }
  }

  /** Innermost first, without the global object. A bound or built-in function has none. */
  scopesOf(fn: AnyFunction): ScopeCopy[] {
    const scopes = this.#hidden(fn, ({ internalProperties }) =>
      internalProperties?.find(({ name }) => name === '[[Scopes]]'),
    );
    return Array.from((scopes ?? []) as ScopeCopy[]).filter(({ description }) => description !== 'Global');
  }

  /** Undefined if `owner` has no such field. */
  privateField(owner: object, name: string): unknown {
    return this.#hidden(owner, ({ privateProperties }) =>
      privateProperties?.find((each) => each.name === name),
    );
  }

  #hidden(owner: object, pick: (found: Properties) => Property | undefined): unknown {
    if (this.#lookUps++ === 0) queueMicrotask(() => this.#release());
    try {
      const parameters = {
        objectId: this.#handleOf(owner),
        ownProperties: true,
        nonIndexedPropertiesOnly: true,
      };
      const found = pick(this.#post('Runtime.getProperties', parameters))?.value;
      if (!found) return undefined;
      const { objectId, unserializableValue } = found;
      const argument = { objectId, unserializableValue, value: found.value as unknown };
      this.#onTray('function(value){this.value=value}', [argument]);
      return this.#tray.value;
    } finally {
      this.#tray.value = undefined;
      if (this.#lookUps % LOOK_UPS_PER_RELEASE === 0) this.#release(this.#lookUps);
    }
  }

  #handleOf(owner: object): string {
    let handle = this.#handles.get(owner);
    if (handle === undefined) {
      this.#tray.value = owner;
      this.#handles.set(owner, (handle = this.#onTray('function(){return this.value}').result.objectId!));
    }
    return handle;
  }

  /** The session holds all that it has shown. Telling it to let go costs a message, so several look-ups share one. */
  #release(lookUps = 0): void {
    this.#lookUps = lookUps;
    this.#handles.clear();
    this.#post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }

  #onTray(functionDeclaration: string, args?: Runtime.CallArgument[]): Runtime.CallFunctionOnReturnType {
    const call = { objectId: this.#trayId, functionDeclaration, arguments: args, objectGroup: GROUP };
    return this.#post('Runtime.callFunctionOn', call);
  }

  /** A session in its own thread answers before `post` returns. */
  #post<Result>(method: string, parameters: object): Result {
    let answer: [Error | null, unknown] = [new Error(`The inspector did not answer ${method}.`), undefined];
    this.#session.post(method, parameters, (...given) => (answer = given as typeof answer));
    if (answer[0]) throw answer[0];
    return answer[1] as Result;
  }
}
