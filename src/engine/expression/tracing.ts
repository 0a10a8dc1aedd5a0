/** Traces an expression, and what an operation does with it, into IR routines; and caches the outcome. */
import type { DType } from '../../array/dtype.js';
import type { ScalarName } from '../../array/scalars.js';
import { DTypeError, KernelError } from '../../errors.js';
import { Faults } from '../../frontend/faults.js';
import { sourceOf, type AnyFunction } from '../../frontend/source/definition.js';
import { LIMITS, tooLarge, wholeOf, type Site } from '../../frontend/source/diagnostics.js';
import type { Term } from '../../frontend/terms/term.js';
import { callTerm } from '../../frontend/trace/array-methods.js';
import type { Context } from '../../frontend/trace/context.js';
import { asElement, dtypeOfTerm, readElement } from '../../frontend/trace/element-terms.js';
import { HostReads } from '../../frontend/trace/host-reads.js';
import { HostTerms } from '../../frontend/trace/host-terms.js';
import { Interpreter } from '../../frontend/trace/interpreter.js';
import { forEachStep, laneType, type Routine, type Type, type Value } from '../../ir/ir.js';
import type { ElementRoutines } from '../../ir/launch/nests.js';
import { mathLibrary } from '../../ir/math/index.js';
import { simplify } from '../../ir/passes/simplify.js';
import type { Expression, Node } from './expression.js';
import type { InputSource, LeafInputs } from './inputs.js';

/** What the code that builds one routine can ask for. */
export interface Tracer {
  readonly context: Context;
  /** The expression's value for one element. */
  element(): Term;
  /** One of the expression's extras. */
  extra(index: number): Term;
  /** One of the numbers that the operation supplies when it adds the stage. */
  readonly parameter: (index: number, type?: Type) => Value;
  /** The element of one of the columns that the operation supplies. */
  column(index: number, type: Type): Value;
}

export interface Trace<Result> {
  /** For module keys. */
  readonly id: number;
  readonly result: Result;
  readonly inputs: ReadonlyMap<string, InputSource>;
  readonly reads: HostReads;
  readonly faults: Faults;
}

/** A trace with the run-time values of one call. */
export interface Traced<Result> extends Trace<Result> {
  readonly numbers: readonly number[];
}

/** Builds routines that share their inputs, run-time values and faults. */
export class Tracing {
  readonly inputs = new Map<string, InputSource>();
  readonly reads = new HostReads();
  readonly faults = new Faults();
  readonly #expression: Expression;

  constructor(expression: Expression) {
    this.#expression = expression;
  }

  /** Runs `look` for what it returns, and throws the IR away. */
  inspect<T>(look: (tracer: Tracer) => T, atEdge = false): T {
    const context = new Interpreter(mathLibrary, this.faults);
    const hosts = new HostTerms(context, this.reads);
    const { tree, extraRoots } = this.#expression;
    const supplied = (kind: 'parameter' | 'column', index: number, type: Type): Value => {
      this.inputs.set(`${kind} ${index}`, { kind, index });
      return context.b.input(type, `${kind} ${index}`);
    };
    const tracer: Tracer = {
      context,
      element: () => this.#evaluate(tree, context, hosts, atEdge),
      extra: (index) => hosts.root(extraRoots[index]),
      parameter: (index, type = 'f64') => supplied('parameter', index, type),
      column: (index, type) => supplied('column', index, type),
    };
    const site = this.#resultSite();
    try {
      return context.inKernel(site ?? wholeOf(''), () => look(tracer));
    } catch (error) {
      // With no kernel to point at, the fault lies in the dtypes.
      if (site || !(error instanceof KernelError)) throw error;
      throw new DTypeError(
        'DTYPE_MISMATCH',
        error.message.split('\n')[0].replace('The result', 'The source'),
      );
    }
  }

  routine(build: (tracer: Tracer) => Value[], atEdge = false): Routine {
    return this.inspect((tracer) => {
      const outputs = build(tracer);
      const routine = simplify({ steps: tracer.context.b.sequence.steps, outputs });
      let steps = 0;
      forEachStep(routine.steps, () => steps++);
      if (steps > LIMITS.steps)
        throw tooLarge(`it compiles to ${steps} operations, and the limit is ${LIMITS.steps}`);
      return routine;
    }, atEdge);
  }

