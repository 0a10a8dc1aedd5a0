/**
 * Turns a routine for one element into code for several at once.
 *
 * A value that is the same in every lane stays scalar, and moves out of the loops that it does not depend on.
 * With no varying input, the result is the plain scalar code. Where lanes take different paths, a mask says which
 * are active; code runs only while at least one is.
 */
import { range } from '../../../array/shape.js';
import {
  findDivergence,
  hasBusyLoop,
  hasEscape,
  isPerLane,
  NO_DIVERGENCE,
  type Divergence,
} from '../../../ir/divergence.js';
import {
  isSpeculable,
  suppliedTo,
  widthOf,
  type Block,
  type Branch,
  type Call,
  type Check,
  type Leave,
  type Loop,
  type Routine,
  type Sequence,
  type Step,
  type Store,
  type Type,
  type Value,
  type Width,
} from '../../../ir/ir.js';
import { ThreadRecord } from '../../../pool/contract.js';
import { block, br, brIf, loop, unreachable, when, type Code, type Label } from '../encode/code.js';
import { i32, i32x4, shuffle32, v128 } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';
import { allocateInArena, arenaTop, loadLine, storeLine } from './buffers.js';
import { callInLockstep, callScalar } from './calls.js';
import { neededToHoist, outerHome } from './hoisting.js';
import {
  anyLane,
  Depth,
  fromLanes,
  laneOf,
  pairs,
  resizeMask,
  scalarTypeOf,
  vectorConstant,
  type Bundle,
  type Home,
} from './lanes.js';
import { Lines, type Line } from './lines.js';
import { gather, loadScalar, scatter, storeScalar } from './memory.js';
import { highWordsOf, isShift, scalarOperation, vectorOperation } from './operations.js';
import { homeIn, Registers, type Supply, type Variable } from './registers.js';

