/**
 * Turns a routine for one element into code for several at once.
 *
 * A value that is the same in every lane stays scalar, and moves out of the loops that it does not depend on.
 * With no varying input, the result is the plain scalar code. Where lanes take different paths, a mask says which
 * are active; code runs only while at least one is.
 */
import { range } from '../../../array/shape.js';
import { findDivergence, hasBusyLoop, hasEscape, type Divergence } from '../../../ir/divergence.js';
import {
  inputsOf,
  isSpeculable,
  widthOf,
  type Block,
  type Branch,
  type Check,
  type Leave,
  type Loop,
  type Routine,
  type Sequence,
  type Step,
  type Value,
  type Width,
} from '../../../ir/ir.js';
import { block, br, brIf, loop, unreachable, when, type Code, type Label } from '../encode/code.js';
import { i32, shuffle32, v128 } from '../encode/instructions.js';
import { neededToHoist, outerHome } from './hoisting.js';
import {
  anyLane,
  Depth,
  fromLanes,
  laneOf,
  pairs,
  resizeMask,
  vectorConstant,
  type Bundle,
  type Home,
} from './lanes.js';
import { gather, loadScalar } from './memory.js';
import { highWordsOf, isShift, scalarOperation, vectorOperation } from './operations.js';
import { homeIn, Registers, type Variable, type VectorHost } from './registers.js';

/** Code that gives an input. It is run once: at `home`, or else just before the first step that needs it. */
export interface Supply {
  readonly varying: boolean;
  readonly parts: readonly Code[];
  readonly home?: Home;
  /** A quicker way to the input as float64 than converting `parts`. */
  readonly asFloat64?: readonly Code[];
}

/** Appends the routine's code to `code`, and returns its outputs: as vectors, or as scalars if `lanes` is 1. */
export function emitRoutine(
  writer: VectorHost,
  routine: Routine,
  lanes: number,
  code: Code[],
  supply: (input: Value) => Supply,
): (readonly Code[])[] {
  return new Vectoriser(writer, routine, lanes, supply).emit(code);
}

interface OpenBlock {
  readonly end: Label;
  readonly results: readonly Variable[];
  /** The lanes that have left to this block, where some may never. */
  readonly arrived?: Variable;
}

const NO_LANES = /* @__PURE__ */ vectorConstant('bool', false);
const ALL_LANES = /* @__PURE__ */ vectorConstant('bool', true);

class Vectoriser {
  readonly #writer: VectorHost;
  readonly #routine: Routine;
  readonly #registers: Registers;
  readonly #supplies: Map<Value, Supply>;
  readonly #divergence: Divergence;
  readonly #blocks = new Map<Block, OpenBlock>();
  readonly #maskWidth: Width;
  /** The active lanes, inside a divergent block. Outside one, all are. */
  #mask: Variable | undefined;
  /** Where to go when no lane is left: the next place at which others are waiting. */
  #rendezvous: Label = {};
  /** Just before the outermost step that is being emitted. */
  #top: Code[] = [];

