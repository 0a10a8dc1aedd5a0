/** Keeps track of where each IR value is, and makes the other forms of it that are asked for. */
import { range } from '../../../array/shape.js';
import { widthOf, type Type, type Value } from '../../../ir/ir.js';
import type { Code } from '../encode/code.js';
import type { Settable } from '../encode/module.js';
import type { FunctionWriter } from '../function-writer.js';
import { Depth, scalarConstant, scalarTypeOf, type Bundle, type Home } from './lanes.js';
import type { Simd } from './simd.js';

/** A bundle that can be written again: an accumulator, a block's result or a loop's carried value. */
export interface Variable extends Bundle {
  readonly parts: readonly Settable[];
}

export class Registers {
  readonly lanes: number;
  readonly simd: Simd;
  readonly #writer: FunctionWriter;
  readonly #chunkHome: Home;
  readonly #bundles = new Map<Value, Bundle>();
  /** The second is for a mask whose wide lanes take a longer vector than its narrow ones. */
  readonly #vectorForms = [0, 1].map(() => new Map<Bundle, readonly Code[]>());

  constructor(writer: FunctionWriter, lanes: number) {
    this.#writer = writer;
    this.#chunkHome = { code: writer.prologue, depth: Depth.chunk };
    this.lanes = lanes;
    this.simd = writer.simd(lanes);
  }

  has(value: Value): boolean {
    return value.op === 'const' || value.op === 'interleave' || this.#bundles.has(value);
  }

  of(value: Value): Bundle {
    if (!this.#bundles.has(value)) {
      // An `interleave` that no pass has set is 1.
      const { type, constant = 1 } = value;
      const parts = [scalarConstant(type, constant)];
      this.bind(value, {
        type,
        varying: false,
        width: widthOf(type),
        parts,
        home: this.#chunkHome,
        constant,
      });
    }
    return this.#bundles.get(value)!;
  }

  bind(value: Value, bundle: Bundle): void {
    this.#bundles.set(value, bundle);
  }

  /** Computes `parts` into new locals at `home`. */
  define(home: Home, type: Type, varying: boolean, parts: readonly Code[], width = widthOf(type)): Bundle {
    const wasmType = varying ? 'v128' : scalarTypeOf(type);
    const isHoisted = home.depth < Depth.element;
    const held = parts.map((part) =>
      isHoisted
        ? this.#writer.pin(home.code, part, wasmType)
        : this.#writer.fn.hold(home.code, part, wasmType),
    );
    return { type, varying, width, parts: held, home };
  }

  /** A varying one that `parks` is kept in memory. */
  variable(home: Home, type: Type, varying: boolean, width = widthOf(type), parks = false): Variable {
    const parts = varying
      ? range(this.simd.partCount(width)).map(() =>
          parks ? this.#writer.cell() : this.#writer.fn.local('v128'),
        )
      : [this.#writer.fn.local(scalarTypeOf(type))];
    return { type, varying, width, parts, home };
  }

  /** The bundle as vectors; a mask with lanes of `width`. What has to be made is made once, at the bundle's home. */
  vectors(bundle: Bundle, width = bundle.width): readonly Code[] {
    const { type, varying, parts, home, constant } = bundle;
    if (varying && width === bundle.width) return parts;
    const { simd } = this;
    const forms = this.#vectorForms[Number(simd.partBytes(width) > simd.partBytes(4))];
    let made = forms.get(bundle);
    if (!made) {
      const spread = (): Code =>
        constant === undefined ? simd.splat(type, parts[0], width) : simd.constant(type, constant, width);
      made = this.define(
        home,
        type,
        true,
        varying ? simd.resizeMask(parts, bundle.width, width) : [spread()],
      ).parts;
      forms.set(bundle, made);
    }
    return varying ? made : range(this.simd.partCount(width)).map(() => made[0]);
  }

  /** Sets all the variables at once: every source is read before any is written. */
  assign(variables: readonly Variable[], sources: readonly Bundle[]): Code {
    const values = variables.map((variable, i) =>
      variable.varying ? this.vectors(sources[i], variable.width) : sources[i].parts,
    );
    return [values, variables.flatMap((variable) => variable.parts.map((part) => part.set([]))).reverse()];
  }
}

/** A new home at the current end of `code`. */
export function homeIn(code: Code[]): Home {
  const home = { code: [], depth: Depth.element };
  code.push(home.code);
  return home;
}

/** Code that gives an input or a parameter. It is run once: at `home`, or else just before the first step that needs it. */
export interface Supply {
  readonly varying: boolean;
  readonly parts: readonly Code[];
  /** Makes it a line, and `parts` the scalar of its first lane. */
  readonly step?: number | Code;
  readonly home?: Home;
  /** A quicker way to the input as float64 than converting `parts`. */
  readonly asFloat64?: readonly Code[];
}
