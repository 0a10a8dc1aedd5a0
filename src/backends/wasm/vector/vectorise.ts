/**
 * Turns a routine for one element into code for several at once.
 *
 * A value that is the same in every lane stays scalar, and moves out of the loops that it does not depend on.
 * With no varying input, the result is the plain scalar code. Where lanes take different paths, a mask says which
 * are active; code runs only while at least one is.
 */
import { hasBusyLoop, hasEscape } from '../../../ir/divergence.js';
import {
  widthOf,
  type Block,
  type Branch,
  type Leave,
  type Loop,
  type Routine,
  type Sequence,
  type Step,
  type Value,
} from '../../../ir/ir.js';
import { block, br, brIf, loop, unreachable, when, type Code, type Label } from '../encode/code.js';
import { i32, v128 } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';
import { arenaTop } from './buffers.js';
import { stepsByParts, writeByParts, type Surroundings, type VectorStep } from './by-parts.js';
import { neededToHoist, outerHome } from './hoisting.js';
import { anyLane, Depth, type Bundle, type Home } from './lanes.js';
import { homeIn, type Supply, type Variable } from './registers.js';
import { StepWriter } from './step-writer.js';

/** Appends the routine's code to `code`, and returns its outputs: as vectors, or as scalars if `lanes` is 1. */
export function emitRoutine(
  writer: FunctionWriter,
  routine: Routine,
  lanes: number,
  code: Code[],
  supply: (input: Value) => Supply,
): (readonly Code[])[] {
  return new Vectoriser(writer, routine, lanes, supply, emitRoutine).emit(code);
}

interface OpenBlock {
  readonly end: Label;
  readonly results: readonly Variable[];
  /** The lanes that have left to this block, where some may never. */
  readonly arrived?: Variable;
}

class Vectoriser extends StepWriter {
  readonly #blocks = new Map<Block, OpenBlock>();
  /** Where to go when no lane is left: the next place at which others are waiting. */
  #rendezvous: Label = {};

  emit(code: Code[]): (readonly Code[])[] {
    for (const step of this.routine.steps) {
      code.push((this.top = []));
      this.#step(step, code);
    }
    code.push((this.top = []));
    const outputs = this.routine.outputs.map((output) => this.get(output));
    return outputs.map((bundle) =>
      this.registers.lanes === 1 ? bundle.parts : this.registers.vectors(bundle, widthOf(bundle.type)),
    );
  }

