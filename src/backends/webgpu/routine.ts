/** A routine as a WGSL function. It is printed from its last step back, so that values that nothing reads are left out. */
import { bytesOf } from '../../array/scalars.js';
import { KernelError } from '../../errors.js';
import { someStep, type Block, type Loop, type Routine, type Sequence, type Step } from '../../ir/ir.js';
import type { Type, Value } from '../../ir/ir.js';
import { converted, expressionOf, literal, TYPE_OF, type Operands } from './expressions.js';
import { COUNTER_LIMIT, Precision, type Holder } from './precision.js';
import type { ShaderWriter } from './shader-writer.js';
import { OwnFault, SCRATCH_BYTES } from './spec.js';
import type { Uniforms } from './uniforms.js';

/** How a value is held between routines. */
export const holderFor = (type: Type): Holder => (type === 'f64' ? 'wide' : type);

export const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

/** A block or a loop that is being printed. */
interface Frame {
  readonly step: Block | Loop;
  /** Set if a `leave` from a frame inside it ends it. */
  isTarget: boolean;
  /** Set if a `leave` passes through it. */
  isCrossed: boolean;
}

export class RoutineWriter implements Operands {
  readonly precision: Precision;
  readonly uniforms: Uniforms;
  readonly exactFunction: Operands['exactFunction'];
  readonly #shader: ShaderWriter;
  readonly #routine: Routine;
  readonly #giveUp: string;
  /** Numbers of its own keep the text the same from one trace to the next. */
  readonly #names = new Map<Step, string>();
  /** The names of the constants and inputs, by their expressions. */
  readonly #givens = new Map<string, string>();
  /** A value is converted where it is made, and so once, and outside the loops that read it. */
  readonly #copies = new Map<Value, Set<Holder>>();
  readonly #frames: Frame[] = [];

  constructor(shader: ShaderWriter, routine: Routine, parameters: readonly Value[], mayCallExactly: boolean) {
    this.#shader = shader;
    this.#routine = routine;
    this.uniforms = shader.uniforms;
    this.exactFunction = shader.exactFunction.bind(shader);
    this.precision = new Precision(routine, shader, mayCallExactly);
    this.#giveUp = `return ${shader.resultType(routine)}();`;
    parameters.forEach((parameter, i) => this.#names.set(parameter, `p${i}`));
  }

  body(): string[] {
    const { steps, outputs } = this.#routine;
    const results = outputs.map((output) => this.read(output, holderFor(output.type)));
    const lines = this.#steps(steps, [
      `return ${this.#shader.resultType(this.#routine)}(${results.join(', ')});`,
    ]);
    // As `let`s, constants make no constant expression, in which an overflow or a long shift would be an error.
    const givens = [...this.#givens].map(([expression, name]) => `let ${name} = ${expression};`);
    return [...givens, 'var leaving = 0;', ...lines];
  }

  readonly read = (value: Value, holder = this.precision.holderOf(value)): string => {
    const own = this.precision.holderOf(value);
    if (value.op === 'const') return this.#given(literal(holder, value.constant!));
    if (value.op === 'interleave') return this.#given(literal('i32', 1));
    if (this.uniforms.has(value)) return this.#given(this.uniforms.read(value, holder));
    if (value.op === 'input') {
      const input = this.#given(this.#shader.input(value));
      return holder === own ? input : this.#given(converted(input, own, holder));
    }
    const name = this.#name(value);
    if (holder === own || ['parameter', 'result', 'carried'].includes(value.op))
      return converted(name, own, holder);
    this.#copies.set(value, (this.#copies.get(value) ?? new Set<Holder>()).add(holder));
    return `${name}_${holder}`;
  };

  #given(expression: string): string {
    if (!this.#givens.has(expression)) this.#givens.set(expression, `k${this.#givens.size}`);
    return this.#givens.get(expression)!;
  }

  #name(value: Step): string {
    if (!this.#names.has(value)) this.#names.set(value, `v${this.#names.size}`);
    return this.#names.get(value)!;
  }

  #steps(steps: readonly Step[], ending: readonly string[]): string[] {
    const printed = steps.toReversed().map((step) => this.#step(step));
    return [...printed.reverse().flat(), ...ending];
  }

