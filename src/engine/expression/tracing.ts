/** Traces an expression, and what an operation does with it, into IR routines; and caches the outcome. */
import type { DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import type { ScalarName } from '../../array/scalars.js';
import type { Shape } from '../../array/shape.js';
import { DTypeError, KernelError } from '../../errors.js';
import { ScratchSites, TRACE_AGAIN } from '../../frontend/arrays/sites.js';
import { Faults } from '../../frontend/faults.js';
import { sourceOf, type AnyFunction } from '../../frontend/source/definition.js';
import { LIMITS, tooLarge, wholeOf, withCallChain, type Site } from '../../frontend/source/diagnostics.js';
import type { Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { asElement, dtypeOfTerm, readElement } from '../../frontend/trace/element-terms.js';
import { HostReads, type OuterValues } from '../../frontend/trace/host-reads.js';
import { Interpreter } from '../../frontend/trace/interpreter.js';
import { Outlining } from '../../frontend/trace/outlining.js';
import {
  allocates,
  forEachReachableStep,
  laneType,
  type Routine,
  type Type,
  type Value,
} from '../../ir/ir.js';
import type { ElementRoutines } from '../../ir/launch/nests.js';
import { closeFunctions } from '../../ir/passes/close-functions.js';
import { freeEachRound } from '../../ir/passes/free-each-round.js';
import { runPasses } from '../../ir/passes/pass.js';
import { simplify } from '../../ir/passes/simplify.js';
import { isTangled, scalarRoutines } from '../layout/lanes.js';
import type { Expression, Node } from './expression.js';
import { bufferName, type InputSource, type LeafInputs } from './inputs.js';
import { mathFor } from './math.js';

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
  /** Whether a routine takes scratch from the arena. */
  readonly allocates: boolean;
  readonly unrolledLoops: ReadonlySet<string>;
}

/** A trace with the run-time values of one call. */
export interface Traced<Result> extends Trace<Result> {
  readonly numbers: OuterValues;
  /** The state of `Math.random`, if the kernel calls it. */
  readonly random?: NDArray;
  /** The shape that an element's position counts through. It is set when the inputs are bound. */
  positions?: Shape;
}

/** Builds routines that share their inputs, run-time values and faults. */
export class Tracing {
  readonly inputs = new Map<string, InputSource>();
  readonly reads = new HostReads();
  readonly faults = new Faults();
  readonly #expression: Expression;
  readonly #isSettling: boolean;
  readonly #outlining = new Outlining();
  readonly #scratch = new ScratchSites();
  /** Set once a routine has turned out too large with its `Math` functions inlined. */
  #sharesMath = false;
  allocates = false;
  unrolledLoops: ReadonlySet<string> = new Set();

  constructor(expression: Expression, isSettling: boolean) {
    this.#isSettling = isSettling;
    this.#expression = expression;
  }

  /** Runs `look` for what it returns, and throws the IR away. */
  inspect<T>(look: (tracer: Tracer) => T, atEdge = false): T {
    for (;;) {
      try {
        return this.#inspectOnce(look, atEdge);
      } catch (error) {
        const isTooLarge = error instanceof KernelError && error.code === 'TOO_LARGE';
        if (error !== TRACE_AGAIN && !(isTooLarge && this.#outlining.shareMore())) throw error;
        this.#outlining.repeats.clear();
      }
    }
  }

  #inspectOnce<T>(look: (tracer: Tracer) => T, atEdge: boolean): T {
    this.#scratch.beginTrace();
    const math =
      this.#expression.job.diversion?.math?.() ?? mathFor(() => context.inLoopKernel, this.#sharesMath);
    const context: Interpreter = new Interpreter(math, this.faults, this.#scratch, {
      reads: this.reads,
      isSettling: this.#isSettling,
      outlining: this.#outlining,
      outerGroups: this.#expression.outerGroups,
      supply: (b, name) => (this.inputs.set(name, { kind: 'supplied', name }), b.input('i64', name)),
    });
    const { tree, extraRoots } = this.#expression;
    const supplied = (kind: 'parameter' | 'column', index: number, type: Type): Value => {
      this.inputs.set(`${kind} ${index}`, { kind, index });
      return context.b.input(type, `${kind} ${index}`);
    };
    const tracer: Tracer = {
      context,
      element: () => this.#evaluate(tree, context, atEdge),
      extra: (index) => context.hosts.root(extraRoots[index]),
      parameter: (index, type = 'f64') => supplied('parameter', index, type),
      column: (index, type) => supplied('column', index, type),
    };
    const site = this.#resultSite();
    try {
      return context.inKernel(site ?? wholeOf(''), () => {
        const result = look(tracer);
        context.outerWrites.finish();
        return result;
      });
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
      const { b, functions } = tracer.context;
      if (functions.length > 0) closeFunctions(b.sequence.steps, functions);
      const routine = simplify({ steps: b.sequence.steps, outputs });
      let steps = 0;
      forEachReachableStep(routine.steps, () => steps++);
      if (steps > LIMITS.steps) {
        if (this.#sharesMath)
          throw tooLarge(`it compiles to ${steps} operations, and the limit is ${LIMITS.steps}`);
        this.#sharesMath = true;
        throw TRACE_AGAIN;
      }
      this.unrolledLoops = tracer.context.unrolledLoops;
      const takesScratch = allocates(routine.steps);
      this.allocates ||= takesScratch;
      const done = takesScratch ? runPasses(routine, freeEachRound) : routine;
      if ((functions.length > 0 || tracer.context.outerWrites.writes.length > 0) && isTangled(done))
        scalarRoutines.add(done);
      return done;
    }, atEdge);
  }

  /** As `routine`, and once more for the edges if the expression turns out to be a stencil. */
  elementRoutines(build: (tracer: Tracer) => Value[]): ElementRoutines {
    const interior = this.routine(build);
    const isStencil = [...this.inputs.values()].some(
      (source) => source.kind === 'element' && source.shift && !source.skips,
    );
    return { interior, edge: isStencil ? this.routine(build, true) : undefined };
  }

  #resultSite(): Site | undefined {
    const { tree, roots, extraRoots } = this.#expression;
    const candidates = [...extraRoots.map((root) => roots[root]), tree.kind === 'call' ? tree.fn : undefined];
    const fn = candidates.find((candidate) => typeof candidate === 'function');
    return fn && sourceOf(fn as AnyFunction).resultSite;
  }

  #evaluate(node: Node, context: Interpreter, atEdge: boolean, isInner = false): Term {
    const { hosts } = context;
    if (node.kind === 'value') return hosts.root(node.root);
    if (node.kind === 'leaf') return this.#leaf(node.leaf, context, atEdge);
    const { fn, root, role = 'fused' } = node;
    const { leaves } = this.#expression;
    const outer = context.inLoopKernel;
    context.inLoopKernel =
      role === 'loop' || node.args.some((arg) => arg.kind === 'leaf' && leaves[arg.leaf].special?.tuneLoops);
    const args = node.args.map((arg, i) =>
      arg.kind === 'leaf'
        ? this.#leaf(arg.leaf, context, atEdge, role === 'fused' ? undefined : i)
        : this.#evaluate(arg, context, atEdge, true),
    );
    const leave = (result: Term): Term => {
      if (!isInner) return result;
      context.inLoopKernel ||= outer;
      const element = typeof fn === 'function' ? asElement(context, result) : result;
      context.inLoopKernel = outer;
      return element;
    };
    if (typeof fn !== 'function') return leave(fn.trace(context, args));
    return context.inKernel(sourceOf(fn).resultSite, () =>
      leave(context.callKernel(root === undefined ? hosts.plainFunction(fn) : hosts.root(root), args)),
    );
  }

  #leaf(leaf: number, context: Context, atEdge: boolean, writableAs?: number): Term {
    const inputs: LeafInputs = {
      writableAs,
      atEdge,
      buffer: (column, group = bufferName(leaf, column)) => ({
        kind: 'operand',
        name: bufferName(leaf, column),
        group,
      }),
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
  const key = `${expression.signature} ${purpose}${expression.job.diversion?.pinsNumbers ? ' pinned' : ''} ${!expression.job.diversion?.math}`;
  const variants = (traces.get(key) ?? []) as Trace<Result>[];
  for (const known of variants) {
    const numbers = known.reads.replay(expression.roots);
    if (numbers) return withNumbers(expression, known, numbers);
  }
  const [tracing, result] = attempt(expression, build);
  const { inputs, reads, faults } = tracing;
  const { allocates, unrolledLoops } = tracing;
  const made = { id: nextId++, result, inputs, reads, faults, allocates, unrolledLoops };
  if (traces.size >= MAX_TRACES) traces.delete(traces.keys().next().value!);
  traces.set(key, [made, ...variants.slice(0, MAX_VARIANTS - 1)]);
  return withNumbers(expression, made, reads.end());
}

