/** Collects a shader's parts: its routines, the streams that feed them, and the report of a failed check. */
import type { ScalarName } from '../../array/scalars.js';
import { range } from '../../array/shape.js';
import { KernelError } from '../../errors.js';
import { Builder, newValue } from '../../ir/builder.js';
import type { Func, Routine, Value } from '../../ir/ir.js';
import { mathLibrary } from '../../ir/math/index.js';
import { TYPE_OF } from './expressions.js';
import { withLibrary } from './library/index.js';
import { MemoryWriter } from './memory.js';
import type { Givens } from './precision.js';
import { holderFor, indented, RoutineWriter } from './routine.js';
import { addressShiftOf, Status, Stop, streamName, type Shader, type ShaderSpec } from './spec.js';
import { Uniforms } from './uniforms.js';

export const STATUS = `struct Status { stopped: atomic<u32>, rounds: u32, stage: u32, fault: u32, details: array<vec2u> }
@group(0) @binding(1) var<storage, read_write> status: Status;`;

const MAX_DETAILS = (Status.words - Status.details) / 2;

export class ShaderWriter implements Givens {
  readonly uniforms: Uniforms;
  readonly memory: MemoryWriter;
  readonly #spec: ShaderSpec;
  readonly #parts: string[] = [];
  readonly #resultTypes = new Map<string, string>();
  /** Undefined while it is being printed. */
  readonly #functions = new Map<Func | string, string | undefined>();
  #mayFail = false;

  constructor(spec: ShaderSpec) {
    this.#spec = spec;
    this.uniforms = new Uniforms(spec.nest);
    this.memory = new MemoryWriter(spec);
  }

  isUniform(value: Value): boolean {
    return this.uniforms.has(value);
  }

  hasFraction({ name }: Value): boolean {
    return this.#spec.fractions.includes(name!);
  }

  /** A struct of `r0`, `r1` and so on. */
  resultType({ outputs }: Routine): string {
    const fields =
      outputs.map(({ type }, i) => `r${i}: ${TYPE_OF[holderFor(type)]}`).join(', ') || 'none: u32';
    if (!this.#resultTypes.has(fields)) {
      this.#resultTypes.set(fields, `Results${this.#resultTypes.size}`);
      this.#parts.push(`struct ${this.#resultTypes.get(fields)} { ${fields} }`);
    }
    return this.#resultTypes.get(fields)!;
  }

