/** The code of steps that do not branch: values, stores, calls and checks, in the active lanes. */
import { range } from '../../../array/shape.js';
import { findDivergence, isPerLane, NO_DIVERGENCE, type Divergence } from '../../../ir/divergence.js';
import {
  forEachStep,
  isSpeculable,
  suppliedTo,
  valuesReadBy,
  widthOf,
  type Call,
  type Check,
  type Routine,
  type Store,
  type Type,
  type Value,
  type Width,
} from '../../../ir/ir.js';
import { wrappedFrom } from '../../../ir/rounding.js';
import { ThreadRecord } from '../../../pool/contract.js';
import { when, type Code } from '../encode/code.js';
import { i32, v128 } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';
import { allocateInArena, loadLine, storeLine } from './buffers.js';
import { callInLockstep, callScalar, type EmitRoutine } from './calls.js';
import { outerHome } from './hoisting.js';
import { anyLane, scalarTypeOf, type Bundle, type Home } from './lanes.js';
import { Lines, type Line } from './lines.js';
import { loadScalar, storeScalar } from './memory.js';
import { highWordsOf, isShift, scalarOperation, vectorOperation } from './operations.js';
import { homeIn, Registers, type Supply, type Variable } from './registers.js';
import type { Simd } from './simd.js';

const plus = (address: Code, offset: number): Code => (offset === 0 ? address : i32.add(address, offset));

/** The values that more than a fault's report reads. */
function computedWith({ steps, outputs }: Routine): Set<Value> {
  const read = new Set(outputs);
  forEachStep(steps, (step) => {
    for (const value of step.kind === 'check' ? [step.failed] : valuesReadBy(step)) read.add(value);
  });
  return read;
}

export class StepWriter {
  protected readonly writer: FunctionWriter;
  protected readonly routine: Routine;
  protected readonly registers: Registers;
  protected readonly simd: Simd;
  protected readonly divergence: Divergence;
  protected readonly lines: Lines;
  protected readonly maskWidth: Width;
  /** The active lanes, inside a divergent block. Outside one, all are. */
  protected mask: Variable | undefined;
  /** Just before the outermost step that is being emitted. */
  protected top: Code[] = [];
  readonly #supplies: Map<Value, Supply>;
  readonly #emitCallee: EmitRoutine;
  #computedWith: Set<Value> | undefined;

