/** One function of a launch's module, and its duties to the pool. */
import type { Func } from '../../ir/ir.js';
import { Status, THREAD_CELLS, ThreadRecord } from '../../pool/contract.js';
import { ret, when, type Code } from './encode/code.js';
import { f32, f64, i32, i64, v128, VECTOR_BYTES } from './encode/instructions.js';
import { WasmModule, type Local, type Settable, type WasmFunction, type WasmType } from './encode/module.js';
import type { NativeTarget } from './target.js';
import { scalarTypeOf } from './vector/lanes.js';
import { simd128, type Simd } from './vector/simd.js';

/** Rounds of a loop between two looks at the stop flag. A power of two. */
const POLL_PERIOD = 1024;

/** What the functions of one module have in common. */
interface Shared {
  readonly module: WasmModule;
  readonly functions: Map<Func, WasmFunction>;
  readonly simds: Map<number, Simd>;
  readonly native: NativeTarget | undefined;
  cells: number;
}

export const newModule = (native?: NativeTarget): Shared => ({
  module: new WasmModule(),
  functions: new Map(),
  simds: new Map(),
  native,
  cells: 0,
});

/** The function takes the thread's record after its own parameters, and gives a `Status` after its own results. */
export class FunctionWriter {
  readonly module: WasmModule;
  readonly fn: WasmFunction;
  readonly thread: Local;
  readonly native: NativeTarget | undefined;
  /** Runs once, at the function's start. */
  readonly prologue: Code[] = [];

  readonly #shared: Shared;
  readonly #results: readonly WasmType[];
  readonly #ticks: Local;

  constructor(params: readonly WasmType[], results: readonly WasmType[], shared: Shared) {
    this.#shared = shared;
    this.#results = results;
    this.module = shared.module;
    this.native = shared.native;
    this.fn = this.module.addFunction([...params, 'i32'], [...results, 'i32']);
    this.thread = this.fn.params[params.length];
    this.#ticks = this.fn.local();
  }

  simd(lanes: number): Simd {
    const { simds } = this.#shared;
    if (!simds.has(lanes)) simds.set(lanes, this.native?.simd(lanes) ?? simd128(lanes));
    return simds.get(lanes)!;
  }

  /** The module's code for `callee`. The first time, `write` appends its steps to `code` and gives its outputs. */
  functionFor(callee: Func, write: (writer: FunctionWriter, code: Code[]) => Code): WasmFunction {
    const { functions } = this.#shared;
    if (!functions.has(callee)) {
      const [params, results] = [callee.parameters, callee.routine.outputs].map((values) =>
        values.map(({ type }) => scalarTypeOf(type)),
      );
      const writer = new FunctionWriter(params, results, this.#shared);
      // Recursion can run for ever with no loop, and no local lasts long enough to count its calls.
      const code: Code[] = [writer.#pulse(1)];
      if (this.native) code.push(when(this.native.stackIsLow, writer.end(i32.const(Status.overflow))));
      functions.set(callee, writer.fn);
      const outputs = write(writer, code);
      writer.fn.body = [writer.prologue, code, outputs, i32.const(Status.done)];
    }
    return functions.get(callee)!;
  }

  /** Returns early, with results that mean nothing. */
  end(status: Code): Code {
    return ret([this.#results.map((type) => this.fn.local(type)), status]);
  }

  /**
   * As `fn.hold`, but the value is certain to be computed here. V8 before version 12 moves pure arithmetic down
   * to its use, even into a loop; a trip through memory fixes it in place.
   */
  pin(code: Code[], value: Code, type: WasmType = 'i32'): Local {
    if (this.native) return this.fn.hold(code, value, type);
    const { load, store } = { i32, i64, f32, f64, v128 }[type];
    // The fault's report is free until the chunk ends with one.
    return this.fn.hold(
      code,
      [store(this.thread, value, ThreadRecord.fault), load(this.thread, ThreadRecord.fault)],
      type,
    );
  }

  /**
   * A vector variable in memory, while there is room. That frees a register: V8, short of one, may well spill
   * a value that a loop needs in every round.
   */
  cell(): Settable {
    const held = this.fn.local('v128');
    if (this.native || this.#shared.cells === THREAD_CELLS) return held;
    const offset = ThreadRecord.cells + VECTOR_BYTES * this.#shared.cells++;
    const set = (value: Code): Code => [held.set(value), v128.store(this.thread, held, offset)];
    return Object.assign(v128.load(this.thread, offset), { set });
  }

  /** The address of `THREAD_SCRATCH_BYTES` that only this thread uses. */
  get scratch(): Code {
    return i32.add(this.thread, ThreadRecord.scratch);
  }

  /** As `when`, for code that should take no registers from the code around it. */
  rarely(condition: Code, then: Code): Code {
    return when(this.native?.rarely(condition) ?? condition, then);
  }

  /** Belongs in every loop that can run long. */
  poll(): Code {
    const ticks = this.#ticks.tee(i32.add(this.#ticks, 1));
    return this.rarely(i32.eqz(i32.and(ticks, POLL_PERIOD - 1)), this.#pulse(POLL_PERIOD));
  }

  /** Shows that the thread is alive, and obeys a stop. It comes once in so many `rounds` or calls. */
  #pulse(rounds: number): Code {
    const thread = this.thread;
    const stop = this.end(i32.const(Status.stopped));
    return [
      i32.store(thread, i32.add(i32.load(thread, ThreadRecord.pulse), 1), ThreadRecord.pulse),
      when(i32.atomic_load(thread, ThreadRecord.stop), stop),
      this.native ? when(this.native.threadIsEnding(rounds), stop) : [],
    ];
  }

  /** Ends the chunk with a fault. `details` are float64s. */
  fail(fault: number, details: readonly Code[] = []): Code {
    const report = [f64.const(fault), ...details];
    return [
      report.map((number, i) => f64.store(this.thread, number, ThreadRecord.fault + 8 * i)),
      this.end(i32.const(Status.fault)),
    ];
  }
}
