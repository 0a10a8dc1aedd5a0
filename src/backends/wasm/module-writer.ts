/** The module of one launch: its `run` function, its argument list, and its duties to the pool. */
import { SLOT_BYTES, type LaunchCode } from '../../ir/launch/launch.js';
import { Status } from '../../pool/contract.js';
import type { Code } from './encode/code.js';
import { f64, i32, i64 } from './encode/instructions.js';
import type { Local } from './encode/module.js';
import { FunctionWriter, newModule } from './function-writer.js';
import type { NativeTarget, Target } from './target.js';

type ArgumentType = 'i32' | 'i64' | 'f64';

/**
 * An argument is declared where the code needs it, with the function that takes it from the arguments.
 * Those functions are cached with the module, so they must close over nothing that belongs to one call.
 */
export class ModuleWriter<Args> extends FunctionWriter {
  readonly chunk: Local = this.fn.params[1];

  readonly #args = this.fn.params[0];
  readonly #valueSlots: number;
  readonly #arguments: { type: ArgumentType; take: (args: Args) => number }[] = [];

  /** The first `valueSlots` slots are float64s that the caller writes: a kernel's run-time values. */
  constructor(valueSlots = 0, native?: NativeTarget) {
    super(['i32', 'i32'], [], newModule(native));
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

  finish(body: Code, target: Target): LaunchCode<Args> {
    this.fn.body = [this.prologue, body, i32.const(Status.done)];
    return {
      bytes: target.native?.encode(this.module, this.fn) ?? this.module.encode(target, this.fn),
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
