/** The module of one launch: its `run` function, its argument list, and its duties to the pool. */
import { SLOT_BYTES, type LaunchCode } from '../../ir/launch/launch.js';
import { Status, THREAD_CELLS, ThreadRecord } from '../../pool/contract.js';
import { ret, when, type Code } from './encode/code.js';
import { f32, f64, i32, i64, v128, VECTOR_BYTES } from './encode/instructions.js';
import {
  WasmModule,
  type Local,
  type MemoryType,
  type Settable,
  type WasmFunction,
  type WasmType,
} from './encode/module.js';

/** Rounds of a loop between two looks at the stop flag. A power of two. */
const POLL_PERIOD = 1024;

type ArgumentType = 'i32' | 'i64' | 'f64';

/**
 * An argument is declared where the code needs it, with the function that takes it from the arguments.
 * Those functions are cached with the module, so they must close over nothing that belongs to one call.
 */
export class ModuleWriter<Args> {
  readonly module = new WasmModule();
  readonly fn: WasmFunction = this.module.addFunction(['i32', 'i32', 'i32'], ['i32']);
  readonly chunk: Local = this.fn.params[1];
  /** Runs once at the start of each chunk. */
  readonly prologue: Code[] = [];
  readonly #args = this.fn.params[0];
  readonly #thread = this.fn.params[2];
  readonly #ticks = this.fn.local();
  readonly #valueSlots: number;
  #cells = 0;
  readonly #arguments: { type: ArgumentType; take: (args: Args) => number }[] = [];

  /** The first `valueSlots` slots are float64s that the caller writes: a kernel's run-time values. */
  constructor(valueSlots = 0) {
    this.#valueSlots = valueSlots;
  }

  value(slot: number): Code {
    return f64.load(this.#args, slot * SLOT_BYTES);
  }

  /** Code that reads an argument from memory each time. An i32 wraps, so addresses and negative strides both fit. */
  argument(take: (args: Args) => number, type: ArgumentType = 'i32'): Code {
    const slot = this.#valueSlots + this.#arguments.push({ type, take }) - 1;
    return { i32, i64, f64 }[type].load(this.#args, slot * SLOT_BYTES);
  }

  /** An argument that is read once, for use in a hot loop. */
  heldArgument(take: (args: Args) => number, type: ArgumentType = 'i32'): Local {
    return this.fn.hold(this.prologue, this.argument(take, type), type);
  }

  /**
   * As `fn.hold`, but the value is certain to be computed here. V8 before version 12 moves pure arithmetic down
   * to its use, even into a loop; a trip through memory fixes it in place.
   */
  pin(code: Code[], value: Code, type: WasmType = 'i32'): Local {
    const { load, store } = { i32, i64, f32, f64, v128 }[type];
    // The fault's report is free until the chunk ends with one.
    return this.fn.hold(
      code,
      [store(this.#thread, value, ThreadRecord.fault), load(this.#thread, ThreadRecord.fault)],
      type,
    );
  }

  /**
   * A vector variable in memory, while there is room. That frees a register: V8, short of one, may well spill
   * a value that a loop needs in every round.
   */
  cell(): Settable {
    const held = this.fn.local('v128');
    if (this.#cells === THREAD_CELLS) return held;
    const offset = ThreadRecord.cells + VECTOR_BYTES * this.#cells++;
    const set = (value: Code): Code => [held.set(value), v128.store(this.#thread, held, offset)];
    return Object.assign(v128.load(this.#thread, offset), { set });
  }

  /** The address of `THREAD_SCRATCH_BYTES` that only this thread uses. */
  get scratch(): Code {
    return i32.add(this.#thread, ThreadRecord.scratch);
  }

  /** Belongs in every loop that can run long: it shows that the thread is alive, and obeys a stop. */
  poll(): Code {
    const thread = this.#thread;
    return when(i32.eqz(i32.and(this.#ticks.tee(i32.add(this.#ticks, 1)), POLL_PERIOD - 1)), [
      i32.store(thread, i32.add(i32.load(thread, ThreadRecord.pulse), 1), ThreadRecord.pulse),
      when(i32.atomic_load(thread, ThreadRecord.stop), ret(i32.const(Status.stopped))),
    ]);
  }

  /** Ends the chunk with a fault. `details` are float64s. */
  fail(fault: number, details: readonly Code[] = []): Code {
    const report = [f64.const(fault), ...details];
    return [
      report.map((number, i) => f64.store(this.#thread, number, ThreadRecord.fault + 8 * i)),
      ret(i32.const(Status.fault)),
    ];
  }

  finish(body: Code, memory: MemoryType): LaunchCode<Args> {
    this.fn.body = [this.prologue, body, i32.const(Status.done)];
    return {
      bytes: this.module.encode(memory, this.fn),
      slotCount: this.#valueSlots + this.#arguments.length,
      writeArguments: argumentWriter(this.#valueSlots, this.#arguments),
    };
  }
}

function argumentWriter<Args>(
  firstSlot: number,
  slots: readonly { type: ArgumentType; take: (args: Args) => number }[],
): LaunchCode<Args>['writeArguments'] {
  return (view, address, args) =>
    slots.forEach(({ type, take }, i) => {
      const at = address + (firstSlot + i) * SLOT_BYTES;
      if (type === 'i32') view.setInt32(at, take(args), true);
      else if (type === 'f64') view.setFloat64(at, take(args), true);
      else view.setBigInt64(at, BigInt(take(args)), true);
    });
}