  /** As `routine`, and once more for the edges if the expression turns out to be a stencil. */
  elementRoutines(build: (tracer: Tracer) => Value[]): ElementRoutines {
    const interior = this.routine(build);
    const isStencil = [...this.inputs.values()].some((source) => source.kind === 'element' && source.shift);
    return { interior, edge: isStencil ? this.routine(build, true) : undefined };
  }

  #resultSite(): Site | undefined {
    const { tree, roots, extraRoots } = this.#expression;
    const candidates = [...extraRoots.map((root) => roots[root]), tree.kind === 'call' ? tree.fn : undefined];
    const fn = candidates.find((candidate) => typeof candidate === 'function');
    return fn && sourceOf(fn as AnyFunction).resultSite;
  }

  #evaluate(node: Node, context: Interpreter, hosts: HostTerms, atEdge: boolean, isInner = false): Term {
    if (node.kind === 'value') return hosts.root(node.root);
    if (node.kind === 'leaf') return this.#leaf(node.leaf, context, atEdge);
    const args = node.args.map((arg) => this.#evaluate(arg, context, hosts, atEdge, true));
    const { fn, root } = node;
    if (typeof fn !== 'function') return fn.trace(context, args);
    return context.inKernel(sourceOf(fn).resultSite, () => {
      const result = callTerm(root === undefined ? hosts.plainFunction(fn) : hosts.root(root), args);
      return isInner ? asElement(context, result) : result;
    });
  }

  #leaf(leaf: number, context: Context, atEdge: boolean): Term {
    const inputs: LeafInputs = {
      atEdge,
      buffer: (column) => ({ kind: 'operand', name: `${leaf}.${column}`, group: `${leaf}.${column}` }),
      input: (type, name, source) => {
        const key = `${leaf} ${name}`;
        this.inputs.set(key, { ...source, leaf, type });
        return context.b.input(type, key);
      },
    };
    const { array, special } = this.#expression.leaves[leaf];
    return special
      ? special.trace(context, inputs)
      : readElement(context, array!.layout, ({ scalar }, column) => elementInput(inputs, scalar, column));
  }
}

export const elementInput = (inputs: LeafInputs, scalar: ScalarName, column: number): Value =>
  inputs.input(laneType(scalar), `column ${column}`, { kind: 'element', column });

const MAX_TRACES = 2000;
/** How many forms of its outer values one kernel is remembered with. */
const MAX_VARIANTS = 64;

const traces = new Map<string, Trace<unknown>[]>();
let nextId = 0;

/** `purpose` must say all that `build` depends on, beside the expression. */
export function trace<Result>(
  expression: Expression,
  purpose: string,
  build: (tracing: Tracing) => Result,
): Traced<Result> {
  const key = `${expression.signature} ${purpose}`;
  const variants = (traces.get(key) ?? []) as Trace<Result>[];
  for (const known of variants) {
    const numbers = known.reads.replay(expression.roots);
    if (numbers) return withNumbers(known, numbers);
  }
  const tracing = new Tracing(expression);
  const { inputs, reads, faults } = tracing;
  reads.begin(expression.roots);
  const made = { id: nextId++, result: build(tracing), inputs, reads, faults };
  if (traces.size >= MAX_TRACES) traces.delete(traces.keys().next().value!);
  traces.set(key, [made, ...variants.slice(0, MAX_VARIANTS - 1)]);
  return withNumbers(made, reads.end());
}

function withNumbers<Result>(
  { id, result, inputs, reads, faults }: Trace<Result>,
  numbers: readonly number[],
): Traced<Result> {
  return { id, result, inputs, reads, faults, numbers };
}

/** An array's own dtype, or the one that `map` would give the expression. */
export function dtypeOf(expression: Expression): DType {
  const { tree, leaves } = expression;
  if (tree.kind === 'leaf' && !leaves[0].special) return leaves[0].array!.dtype;
  return trace(expression, 'dtype', (tracing) =>
    tracing.inspect((tracer) => dtypeOfTerm(tracer.context, tracer.element())),
  ).result;
}