  #sequence({ steps, exit }: Sequence): string[] {
    if (exit.kind === 'unreachable') return indented(this.#steps(steps, [this.#giveUp]));
    if (exit.kind === 'repeat') {
      const { carried } = this.#frames.at(-1)!.step as Loop;
      const next = carried.map((variable, i) => this.read(exit.values[i], this.precision.holderOf(variable)));
      const ending = [
        ...next.map((expression, i) => `let next${i} = ${expression};`),
        ...carried.map((variable, i) => `${this.#name(variable)} = next${i};`),
      ];
      return indented(this.#steps(steps, ending));
    }
    const ending = exit.target.results.map(
      (result, i) => `${this.#name(result)} = ${this.read(exit.values[i], this.precision.holderOf(result))};`,
    );
    // WGSL's `break` has no label, so a variable says how far to go.
    const depth = this.#frames.findIndex(({ step }) => step === exit.target);
    const crossed = this.#frames.slice(depth + 1);
    for (const frame of crossed) frame.isCrossed = true;
    if (crossed.length > 0) {
      this.#frames[depth].isTarget = true;
      ending.push(`leaving = ${depth + 1};`);
    }
    return indented(this.#steps(steps, [...ending, 'break;']));
  }

  #step(step: Step): string[] {
    switch (step.kind) {
      case 'value':
        return this.#names.has(step) ? [...this.#value(step), ...this.#conversions(step)] : [];
      case 'branch':
        return [`if (${this.read(step.condition)}) {`, ...this.#sequence(step.body), '}'];
      case 'block':
      case 'loop':
        return this.#frame(step);
      case 'check':
        return this.#check(
          this.read(step.failed),
          step.fault,
          step.details.map((detail) => converted(this.read(detail), this.precision.holderOf(detail), 'wide')),
        );
      case 'store': {
        const [address, value] = step.args;
        return [
          this.#shader.memory.storeAt(
            step.access,
            this.read(address),
            this.read(value, holderFor(value.type)),
          ),
        ];
      }
      case 'call': {
        const args = step.args.map((arg) => this.read(arg, holderFor(arg.type)));
        const all = this.#name(step);
        return [
          `let ${all} = ${this.#shader.functionFor(step.callee)}(${args.join(', ')});`,
          `if (hasFailed) { ${this.#giveUp} }`,
          ...step.results.map((result, i) => `let ${this.#name(result)} = ${all}.r${i};`),
        ];
      }
    }
  }

  #value(value: Value): string[] {
    const name = this.#name(value);
    const [first, second] = value.args;
    if (value.op === 'load')
      return [`let ${name} = ${this.#shader.memory.loadAt(value.access!, this.read(first))};`];
    if (value.op === 'checked') {
      const kept = this.read(first, this.precision.holderOf(value));
      return [...this.#check(this.read(second), value.fault!, []), `let ${name} = ${kept};`];
    }
    if (value.op === 'allocate') {
      const [length, bytes] = [`u32(${this.read(first)})`, bytesOf(value.access!.scalar)];
      return [
        ...this.#check(`${length} > (${SCRATCH_BYTES}u - top) / ${bytes}u`, OwnFault.scratch, []),
        `let ${name} = i32(top);`,
        `top += (${length} * ${bytes}u + 7u) & ~7u;`,
      ];
    }
    const line = `let ${name} = ${expressionOf(value, this)};`;
    const steps = this.precision.isCounter(value) && value.op !== 'select';
    return steps ? [line, ...this.#check(`abs(${name}) > ${COUNTER_LIMIT}`, OwnFault.counter, [])] : [line];
  }

  #conversions(value: Value): string[] {
    const [name, own] = [this.#name(value), this.precision.holderOf(value)];
    return [...(this.#copies.get(value) ?? [])].map(
      (holder) => `let ${name}_${holder} = ${converted(name, own, holder)};`,
    );
  }

  #check(failed: string, fault: number, details: readonly string[]): string[] {
    return [`if (${failed}) {`, ...indented([...this.#shader.fail(fault, details), this.#giveUp]), '}'];
  }

  #frame(step: Block | Loop): string[] {
    const frame = { step, isTarget: false, isCrossed: false };
    const depth = this.#frames.push(frame);
    const body = this.#sequence(step.body);
    this.#frames.pop();
    const declare = (variable: Value, initial?: Value): string => {
      const holder = this.precision.holderOf(variable);
      const start = initial ? this.read(initial, holder) : `${TYPE_OF[holder]}()`;
      return `var ${this.#name(variable)} = ${start};`;
    };
    const lines: string[] = [];
    if (step.kind === 'block') {
      lines.push(...step.results.map((result) => declare(result)), 'switch 0 { default {', ...body, '} }');
    } else {
      if (!frame.isCrossed && !someStep(step.body.steps, ({ kind }) => kind === 'check'))
        throw new KernelError(
          'NOT_ON_GPU',
          'This kernel has a loop that never ends, which a GPU cannot be stopped in.',
        );
      lines.push(...step.carried.map((variable, i) => declare(variable, step.initial[i])));
      if (!step.freesEachRound) lines.push('loop {', ...body, '}');
      else lines.push(`{ let mark${depth} = top; loop {`, `  top = mark${depth};`, ...body, '} }');
    }
    if (frame.isTarget) lines.push(`if (leaving == ${depth}) { leaving = 0; }`);
    if (frame.isCrossed) lines.push('if (leaving != 0) { break; }');
    return lines;
  }
}
