/** Functions, their locals, and the module around them. */
import { flatten, Opcode, unsignedLeb, whileLoop, type Code } from './code.js';
import { i32, type CodeOrNumber } from './instructions.js';

export type WasmType = 'i32' | 'i64' | 'f32' | 'f64' | 'v128';

const TYPE_CODES: Record<WasmType, number> = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b };
const Section = { type: 1, import: 2, function: 3, export: 7, code: 10 };
const ExternalKind = { function: 0, memory: 2 };
const Limits = { withMaximum: 1, sharedWithMaximum: 3 };
const FUNCTION_TYPE = 0x60;
const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** A variable is also the code that reads it, so it can stand as an operand: `i32.add(x, 1)`. */
export type Settable = Code & { set(value: Code): Code };
export type Local = Settable & { tee(value: Code): Code };

// Plain functions, not closures, because a long kernel has thousands of locals. `this[1]` is the local's encoded
// index.
function setLocal(this: Code, value: Code): Code {
  return [value, Opcode.localSet, this[1]];
}

function teeLocal(this: Code, value: Code): Code {
  return [value, Opcode.localTee, this[1]];
}

export class WasmFunction {
  readonly params: readonly Local[];
  readonly signature: Code;
  body: Code = [];
  /** The function's encoded index, which calls refer to. It is filled in last, since imports are numbered first. */
  readonly index: number[] = [];
  /** Of the parameters, and then of the other locals. */
  readonly types: WasmType[] = [];
  readonly results: readonly WasmType[];
  /** Set if it is one of the `math` imports. */
  readonly importName: string | undefined;

  constructor(params: readonly WasmType[], results: readonly WasmType[], importName?: string) {
    this.results = results;
    this.importName = importName;
    this.params = params.map((type) => this.local(type));
    this.signature = [
      FUNCTION_TYPE,
      ...[params, results].map((types) => list(types.map((type) => [TYPE_CODES[type]]))),
    ];
  }

  local(type: WasmType = 'i32'): Local {
    const index = this.types.push(type) - 1;
    const local = [Opcode.localGet, index < 128 ? index : unsignedLeb(index)] as Code as Local;
    local.set = setLocal;
    local.tee = teeLocal;
    return local;
  }

  /** Appends `value` to `code`, and returns the new local that holds it. */
  hold(code: Code[], value: Code, type: WasmType = 'i32'): Local {
    const local = this.local(type);
    code.push(local.set(value));
    return local;
  }

  /** Counts an i32 from `start` up to below `end`. */
  count(start: CodeOrNumber, end: CodeOrNumber, body: (i: Local) => Code, step: CodeOrNumber = 1): Code {
    const i = this.local();
    const first = typeof start === 'number' ? i32.const(start) : start;
    return [i.set(first), whileLoop(i32.lt_s(i, end), [body(i), i.set(i32.add(i, step))])];
  }

  call(...args: Code[]): Code {
    return [args, Opcode.call, this.index];
  }

  encode(): number[] {
    const runs: [count: number, type: WasmType][] = [];
    for (const type of this.types.slice(this.params.length)) {
      if (runs.at(-1)?.[1] === type) runs.at(-1)![0]++;
      else runs.push([1, type]);
    }
    return sized([
      list(runs.map(([count, type]) => [unsignedLeb(count), TYPE_CODES[type]])),
      this.body,
      Opcode.end,
    ]);
  }
}

export interface MemoryType {
  readonly shared: boolean;
  readonly maxPages: number;
}

export class WasmModule {
  readonly #functions: WasmFunction[] = [];
  readonly #mathImports = new Map<string, WasmFunction>();

  addFunction(params: readonly WasmType[], results: readonly WasmType[] = []): WasmFunction {
    const added = new WasmFunction(params, results);
    this.#functions.push(added);
    return added;
  }

  /** Calls the float64 function `name` of the `math` imports. */
  callMath(name: string, args: Code[]): Code {
    if (!this.#mathImports.has(name))
      this.#mathImports.set(
        name,
        new WasmFunction(
          args.map(() => 'f64'),
          ['f64'],
          name,
        ),
      );
    return this.#mathImports.get(name)!.call(...args);
  }

  /** Gives each function its index, and returns them in that order. */
  numbered(): WasmFunction[] {
    const all = [...this.#mathImports.values(), ...this.#functions];
    all.forEach((fn, index) => fn.index.splice(0, Infinity, ...unsignedLeb(index)));
    return all;
  }

  /** The module imports `env.memory`, and exports `entry` as `run`. Each function has a type of its own. */
  encode({ shared, maxPages }: MemoryType, entry: WasmFunction): Uint8Array<ArrayBuffer> {
    const all = this.numbered();
    const limits = [shared ? Limits.sharedWithMaximum : Limits.withMaximum, 1, unsignedLeb(maxPages)];
    const imports = [...this.#mathImports].map(([name, fn]) => [
      text('math'),
      text(name),
      ExternalKind.function,
      fn.index,
    ]);
    const section = (id: number, entries: Code[]): number[] => [id].concat(sized(list(entries)));
    // Joined rather than walked again: the functions' code is nearly all of the module.
    const code = unsignedLeb(this.#functions.length).concat(...this.#functions.map((fn) => fn.encode()));
    return new Uint8Array(
      HEADER.concat(
        section(
          Section.type,
          all.map((fn) => fn.signature),
        ),
        section(Section.import, [[text('env'), text('memory'), ExternalKind.memory, limits], ...imports]),
        section(
          Section.function,
          this.#functions.map((fn) => fn.index),
        ),
        section(Section.export, [[text('run'), ExternalKind.function, entry.index]]),
        [Section.code, ...unsignedLeb(code.length)],
        code,
      ),
    );
  }
}

const list = (entries: readonly Code[]): Code => [unsignedLeb(entries.length), entries];
const text = (ascii: string): Code => list([...ascii].map((character) => [character.charCodeAt(0)]));

function sized(code: Code): number[] {
  const bytes = flatten(code);
  return unsignedLeb(bytes.length).concat(bytes);
}
