/** The IR as text. Values are numbered in the order in which they appear, so equal routines print alike. */
import type { Access, Block, Func, Routine, Sequence, Step, Value } from './ir.js';

const INDENT = '  ';

export function printRoutine(routine: Routine): string {
  const functions = new Map<Func, string>();
  const lines = new Printer(functions).routine(routine);
  for (const [callee, name] of functions) {
    const printer = new Printer(functions);
    lines.push(`function ${name}(${printer.declared(callee.parameters)}) {`);
    lines.push(...printer.routine(callee.routine).map((line) => INDENT + line), '}');
  }
  return lines.join('\n');
}

function constantText({ type, constant }: Value): string {
  const text = Object.is(constant, -0) ? '-0' : String(constant);
  return type === 'bool' || type === 'i32' ? text : `${text}:${type}`;
}

const buffersText = ({ scalar, buffers }: Access): string =>
  `${scalar} ${buffers.map(({ kind, name }) => `${kind}(${name})`).join('|')}`;

class Printer {
  readonly #functions: Map<Func, string>;
  readonly #values = new Map<Value, string>();
  readonly #blocks = new Map<Block, string>();

  constructor(functions: Map<Func, string>) {
    this.#functions = functions;
  }

  routine({ steps, outputs }: Routine): string[] {
    return [...steps.flatMap((step) => this.#step(step)), `return ${this.#list(outputs)}`.trim()];
  }

  declared(values: readonly Value[]): string {
    return values.map((value) => `${this.#name(value)}: ${value.type}`).join(', ');
  }

  #name(value: Value): string {
    if (value.op === 'const') return constantText(value);
    if (value.op === 'input') return `<${value.name}>`;
    return value.op === 'interleave' ? value.op : named(this.#values, value, '%');
  }

  #list(values: readonly Value[]): string {
    return values.map((value) => this.#name(value)).join(', ');
  }

  #defines(values: readonly Value[]): string {
    return values.length > 0 ? `${this.declared(values)} = ` : '';
  }

  #place(access: Access, address: Value): string {
    return `${buffersText(access)}[${this.#name(address)}${access.offset ? ` + ${access.offset}` : ''}]`;
  }

  #step(step: Step): string[] {
    switch (step.kind) {
      case 'value':
        return [this.#defines([step]) + this.#operation(step)];
      case 'store':
        return [`store ${this.#place(step.access, step.args[0])}, ${this.#name(step.args[1])}`];
      case 'check':
        return [`fault ${step.fault}(${this.#list(step.details)}) if ${this.#name(step.failed)}`];
      case 'call': {
        const { callee, lockstep } = step;
        const how = lockstep ? `lockstep ${lockstep.lanes} [${lockstep.folds.join(', ')}]` : 'call';
        const name = named(this.#functions, callee, `${callee.name}#`);
        return [`${this.#defines(step.results)}${how} ${name}(${this.#list(step.args)})`];
      }
      case 'branch':
        return this.#nested(`if ${this.#name(step.condition)}`, step.body);
      case 'block': {
        const kind = step.isRare ? 'rare block' : 'block';
        return this.#nested(
          `${this.#defines(step.results)}${kind} ${named(this.#blocks, step, '^')}`,
          step.body,
        );
      }
      case 'loop': {
        const starts = step.carried.map((value, i) => this.#defines([value]) + this.#name(step.initial[i]));
        const kind = `${step.isShort ? 'short ' : ''}${step.freesEachRound ? 'freeing ' : ''}loop`;
        return this.#nested(`${kind} (${starts.join(', ')})`, step.body);
      }
    }
  }

  #operation({ op, args, name, access, fault }: Value): string {
    if (op === 'load') return `load ${this.#place(access!, args[0])}`;
    const raises = fault === undefined ? undefined : `or fault ${fault}`;
    return [op, name, access && buffersText(access), this.#list(args), raises].filter(Boolean).join(' ');
  }

  #nested(head: string, { steps, exit }: Sequence): string[] {
    const lines = steps.flatMap((step) => this.#step(step));
    const target = exit.kind === 'leave' ? named(this.#blocks, exit.target, '^') : '';
    lines.push([exit.kind, target, this.#list(exit.values)].filter(Boolean).join(' '));
    return [`${head} {`, ...lines.map((line) => INDENT + line), '}'];
  }
}

function named<T>(names: Map<T, string>, thing: T, prefix: string): string {
  if (!names.has(thing)) names.set(thing, prefix + names.size);
  return names.get(thing)!;
}