  constructor(writer: VectorHost, routine: Routine, lanes: number, supply: (input: Value) => Supply) {
    this.#writer = writer;
    this.#routine = routine;
    this.#registers = new Registers(writer, lanes);
    this.#supplies = new Map([...inputsOf(routine).values()].map((input) => [input, supply(input)]));
    this.#divergence = findDivergence(
      routine,
      [...this.#supplies.keys()].filter((input) => this.#supplies.get(input)!.varying),
    );
    const numbers = [...this.#divergence.varying].filter(({ type }) => type !== 'bool');
    this.#maskWidth = 2 * numbers.filter(({ type }) => widthOf(type) === 8).length > numbers.length ? 8 : 4;
  }

  emit(code: Code[]): (readonly Code[])[] {
    for (const step of this.#routine.steps) {
      code.push((this.#top = []));
      this.#step(step, code);
    }
    code.push((this.#top = []));
    const outputs = this.#routine.outputs.map((output) => this.#get(output));
    return outputs.map((bundle) =>
      this.#registers.lanes === 1 ? bundle.parts : this.#registers.vectors(bundle, widthOf(bundle.type)),
    );
  }

  #get(value: Value): Bundle {
    if (!this.#registers.has(value)) {
      const { varying, parts, home } = this.#supplies.get(value)!;
      this.#registers.bind(
        value,
        this.#registers.define(home ?? homeIn(this.#top), value.type, varying, parts),
      );
    }
    return this.#registers.of(value);
  }

  #step(step: Step, code: Code[]): void {
    if (step.kind === 'value') this.#value(step, code);
    else if (step.kind === 'check') this.#check(step, code);
    else if (step.kind === 'branch') this.#branch(step, code);
    else if (step.kind === 'block') this.#block(step, code);
    else if (step.kind === 'loop') this.#loop(step, code);
  }

  #sequence({ steps, exit }: Sequence, repeat?: (values: Bundle[]) => Code): Code {
    const code: Code[] = [];
    for (const step of steps) this.#step(step, code);
    const values = exit.values.map((value) => this.#get(value));
    code.push(
      exit.kind === 'leave'
        ? this.#leave(exit, values)
        : exit.kind === 'repeat'
          ? repeat!(values)
          : unreachable,
    );
    return code;
  }

  #value(value: Value, code: Code[]): void {
    const registers = this.#registers;
    const widened = value.op === 'convert' && this.#supplies.get(value.args[0])?.asFloat64;
    if (widened && value.type === 'f64')
      return registers.bind(value, registers.define(homeIn(code), 'f64', true, widened));
    const args = value.args.map((arg) => this.#get(arg));
    if (value.op === 'checked') {
      this.#check({ kind: 'check', failed: value.args[1], fault: value.fault!, details: [] }, code);
      return registers.bind(value, args[0]);
    }
    const home = (isSpeculable(value) && outerHome(args)) || homeIn(code);
    if (!this.#divergence.varying.has(value)) {
      const scalars = args.map(({ parts }) => parts[0]);
      return registers.bind(value, registers.define(home, value.type, false, [this.#scalar(value, scalars)]));
    }
    // A mask takes the width of what was compared, or of the first mask that it is made from.
    const width =
      value.type === 'bool' ? (args.find(({ varying }) => varying) ?? args[0]).width : widthOf(value.type);
    registers.bind(
      value,
      registers.define(home, value.type, true, this.#vector(value, args, width, home), width),
    );
  }

  #scalar(value: Value, args: Code[]): Code {
    if (value.op === 'load') return loadScalar(value.access!.scalar, args[0]);
    return value.op === 'host'
      ? this.#writer.module.callMath(value.name!, args)
      : scalarOperation(value, args);
  }

  #vector(value: Value, args: Bundle[], width: Width, home: Home): readonly Code[] {
    const registers = this.#registers;
    if (value.op === 'load') {
      // Inactive lanes may hold any address, so they read address 0.
      const addresses = registers.define(home, 'i32', true, this.#whereActive(args[0].parts, 4));
      return gather(value.access!.scalar, registers.lanes, (lane) => laneOf(addresses, lane));
    }
    const shifted = highWordsOf(value);
    if (shifted) return pairs(this.#get(shifted).parts, (a, b) => shuffle32(a, b, [1, 3, 5, 7]));
    const hasCount = isShift(value.op);
    const operands = (): (readonly Code[])[] =>
      args.map((arg, i) =>
        hasCount && i === 1 ? arg.parts : registers.vectors(arg, arg.type === 'bool' ? width : arg.width),
      );
    const parts =
      value.op === 'host' || (hasCount && args[1].varying) ? undefined : vectorOperation(value, operands());
    return (
      parts ??
      fromLanes(value.type, registers.lanes, (lane) =>
        this.#scalar(
          value,
          args.map((arg) => laneOf(arg, lane)),
        ),
      )
    );
  }

  #whereActive(parts: readonly Code[], width: Width): readonly Code[] {
    if (!this.#mask) return parts;
    const mask = resizeMask(this.#mask.parts, this.#maskWidth, width);
    return parts.map((part, i) => v128.and(part, mask[i]));
  }

  #check({ failed, fault, details }: Check, code: Code[]): void {
    const condition = this.#get(failed);
    const numbers = details.map((detail) => this.#get(detail));
    const report = (lane: number): Code =>
      this.#writer.fail(
        fault,
        numbers.map((number) => laneOf(number, lane)),
      );
    if (!condition.varying && !numbers.some(({ varying }) => varying))
      return void code.push(when(condition.parts[0], report(0)));
    const { width } = condition;
    const active = this.#whereActive(this.#registers.vectors(condition), width);
    const lanes = this.#registers.define(homeIn(code), 'bool', true, active, width);
    code.push(
      when(
        anyLane(lanes.parts),
        range(this.#registers.lanes).map((lane) => when(laneOf(lanes, lane), report(lane))),
      ),
    );
  }

  #branch({ condition, body }: Branch, code: Code[]): void {
    const test = this.#get(condition);
    // Outside every divergent block, a varying branch holds a path that never ends.
    const mask = this.#mask;
    if (!test.varying) return void code.push(when(test.parts[0], this.#sequence(body)));
    const registers = this.#registers;
    const lanes = this.#whereActive(registers.vectors(test, this.#maskWidth), this.#maskWidth);
    const taken = registers.define(homeIn(code), 'bool', true, lanes, this.#maskWidth);
    const inner: Code[] = [];
    const active = mask?.parts ?? lanes.map(() => ALL_LANES);
    const others = registers.define(
      homeIn(inner),
      'bool',
      true,
      active.map((part, i) => v128.andnot(part, taken.parts[i])),
      this.#maskWidth,
    );
    this.#mask ??= this.#newMask(inner);
    inner.push(
      registers.assign([this.#mask], [taken]),
      this.#untilRendezvous(() => this.#sequence(body)),
    );
    this.#mask = mask;
    if (mask) inner.push(registers.assign([mask], [others]), this.#skipIfNoLanes(mask));
    code.push(when(anyLane(taken.parts), inner));
  }

  #block(step: Block, code: Code[]): void {
    const { varying, divergent } = this.#divergence;
    const registers = this.#registers;
    const hoisted = this.#outerHomeOf(step);
    const after: Home = hoisted ?? { code: [], depth: Depth.element };
    // Results and masks change only as lanes leave, so they leave the registers to a loop's own work.
    const parks = divergent.has(step) && hasBusyLoop(step);
    const results = step.results.map((result) =>
      this.#variableFor(result, after, varying.has(result), parks),
    );
    step.results.forEach((result, i) => registers.bind(result, results[i]));
    const open = (end: Label, arrived?: Variable): Code => (
      this.#blocks.set(step, { end, results, arrived }),
      this.#sequence(step.body)
    );
    if (!divergent.has(step)) {
      const emitted = block(open);
      return void (hoisted ? hoisted.code.push(emitted) : code.push(emitted, after.code));
    }

    const [first, ...others] = step.body.steps;
    if (step.isRare && first.kind === 'branch' && others.length === 0)
      return void code.push(this.#patch(step, first, results), after.code);

    const outer = this.#mask;
    const escapes = outer !== undefined && hasEscape(step);
    const resumed = outer && this.#newMask(code, escapes ? NO_LANES : outer);
    this.#mask ??= this.#newMask(code, ALL_LANES, parks);
    code.push(results.map(({ parts }) => parts.map((part) => part.set(NO_LANES))));
    code.push(this.#untilRendezvous((end) => open(end, escapes ? resumed : undefined)));
    this.#mask = outer;
    if (outer) code.push(registers.assign([outer], [resumed!]), escapes ? this.#skipIfNoLanes(outer) : []);
    code.push(after.code);
  }

  /** Gives all lanes the usual results, then mends the rare ones. The usual path keeps no mask and blends nothing. */
  #patch(step: Block, { condition, body }: Branch, results: Variable[]): Code {
    const registers = this.#registers;
    const outer = this.#mask;
    const usual = step.body.exit.values.map((value) => this.#get(value));
    const test = this.#get(condition);
    const lanes = this.#whereActive(registers.vectors(test), test.width);
    const resized = resizeMask(lanes, test.width, this.#maskWidth);
    const rare: Code[] = [];
    this.#mask = this.#newMask(rare);
    rare.push(
      this.#mask.parts.map((part, i) => part.set(resized[i])),
      this.#untilRendezvous((end) => (this.#blocks.set(step, { end, results }), this.#sequence(body))),
    );
    this.#mask = outer;
    return [registers.assign(results, usual), when(anyLane(lanes), rare)];
  }

  #leave({ target }: Leave, values: Bundle[]): Code {
    const { end, results, arrived } = this.#blocks.get(target)!;
    if (!this.#divergence.divergent.has(target)) return [this.#registers.assign(results, values), br(end)];
    const mask = this.#mask!.parts;
    const keep = (result: Variable, i: number): Code => {
      const lanes = resizeMask(mask, this.#maskWidth, result.width);
      const parts = this.#registers.vectors(values[i], result.width);
      return result.parts.map((part, n) => part.set(v128.bitselect(parts[n], part, lanes[n])));
    };
    return [
      results.map(keep),
      arrived?.parts.map((part, n) => part.set(v128.or(part, mask[n]))) ?? [],
      br(this.#rendezvous),
    ];
  }

  /** Lanes that have left keep computing garbage: what they took with them is already in the block's results. */
  #loop(step: Loop, code: Code[]): void {
    const registers = this.#registers;
    const top: Home = { code: [], depth: Depth.element };
    const carried = step.carried.map((value) =>
      this.#variableFor(value, top, this.#divergence.varying.has(value)),
    );
    step.carried.forEach((value, i) => registers.bind(value, carried[i]));
    const initial = step.initial.map((value) => this.#get(value));
    code.push(
      registers.assign(carried, initial),
      loop((start) => [
        top.code,
        this.#sequence(step.body, (next) => [
          registers.assign(carried, next),
          this.#writer.poll(),
          br(start),
        ]),
      ]),
    );
  }

  #variableFor({ type }: Value, home: Home, varying: boolean, parks = false): Variable {
    const width = type === 'bool' ? this.#maskWidth : widthOf(type);
    return this.#registers.variable(home, type, varying, width, parks);
  }

  #newMask(code: Code[], initial?: Code | Variable, parks = false): Variable {
    const mask = this.#registers.variable(homeIn(code), 'bool', true, this.#maskWidth, parks);
    if (initial)
      code.push(mask.parts.map((part, i) => part.set('parts' in initial ? initial.parts[i] : initial)));
    return mask;
  }

  #untilRendezvous(body: (end: Label) => Code): Code {
    const outer = this.#rendezvous;
    const code = block((end) => body((this.#rendezvous = end)));
    this.#rendezvous = outer;
    return code;
  }

  #skipIfNoLanes(mask: Variable): Code {
    return brIf(this.#rendezvous, i32.eqz(anyLane(mask.parts)));
  }

  #outerHomeOf(step: Block): Home | undefined {
    const needed = neededToHoist(step);
    if (!needed || needed.some((value) => this.#divergence.varying.has(value))) return undefined;
    return outerHome(needed.map((value) => this.#get(value)));
  }
}