  /** Defines a routine of the launch. It takes states `a` and `b`, like the outputs of `states`. */
  define(name: string, routine: Routine, ...states: Routine[]): string {
    const parameters = states.map((like, i) => `${'ab'[i]}: ${this.resultType(like)}`);
    return this.#print(name, parameters, routine, [
      'top = 8u;',
      ...new RoutineWriter(this, routine, [], true).body(),
    ]);
  }

  functionFor(func: Func, key: Func | string = func): string {
    if (!this.#functions.has(key)) {
      const { routine, parameters } = func;
      const name = `function${this.#functions.size}`;
      this.#functions.set(key, undefined);
      const declared = parameters.map(({ type }, i) => `p${i}: ${TYPE_OF[holderFor(type)]}`);
      const body = new RoutineWriter(this, routine, parameters, key === func).body();
      this.#functions.set(key, this.#print(name, declared, routine, body));
    }
    const name = this.#functions.get(key);
    if (name) return name;
    throw new KernelError(
      'NOT_ON_GPU',
      'The GPU has no recursion, and a function of this kernel calls itself. Write it as a loop.',
    );
  }

  /** The CPU's own function, and so its bits. */
  exactFunction(name: string, arity: number): string {
    const b = new Builder();
    const parameters = range(arity).map(() => newValue('f64', 'parameter'));
    const outputs = [mathLibrary[name as keyof typeof mathLibrary](b, ...parameters)];
    return this.functionFor({ name, parameters, routine: { steps: b.sequence.steps, outputs } }, name);
  }

  /** An input that is not uniform: a part of a state, or of a stream at the position `i0`, `i1` and so on. */
  input({ name }: Value): string {
    const { inputs, streams } = this.#spec.nest;
    if (!inputs[name!]) return name!.replace(' ', '.r');
    const { index } = inputs[name!];
    const { holds, byAddress } = streams[index];
    if (holds === 'wideCounter') return this.#wideCount(index);
    if (holds === 'counter') return `i32(${this.#position(index)})`;
    if (byAddress) return `i32(${this.#position(index)} << ${addressShiftOf(holds)}u)`;
    return this.memory.load(streamName(index), holds, this.#position(index));
  }

  /** Stores the fields of `results` in the first streams, `offsetOf` words on. */
  storeAll({ outputs }: Routine, results: string, offsetOf?: (scalar: ScalarName) => string): string[] {
    const stores = outputs.map((_, i) => {
      const scalar = this.#spec.nest.streams[i].holds as ScalarName;
      const word = this.#position(i) + (offsetOf ? ` + ${offsetOf(scalar)}` : '');
      return this.memory.store(streamName(i), scalar, word, `results.r${i}`);
    });
    return [`let results = ${results};`, 'if (!hasFailed) {', ...indented(stores), '}'];
  }

  /** The first thread to fail makes the report. */
  fail(fault: number, details: readonly string[]): string[] {
    this.#mayFail = true;
    const report = [
      `status.stage = ${this.uniforms.word('stage', ({ stage }) => stage)};`,
      `status.fault = ${fault}u;`,
      ...details.slice(0, MAX_DETAILS).map((detail, i) => `status.details[${i}] = ${detail};`),
    ];
    return [
      'hasFailed = true;',
      `if (atomicExchange(&status.stopped, ${Stop.failed}u) == 0u) { ${report.join(' ')} }`,
    ];
  }

  /** `main` has `group`, `thread` and `isStopped`. */
  finish(main: readonly string[], declarations: readonly string[] = []): Shader {
    const { words } = this.uniforms;
    const code = [
      `@group(0) @binding(0) var<uniform> args: array<vec4u, ${Math.ceil(words.length / 4)}>;`,
      STATUS,
      ...this.memory.declarations(),
      'var<private> hasFailed: bool;',
      'var<private> top: u32;',
      ...range(this.#spec.nest.rank).map((axis) => `var<private> i${axis}: u32;`),
      ...declarations,
      ...this.#parts,
      `@compute @workgroup_size(${this.#spec.threads})`,
      'fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {',
      ...indented(['let isStopped = atomicLoad(&status.stopped) != 0u;', ...main]),
      '}',
    ];
    return { code: withLibrary(code.join('\n')), words, mayFail: this.#mayFail };
  }

  #print(name: string, parameters: readonly string[], routine: Routine, body: readonly string[]): string {
    const head = `fn ${name}(${parameters.join(', ')}) -> ${this.resultType(routine)} {`;
    this.#parts.push([head, ...indented(body), '}'].join('\n'));
    return name;
  }

  #position(stream: number): string {
    const steps = range(this.#spec.nest.rank).map(
      (axis) =>
        `i${axis} * ${this.uniforms.word(`stride ${axis} ${stream}`, ({ axes }) => axes[axis].strides[stream])}`,
    );
    return `(${[this.uniforms.word(`start ${stream}`, ({ starts }) => starts[stream]), ...steps].join(' + ')})`;
  }

  #wideCount(stream: number): string {
    return range(this.#spec.nest.rank).reduce(
      (sum, axis) => {
        const stride = this.uniforms.number(
          `stride ${axis} ${stream}`,
          'i64',
          ({ axes }) => axes[axis].strides[stream],
        );
        return `long_add(${sum}, long_mul(vec2u(i${axis}, 0u), ${stride}))`;
      },
      this.uniforms.number(`start ${stream}`, 'i64', ({ starts }) => starts[stream]),
    );
  }
}