  #step(step: Step, code: Code[]): void {
    if (step.kind === 'value') this.value(step, code);
    else if (step.kind === 'check') this.check(step, code);
    else if (step.kind === 'branch') this.#branch(step, code);
    else if (step.kind === 'block') this.#block(step, code);
    else if (step.kind === 'loop') this.#loop(step, code);
    else if (step.kind === 'store') this.store(step, code);
    else this.call(step, code);
  }

  #sequence(
    { steps, exit }: Sequence,
    loop?: { carried: readonly Value[]; repeat: (values: Bundle[]) => Code },
  ): Code {
    const code: Code[] = [];
    const byParts = loop && !this.mask ? stepsByParts(steps, this.divergence, this.simd) : [];
    const deferred = new Set<Step>(byParts);
    for (const step of steps) if (!deferred.has(step)) this.#step(step, code);
    if (byParts.length > 0) this.#writeByParts(byParts, code);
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

  #writeByParts(steps: readonly VectorStep[], code: Code[]): void {
    const { registers } = this;
    const outside: Surroundings = {
      vectors: (value) => registers.vectors(this.get(value)),
      line: (address) => this.line(address),
    };
    const made = writeByParts(this.writer, steps, registers.lanes, outside, code);
    const home = homeIn(code);
    for (const [value, parts] of made)
      registers.bind(value, { type: value.type, varying: true, width: widthOf(value.type), parts, home });
  }

  #branch({ condition, body }: Branch, code: Code[]): void {
    const test = this.get(condition);
    // Outside every divergent block, a varying branch holds a path that never ends.
    const mask = this.mask;
    if (!test.varying) return void code.push(when(test.parts[0], this.#sequence(body)));
    const { registers } = this;
    const lanes = this.whereActive(registers.vectors(test, this.maskWidth), this.maskWidth);
    const taken = registers.define(homeIn(code), 'bool', true, lanes, this.maskWidth);
    const inner: Code[] = [];
    const active = mask?.parts ?? lanes.map(() => this.#everyLane(true));
    const others = registers.define(
      homeIn(inner),
      'bool',
      true,
      active.map((part, i) => v128.andnot(part, taken.parts[i])),
      this.maskWidth,
    );
    this.mask ??= this.#newMask(inner);
    inner.push(
      registers.assign([this.mask], [taken]),
      this.#untilRendezvous(() => this.#sequence(body)),
    );
    this.mask = mask;
    if (mask) inner.push(registers.assign([mask], [others]), this.#skipIfNoLanes(mask));
    code.push(when(anyLane(taken.parts), inner));
  }

  #block(step: Block, code: Code[]): void {
    const { divergent } = this.divergence;
    const { registers } = this;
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

    const outer = this.mask;
    const escapes = outer !== undefined && hasEscape(step);
    const resumed = outer && this.#newMask(code, escapes ? this.#everyLane(false) : outer);
    this.mask ??= this.#newMask(code, this.#everyLane(true), parks);
    code.push(
      results.map(({ type, width, parts }) =>
        parts.map((part) => part.set(this.simd.constant(type, type === 'i64' ? 0n : 0, width))),
      ),
    );
    code.push(this.#untilRendezvous((end) => open(end, escapes ? resumed : undefined)));
    this.mask = outer;
    if (outer) code.push(registers.assign([outer], [resumed!]), escapes ? this.#skipIfNoLanes(outer) : []);
    code.push(after.code);
  }

  /** Gives all lanes the usual results, then mends the rare ones. The usual path keeps no mask and blends nothing. */
  #patch(step: Block, { condition, body }: Branch, results: Variable[]): Code {
    const { registers } = this;
    const outer = this.mask;
    const usual = step.body.exit.values.map((value) => this.get(value));
    const test = this.get(condition);
    const lanes = this.whereActive(registers.vectors(test), test.width);
    const resized = this.simd.resizeMask(lanes, test.width, this.maskWidth);
    const rare: Code[] = [];
    this.mask = this.#newMask(rare);
    rare.push(
      this.mask.parts.map((part, i) => part.set(resized[i])),
      this.#untilRendezvous((end) => (this.#blocks.set(step, { end, results }), this.#sequence(body))),
    );
    this.mask = outer;
    return [registers.assign(results, usual), this.writer.rarely(anyLane(lanes), rare)];
  }

  #leave({ target }: Leave, values: Bundle[]): Code {
    const { end, results, arrived } = this.#blocks.get(target)!;
    if (!this.divergence.divergent.has(target)) return [this.registers.assign(results, values), br(end)];
    const mask = this.mask!.parts;
    const keep = (result: Variable, i: number): Code => {
      const lanes = this.simd.resizeMask(mask, this.maskWidth, result.width);
      const parts = this.registers.vectors(values[i], result.width);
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
    const { registers } = this;
    const top: Home = { code: [], depth: Depth.element };
    const { writer } = this;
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
      if (this.lines.isLine(value)) return this.lines.variablesFor(value, home);
      const width = value.type === 'bool' ? this.maskWidth : widthOf(value.type);
      const variable = this.registers.variable(
        home,
        value.type,
        this.divergence.varying.has(value),
        width,
        parks,
      );
      this.registers.bind(value, variable);
      return [variable];
    });
  }

  /** What the variables of `targets` get for `values`. */
  #sent(targets: readonly Value[], values: readonly Value[]): Bundle[] {
    return values.flatMap((value, i) =>
      this.lines.isLine(targets[i]) ? this.lines.sentTo(targets[i], this.line(value)) : [this.get(value)],
    );
  }

  #everyLane(isActive: boolean): Code {
    return this.simd.constant('bool', isActive, this.maskWidth);
  }

  #newMask(code: Code[], initial?: Code | Variable, parks = false): Variable {
    const mask = this.registers.variable(homeIn(code), 'bool', true, this.maskWidth, parks);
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
    if (!needed || needed.some((value) => this.divergence.varying.has(value))) return undefined;
    return outerHome(needed.map((value) => this.get(value)));
  }
}