  constructor(
    writer: FunctionWriter,
    routine: Routine,
    lanes: number,
    supply: (input: Value) => Supply,
    emitCallee: EmitRoutine,
  ) {
    this.#emitCallee = emitCallee;
    this.writer = writer;
    this.routine = routine;
    this.registers = new Registers(writer, lanes);
    this.simd = this.registers.simd;
    this.#supplies = new Map([...suppliedTo(routine)].map((given) => [given, supply(given)]));
    const varying = [...this.#supplies].filter(([, { varying }]) => varying);
    const steps = new Map<Value, number>();
    for (const [given, { step }] of varying)
      if (step !== undefined) steps.set(given, typeof step === 'number' ? step : NaN);
    this.divergence =
      lanes === 1
        ? NO_DIVERGENCE
        : findDivergence(
            routine,
            varying.map(([given]) => given),
            steps,
          );
    this.lines = new Lines(this.registers, this.divergence.lines);
    const numbers = [...this.divergence.varying].filter(({ type }) => type !== 'bool');
    this.maskWidth = 2 * numbers.filter(({ type }) => widthOf(type) === 8).length > numbers.length ? 8 : 4;
  }

  protected get(value: Value): Bundle {
    const { registers } = this;
    if (registers.has(value)) return registers.of(value);
    if (this.lines.isLine(value)) registers.bind(value, this.lines.asVectors(this.line(value)));
    else {
      const { varying, parts, home } = this.#supplies.get(value)!;
      registers.bind(value, registers.define(home ?? homeIn(this.top), value.type, varying, parts));
    }
    return registers.of(value);
  }

  /** `value` is a line, or the same in every lane. */
  protected line(value: Value): Line {
    const { lines } = this;
    if (!lines.isLine(value)) return lines.flat(this.get(value));
    if (!lines.of(value)) {
      const { parts, step, home } = this.#supplies.get(value)!;
      lines.define(value, home ?? homeIn(this.top), parts[0], step as Code);
    }
    return lines.of(value)!;
  }

  protected value(value: Value, code: Code[]): void {
    const { registers } = this;
    const widened = value.op === 'convert' && this.#supplies.get(value.args[0])?.asFloat64;
    if (widened && value.type === 'f64')
      return registers.bind(value, registers.define(homeIn(code), 'f64', true, widened));
    if (value.op === 'allocate') return this.#allocate(value, code);
    if (this.lines.isLine(value))
      return this.lines.compute(
        value,
        value.args.map((arg) => this.line(arg)),
        code,
      );
    if (value.op === 'load' && this.lines.isLine(value.args[0])) {
      const parts = loadLine(this.writer, value.access!, this.line(value.args[0]), registers.lanes, code);
      return registers.bind(value, registers.define(homeIn(code), value.type, true, parts));
    }
    const args = value.args.map((arg) => this.get(arg));
    if (value.op === 'checked') {
      this.check({ kind: 'check', failed: value.args[1], fault: value.fault!, details: [] }, code);
      return registers.bind(value, args[0]);
    }
    const home = (isSpeculable(value) && outerHome(args)) || homeIn(code);
    const unwrapped = this.writer.native && wrappedFrom(value);
    if (unwrapped) {
      // The steps in between are left to the C compiler to drop.
      const { varying, parts } = this.get(unwrapped);
      if (varying === this.divergence.varying.has(value)) {
        const wrapped = this.writer.simd(varying ? registers.lanes : 1).wrapToInt32!(parts);
        return registers.bind(value, registers.define(home, 'i32', varying, wrapped));
      }
    }
    if (!this.divergence.varying.has(value)) {
      const scalars = args.map(({ parts }) => parts[0]);
      const parts = [this.#scalar(value, scalars)];
      // An index is converted for a fault's report only once its check has failed.
      if (value.op === 'convert' && !(this.#computedWith ??= computedWith(this.routine)).has(value))
        return registers.bind(value, {
          type: value.type,
          varying: false,
          width: widthOf(value.type),
          parts,
          home,
        });
      return registers.bind(value, registers.define(home, value.type, false, parts));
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
      ? this.writer.module.callMath(value.name!, args)
      : scalarOperation(value, args);
  }

  #vector(value: Value, args: Bundle[], width: Width, home: Home): readonly Code[] {
    const { registers } = this;
    if (value.op === 'load') {
      // Inactive lanes may hold any address, so they read address 0.
      const addresses = registers.define(home, 'i32', true, this.whereActive(args[0].parts, 4));
      const { scalar, offset } = value.access!;
      return this.simd.gather(scalar, (lane) => plus(this.simd.laneOf(addresses, lane), offset));
    }
    const shifted = highWordsOf(value);
    if (shifted) return this.simd.highWords(this.get(shifted).parts);
    const hasCount = isShift(value.op);
    const operands = (): (readonly Code[])[] =>
      args.map((arg, i) =>
        hasCount && i === 1 ? arg.parts : registers.vectors(arg, arg.type === 'bool' ? width : arg.width),
      );
    const parts =
      value.op === 'host' || (hasCount && args[1].varying)
        ? undefined
        : vectorOperation(this.simd, value, operands());
    return (
      parts ??
      this.simd.fromLanes(value.type, (lane) =>
        this.#scalar(
          value,
          args.map((arg) => this.simd.laneOf(arg, lane)),
        ),
      )
    );
  }

  protected whereActive(parts: readonly Code[], width: Width): readonly Code[] {
    if (!this.mask) return parts;
    const mask = this.simd.resizeMask(this.mask.parts, this.maskWidth, width);
    return parts.map((part, i) => v128.and(part, mask[i]));
  }

  /** `parts` in the active lanes, and `others` in the rest. */
  #blend(
    parts: readonly Code[],
    others: () => readonly Code[],
    { type }: Value,
    code: Code[],
  ): readonly Code[] {
    if (!this.mask) return parts;
    const mask = this.simd.resizeMask(this.mask.parts, this.maskWidth, widthOf(type));
    const blended = others().map((other, i) => v128.bitselect(parts[i], other, mask[i]));
    return this.registers.define(homeIn(code), type, true, blended).parts;
  }

  protected store({ args: [address, value], access }: Store, code: Code[]): void {
    const { scalar, offset } = access;
    const { writer } = this;
    const { registers } = this;
    const stored = this.get(value);
    if (this.lines.isLine(address)) {
      const line = this.line(address);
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
    const target = this.get(address);
    if (!target.varying && !stored.varying)
      return void code.push(storeScalar(scalar, target.parts[0], stored.parts[0], offset));
    // Inactive lanes write to the fault's report, which is free until the chunk ends with one.
    const wanted = registers.vectors(target);
    const nowhere = (): Code[] =>
      wanted.map(() => this.simd.splat('i32', i32.add(writer.thread, ThreadRecord.fault - offset)));
    const addresses = { ...target, varying: true, parts: this.#blend(wanted, nowhere, address, code) };
    code.push(
      this.simd.scatter(scalar, registers.vectors(stored), (lane) =>
        plus(this.simd.laneOf(addresses, lane), offset),
      ),
    );
  }

  #allocate(value: Value, code: Code[]): void {
    const { registers } = this;
    const length = this.get(value.args[0]);
    const active = length.varying
      ? registers.define(homeIn(code), 'i32', true, this.whereActive(length.parts, 4))
      : length;
    const lengths = range(length.varying ? registers.lanes : 1).map((lane) => this.simd.laneOf(active, lane));
    const copies = Math.max(registers.lanes, Number(value.args[1].constant ?? 1));
    const [address, bytes] = allocateInArena(this.writer, value, lengths, copies, code);
    if (registers.lanes > 1) this.lines.define(value, homeIn(code), address, bytes);
    else registers.bind(value, registers.define(homeIn(code), 'i32', false, [address]));
  }

  protected call(step: Call, code: Code[]): void {
    const { writer } = this;
    const { registers } = this;
    const args = step.args.map((arg) => this.get(arg));
    const inLane = (lane: number): Code[] => args.map((arg) => this.simd.laneOf(arg, lane));
    const define = (parts: (type: Type, i: number) => Code[], varying = false): void =>
      step.results.forEach((result, i) =>
        registers.bind(result, registers.define(homeIn(code), result.type, varying, parts(result.type, i))),
      );
    if (step.lockstep) {
      const results = callInLockstep(this.#emitCallee, writer, step, inLane(0), code);
      return define((_, i) => [results[i]]);
    }
    const varying = registers.lanes > 1 && (args.some((arg) => arg.varying) || isPerLane(step));
    const byLane = range(varying ? registers.lanes : 1).map((lane) => {
      const results = step.results.map(({ type }) => writer.fn.local(scalarTypeOf(type)));
      const call = callScalar(this.#emitCallee, writer, step.callee, inLane(lane), results);
      code.push(varying && this.mask ? when(this.simd.laneOf(this.mask, lane), call) : call);
      return results;
    });
    const laneValue = (type: Type, scalar: Code): Code => (type === 'bool' ? i32.sub(0, scalar) : scalar);
    define(
      (type, i) =>
        varying ? this.simd.fromLanes(type, (lane) => laneValue(type, byLane[lane][i])) : [byLane[0][i]],
      varying,
    );
  }

  protected check({ failed, fault, details }: Check, code: Code[]): void {
    const condition = this.get(failed);
    const numbers = details.map((detail) => this.get(detail));
    const report = (lane: number): Code =>
      this.writer.fail(
        fault,
        numbers.map((number) => this.simd.laneOf(number, lane)),
      );
    if (!condition.varying && !numbers.some(({ varying }) => varying))
      return void code.push(this.writer.rarely(condition.parts[0], report(0)));
    const { width } = condition;
    const active = this.whereActive(this.registers.vectors(condition), width);
    const lanes = this.registers.define(homeIn(code), 'bool', true, active, width);
    code.push(
      this.writer.rarely(
        anyLane(lanes.parts),
        range(this.registers.lanes).map((lane) => when(this.simd.laneOf(lanes, lane), report(lane))),
      ),
    );
  }
}