/** Appends the routine's code to `code`, and returns its outputs: as vectors, or as scalars if `lanes` is 1. */
export function emitRoutine(
  writer: FunctionWriter,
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

const plus = (address: Code, offset: number): Code => (offset === 0 ? address : i32.add(address, offset));

const NO_LANES = /* @__PURE__ */ vectorConstant('bool', false);
const ALL_LANES = /* @__PURE__ */ vectorConstant('bool', true);

class Vectoriser {
  readonly #writer: FunctionWriter;
  readonly #routine: Routine;
  readonly #registers: Registers;
  readonly #supplies: Map<Value, Supply>;
  readonly #divergence: Divergence;
  readonly #lines: Lines;
  readonly #blocks = new Map<Block, OpenBlock>();
  readonly #maskWidth: Width;
  /** The active lanes, inside a divergent block. Outside one, all are. */
  #mask: Variable | undefined;
  /** Where to go when no lane is left: the next place at which others are waiting. */
  #rendezvous: Label = {};
  /** Just before the outermost step that is being emitted. */
  #top: Code[] = [];

  constructor(writer: FunctionWriter, routine: Routine, lanes: number, supply: (input: Value) => Supply) {
    this.#writer = writer;
    this.#routine = routine;
    this.#registers = new Registers(writer, lanes);
    this.#supplies = new Map([...suppliedTo(routine)].map((given) => [given, supply(given)]));
    const varying = [...this.#supplies].filter(([, { varying }]) => varying);
    const steps = new Map<Value, number>();
    for (const [given, { step }] of varying)
      if (step !== undefined) steps.set(given, typeof step === 'number' ? step : NaN);
    this.#divergence =
      lanes === 1
        ? NO_DIVERGENCE
        : findDivergence(
            routine,
            varying.map(([given]) => given),
            steps,
          );
    this.#lines = new Lines(this.#registers, this.#divergence.lines);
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
    const registers = this.#registers;
    if (registers.has(value)) return registers.of(value);
    if (this.#lines.isLine(value)) registers.bind(value, this.#lines.asVectors(this.#line(value)));
    else {
      const { varying, parts, home } = this.#supplies.get(value)!;
      registers.bind(value, registers.define(home ?? homeIn(this.#top), value.type, varying, parts));
    }
    return registers.of(value);
  }

  /** `value` is a line, or the same in every lane. */
  #line(value: Value): Line {
    const lines = this.#lines;
    if (!lines.isLine(value)) return lines.flat(this.#get(value));
    if (!lines.of(value)) {
      const { parts, step, home } = this.#supplies.get(value)!;
      lines.define(value, home ?? homeIn(this.#top), parts[0], step as Code);
    }
    return lines.of(value)!;
  }

  #step(step: Step, code: Code[]): void {
    if (step.kind === 'value') this.#value(step, code);
    else if (step.kind === 'check') this.#check(step, code);
    else if (step.kind === 'branch') this.#branch(step, code);
    else if (step.kind === 'block') this.#block(step, code);
    else if (step.kind === 'loop') this.#loop(step, code);
    else if (step.kind === 'store') this.#store(step, code);
    else this.#call(step, code);
  }

  #sequence(
    { steps, exit }: Sequence,
    loop?: { carried: readonly Value[]; repeat: (values: Bundle[]) => Code },
  ): Code {
    const code: Code[] = [];
    for (const step of steps) this.#step(step, code);
    const values = this.#sent(
      exit.kind === 'leave' ? exit.target.results : (loop?.carried ?? []),
      exit.values,
    );
    code.push(
      exit.kind === 'leave'
        ? this.#leave(exit, values)
        : exit.kind === 'repeat'
          ? loop!.repeat(values)
          : unreachable,
    );
    return code;
  }

  #value(value: Value, code: Code[]): void {
    const registers = this.#registers;
    const widened = value.op === 'convert' && this.#supplies.get(value.args[0])?.asFloat64;
    if (widened && value.type === 'f64')
      return registers.bind(value, registers.define(homeIn(code), 'f64', true, widened));
    if (value.op === 'allocate') return this.#allocate(value, code);
    if (this.#lines.isLine(value))
      return this.#lines.compute(
        value,
        value.args.map((arg) => this.#line(arg)),
        code,
      );
    if (value.op === 'load' && this.#lines.isLine(value.args[0])) {
      const parts = loadLine(this.#writer, value.access!, this.#line(value.args[0]), registers.lanes, code);
      return registers.bind(value, registers.define(homeIn(code), value.type, true, parts));
    }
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
    if (value.op === 'load') return loadScalar(value.access!.scalar, args[0], value.access!.offset);
    return value.op === 'host'
      ? this.#writer.module.callMath(value.name!, args)
      : scalarOperation(value, args);
  }

  #vector(value: Value, args: Bundle[], width: Width, home: Home): readonly Code[] {
    const registers = this.#registers;
    if (value.op === 'load') {
      // Inactive lanes may hold any address, so they read address 0.
      const addresses = registers.define(home, 'i32', true, this.#whereActive(args[0].parts, 4));
      const { scalar, offset } = value.access!;
      return gather(scalar, registers.lanes, (lane) => plus(laneOf(addresses, lane), offset));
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

  /** `parts` in the active lanes, and `others` in the rest. */
  #blend(
    parts: readonly Code[],
    others: () => readonly Code[],
    { type }: Value,
    code: Code[],
  ): readonly Code[] {
    if (!this.#mask) return parts;
    const mask = resizeMask(this.#mask.parts, this.#maskWidth, widthOf(type));
    const blended = others().map((other, i) => v128.bitselect(parts[i], other, mask[i]));
    return this.#registers.define(homeIn(code), type, true, blended).parts;
  }

  #store({ args: [address, value], access }: Store, code: Code[]): void {
    const { scalar, offset } = access;
    const writer = this.#writer;
    const registers = this.#registers;
    const stored = this.#get(value);
    if (this.#lines.isLine(address)) {
      const line = this.#line(address);
      const before = (): Code[] => loadLine(writer, access, line, registers.lanes, code);
      return void code.push(
        storeLine(
          writer,
          access,
          line,
          this.#blend(registers.vectors(stored), before, value, code),
          registers.lanes,
          code,
        ),
      );
    }
    const target = this.#get(address);
    if (!target.varying && !stored.varying)
      return void code.push(storeScalar(scalar, target.parts[0], stored.parts[0], offset));
    // Inactive lanes write to the fault's report, which is free until the chunk ends with one.
    const wanted = registers.vectors(target);
    const nowhere = (): Code[] =>
      wanted.map(() => i32x4.splat(i32.add(writer.thread, ThreadRecord.fault - offset)));
    const addresses = { ...target, varying: true, parts: this.#blend(wanted, nowhere, address, code) };
    code.push(scatter(scalar, registers.vectors(stored), (lane) => plus(laneOf(addresses, lane), offset)));
  }

  #allocate(value: Value, code: Code[]): void {
    const registers = this.#registers;
    const length = this.#get(value.args[0]);
    const active = length.varying
      ? registers.define(homeIn(code), 'i32', true, this.#whereActive(length.parts, 4))
      : length;
    const lengths = range(length.varying ? registers.lanes : 1).map((lane) => laneOf(active, lane));
    const copies = Math.max(registers.lanes, Number(value.args[1].constant ?? 1));
    const [address, bytes] = allocateInArena(this.#writer, value, lengths, copies, code);
    if (registers.lanes > 1) this.#lines.define(value, homeIn(code), address, bytes);
    else registers.bind(value, registers.define(homeIn(code), 'i32', false, [address]));
  }

  #call(step: Call, code: Code[]): void {
    const writer = this.#writer;
    const registers = this.#registers;
    const args = step.args.map((arg) => this.#get(arg));
    const inLane = (lane: number): Code[] => args.map((arg) => laneOf(arg, lane));
    const define = (parts: (type: Type, i: number) => Code[], varying = false): void =>
      step.results.forEach((result, i) =>
        registers.bind(result, registers.define(homeIn(code), result.type, varying, parts(result.type, i))),
      );
    if (step.lockstep) {
      const results = callInLockstep(emitRoutine, writer, step, inLane(0), code);
      return define((_, i) => [results[i]]);
    }
    const varying = registers.lanes > 1 && (args.some((arg) => arg.varying) || isPerLane(step));
    const byLane = range(varying ? registers.lanes : 1).map((lane) => {
      const results = step.results.map(({ type }) => writer.fn.local(scalarTypeOf(type)));
      const call = callScalar(emitRoutine, writer, step.callee, inLane(lane), results);
      code.push(varying && this.#mask ? when(laneOf(this.#mask, lane), call) : call);
      return results;
    });
    const laneValue = (type: Type, scalar: Code): Code => (type === 'bool' ? i32.sub(0, scalar) : scalar);
    define(
      (type, i) =>
        varying
          ? fromLanes(type, registers.lanes, (lane) => laneValue(type, byLane[lane][i]))
          : [byLane[0][i]],
      varying,
    );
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
    const { divergent } = this.#divergence;
    const registers = this.#registers;
    const hoisted = this.#outerHomeOf(step);
    const after: Home = hoisted ?? { code: [], depth: Depth.element };
    // Results and masks change only as lanes leave, so they leave the registers to a loop's own work.
    const parks = divergent.has(step) && hasBusyLoop(step);
    const results = this.#receivers(step.results, after, parks);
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
    const writer = this.#writer;
    const carried = this.#receivers(step.carried, top);
    const initial = this.#sent(step.carried, step.initial);
    const free = step.freesEachRound ? arenaTop(writer).set(writer.fn.hold(code, arenaTop(writer))) : [];
    const poll = (): Code => (step.isShort ? [] : writer.poll());
    code.push(
      registers.assign(carried, initial),
      loop((start) => [
        top.code,
        this.#sequence(step.body, {
          carried: step.carried,
          repeat: (next) => [registers.assign(carried, next), free, poll(), br(start)],
        }),
      ]),
    );
  }

  /** The variables of a block's results, or of a loop's carried values. */
  #receivers(values: readonly Value[], home: Home, parks = false): Variable[] {
    return values.flatMap((value) => {
      if (this.#lines.isLine(value)) return this.#lines.variablesFor(value, home);
      const width = value.type === 'bool' ? this.#maskWidth : widthOf(value.type);
      const variable = this.#registers.variable(
        home,
        value.type,
        this.#divergence.varying.has(value),
        width,
        parks,
      );
      this.#registers.bind(value, variable);
      return [variable];
    });
  }

  /** What the variables of `targets` get for `values`. */
  #sent(targets: readonly Value[], values: readonly Value[]): Bundle[] {
    return values.flatMap((value, i) =>
      this.#lines.isLine(targets[i]) ? this.#lines.sentTo(targets[i], this.#line(value)) : [this.#get(value)],
    );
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
