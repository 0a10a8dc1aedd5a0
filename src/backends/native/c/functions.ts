/** Prints a module's functions as C. Only numbers of the module reach the text: no name, and no string. */
import { MATH_IMPORTS, Status } from '../../../pool/contract.js';
import { flatten, Opcode } from '../../wasm/encode/code.js';
import type { WasmFunction, WasmModule } from '../../wasm/encode/module.js';
import { stepsByOpcode } from './instructions.js';
import { Machine, SCALAR_TYPES, type Step } from './machine.js';
import { scalar, Source, typed, type Lane } from './source.js';

/** Stands for the target's own instructions, which Wasm does not have. The number of one follows it. */
export const OWN_OPCODE = 0xfa;

let commonSteps: Map<number, Step> | undefined;

const resultLanes = ({ results }: WasmFunction): Lane[] =>
  results.slice(0, -1).map((type) => SCALAR_TYPES[type as keyof typeof SCALAR_TYPES]);

/** C returns the last result, which is a status. The others go through pointers. */
function signature(fn: WasmFunction, index: number): string {
  const parameters = [
    ...fn.params.map((_, i) => `${SCALAR_TYPES[fn.types[i] as keyof typeof SCALAR_TYPES]} l${i}`),
    ...resultLanes(fn).map((lane, i) => `${lane} *r${i}`),
  ];
  return `static u32 f${index}(u8 *m, struct host *host, ${parameters.join(', ')})`;
}

class FunctionPrinter {
  readonly #machine: Machine;
  readonly #fn: WasmFunction;
  readonly #callees: readonly WasmFunction[];
  readonly #open: { label: string; opcode: number }[] = [];
  #labels = 0;

  constructor(c: Source, fn: WasmFunction, callees: readonly WasmFunction[]) {
    this.#machine = new Machine(c, flatten(fn.body), fn.types);
    this.#fn = fn;
    this.#callees = callees;
  }

  body(ownSteps: readonly Step[]): string {
    const machine = this.#machine;
    const { c, read, locals, statements } = machine;
    while (!read.isDone) {
      const opcode = read.opcode();
      const step =
        opcode === OWN_OPCODE ? ownSteps[read.unsigned()] : (commonSteps ??= stepsByOpcode()).get(opcode);
      if (step) step(machine);
      else this.#control(opcode);
    }
    this.#return();
    const declarations = locals.flatMap((type, i) =>
      type && i >= this.#fn.params.length ? [`${c.name(type)} l${i} = {0};`] : [],
    );
    return [...declarations, ...statements].join('\n');
  }

  #control(opcode: number): void {
    const machine = this.#machine;
    const { read } = machine;
    const target = (): string => this.#open.at(-1 - read.unsigned())!.label;
    switch (opcode) {
      case Opcode.block:
      case Opcode.loop:
      case Opcode.if: {
        read.byte();
        const label = `b${this.#labels++}`;
        this.#open.push({ label, opcode });
        if (opcode === Opcode.if) return machine.run(`if (${machine.pop(1)[0].text}) {`);
        return machine.run(opcode === Opcode.loop ? `${label}:;` : ';');
      }
      case Opcode.else:
        return machine.run('} else {');
      case Opcode.end: {
        const closed = this.#open.pop()!;
        if (closed.opcode === Opcode.loop) return;
        return machine.run(closed.opcode === Opcode.if ? '}' : `${closed.label}:;`);
      }
      case Opcode.br:
        return machine.run(`goto ${target()};`);
      case Opcode.brIf:
        return machine.run(`if (${machine.pop(1)[0].text}) goto ${target()};`);
      case Opcode.return:
        return this.#return();
      case Opcode.unreachable:
        return machine.run(`return ${Status.unreachable};`);
      case Opcode.select: {
        // Both values are computed, as in Wasm, so that the compiler needs no branch.
        const [a, b, condition] = machine.pop(3);
        return machine.push(
          typed(a, `(${condition.text} ? ${machine.hold(a).text} : ${machine.hold(b).text})`),
        );
      }
      case Opcode.call:
        return this.#call(read.unsigned());
      case Opcode.localGet:
        return machine.push(machine.local(read.unsigned()));
      case Opcode.localSet:
      case Opcode.localTee: {
        const index = read.unsigned();
        machine.setLocal(index);
        return opcode === Opcode.localTee ? machine.push(machine.local(index)) : undefined;
      }
      default:
        throw new Error(`The instruction 0x${opcode.toString(16)} has no C.`);
    }
  }

  #return(): void {
    const results = this.#machine.pop(this.#fn.results.length).map(({ text }) => text);
    const stores = results.slice(0, -1).map((text, i) => `*r${i} = ${text}; `);
    this.#machine.run(`${stores.join('')}return ${results.at(-1) ?? 0};`);
  }

  #call(index: number): void {
    const machine = this.#machine;
    const callee = this.#callees[index];
    const args = machine.pop(callee.params.length).map(({ text }) => text);
    if (callee.importName !== undefined) {
      const number = Object.keys(MATH_IMPORTS).indexOf(callee.importName);
      return machine.push(
        machine.hold(scalar('f64', `call_math(host, ${number}, ${args[0]}, ${args[1] ?? 0})`)),
      );
    }
    const results = resultLanes(callee).map((lane) => machine.temporary(scalar(lane, '0')));
    const status = machine.temporary(scalar('u32', '0'));
    const all = ['m', 'host', ...args, ...results.map(({ text }) => `&${text}`)];
    machine.run(`${status.text} = f${index}(${all.join(', ')});`);
    for (const value of [...results, status].slice(0, callee.results.length)) machine.push(value);
  }
}

/** The library exports `run`, as `NativeRun` describes it. */
export function printModule(module: WasmModule, entry: WasmFunction, ownSteps: readonly Step[]): string {
  const c = new Source();
  const all = module.numbered();
  const defined = all.filter(({ importName }) => importName === undefined);
  const signatures = defined.map((fn) => signature(fn, all.indexOf(fn)));
  const bodies = defined.map(
    (fn, i) => `${signatures[i]} {\n${new FunctionPrinter(c, fn, all).body(ownSteps)}\n}`,
  );
  return `${c.declarations}
struct host { f64 (*math)(i32, f64, f64); u64 stack_end; u32 rounds; f64 beats; };
__attribute__((cold, noinline)) static f64 call_math(struct host *host, i32 name, f64 a, f64 b) { return host->math(name, a, b); }
${signatures.join(';\n')};
${bodies.join('\n')}
u32 run(u8 *m, f64 (*math)(i32, f64, f64), u32 stack_bytes, i32 args, i32 chunk, i32 thread) {
  struct host host = {math, (u64)__builtin_frame_address(0) - stack_bytes, 0, 0};
  return f${all.indexOf(entry)}(m, &host, args, chunk, thread);
}
`;
}