/** A kernel that is refused may still do with the branches that its outer numbers rule out left out. */
function attempt<Result>(expression: Expression, build: (tracing: Tracing) => Result): [Tracing, Result] {
  const tracing = new Tracing(expression, expression.isSettling);
  tracing.reads.pinsNumbers = expression.job.diversion?.pinsNumbers ?? false;
  tracing.reads.begin(expression.roots);
  try {
    return [tracing, build(tracing)];
  } catch (error) {
    if (!(error instanceof KernelError) || expression.isSettling || expression.roots.length === 0)
      throw withCallChain(error);
    // With no outer number to decide a branch, it would only be slow to fail again.
    if (error.code === 'TOO_LARGE' && tracing.reads.slotCount === 0) throw withCallChain(error);
    expression.isSettling = true;
    return attempt(expression, build);
  }
}

function withNumbers<Result>(
  { job }: Expression,
  { id, result, inputs, reads, faults, allocates, unrolledLoops }: Trace<Result>,
  numbers: OuterValues,
): Traced<Result> {
  const random = inputs.has('seed') ? job.engine.randomState(job) : undefined;
  return { random, id, result, inputs, reads, faults, allocates, unrolledLoops, numbers };
}

/** An array's own dtype, or the one that `map` would give the expression. */
export function dtypeOf(expression: Expression): DType {
  const { tree, leaves } = expression;
  if (tree.kind === 'leaf' && !leaves[0].special) return leaves[0].array!.dtype;
  return trace(expression, 'dtype', (tracing) =>
    tracing.inspect((tracer) => dtypeOfTerm(tracer.context, tracer.element())),
  ).result;
}
