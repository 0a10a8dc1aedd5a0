import type { AnyNode, Expression, Statement } from 'acorn';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Sequence, Value } from '../../ir/ir.js';
import type { ScratchSites } from '../arrays/sites.js';
import type { Faults } from '../faults.js';
import type { Refusal, Site } from '../source/diagnostics.js';
import type { FunctionNode, FunctionSource } from '../source/parse.js';
import type { Form } from '../terms/forms.js';
import type { MathLibrary } from '../terms/operators.js';
import type { Opaque, Slot, Term } from '../terms/term.js';
import type { Flow, Label } from './flow.js';

/** Looks up an outer name, or a listed path such as `lib.vec`. */
export type OuterNames = ((path: string) => Term | undefined) & { readonly isText?: boolean };

export interface Variable extends Slot {
  readonly isConst: boolean;
}

/** The names that a piece of source can see. */
export class Scope {
  readonly source: FunctionSource;
  readonly outer: OuterNames;
  /** Where `?.` jumps to, in the scope of an optional chain. */
  chainEnd?: Label;
  readonly #parent: Scope | undefined;
  readonly #variables = new Map<string, Variable>();

  constructor(source: FunctionSource, outer: OuterNames, parent?: Scope) {
    this.source = source;
    this.outer = outer;
    this.#parent = parent;
  }

  child(): Scope {
    return new Scope(this.source, this.outer, this);
  }

  /** Declaring a name twice in one scope, as `var` may, gives the same variable. */
  declare(name: string, isConst = false): Variable {
    if (!this.#variables.has(name)) this.#variables.set(name, { born: takeId(), isConst, name });
    return this.#variables.get(name)!;
  }

  find(name: string): Variable | undefined {
    return this.#variables.get(name) ?? this.#parent?.find(name);
  }
}

/** Where `return`, `break` and `continue` go. The key of an unlabelled one is ''. */
export interface Targets {
  readonly returns: Label;
  readonly breaks: ReadonlyMap<string, Label>;
  readonly continues: ReadonlyMap<string, Label>;
}

export interface InlinedCall {
  readonly closure: Opaque;
  readonly node: FunctionNode;
}

/** The interpreter as its parts see it. They call one another through this, so that their imports point one way. */
export interface Context {
  readonly b: Builder;
  readonly flow: Flow;
  readonly math: MathLibrary;
  readonly faults: Faults;
  /** The syntax that is being evaluated. */
  readonly site: Site;
  /** How many syntax nodes have been visited, and values made. */
  readonly work: number;
  /** How many loops are being traced around the current syntax. */
  loopDepth: number;
  /** Whether this is a kernel of `run` or `forEach`, or one that takes `along`. Those compute in float64 alone. */
  inLoopKernel: boolean;
  /** For each loop of a loop kernel: the forms that its numbers came to, the last time that it was traced. */
  readonly settledLoops: Map<Statement, Map<string, Form>>;
  /** The labels of the loops that were unrolled. */
  readonly unrolledLoops: Set<string>;
  readonly scratch: ScratchSites;
  /** Set between the two assignments that swap rows of an operand. */
  halfSwap?: HalfSwap;
  /** The functions that are being inlined. */
  readonly callStack: InlinedCall[];
  /** Refuses the kernel once it has taken too much work, in units of a syntax node. */
  spend(work: number): void;
  evaluate(node: Expression, scope: Scope): Term;
  execute(node: Statement, scope: Scope, targets: Targets): void;
  /** Runs `body` with `node` as the place that refusals point at. */
  at<T>(node: AnyNode, scope: Scope, body: () => T): T;
  /** An array of these items, made at the current syntax. */
  newArray(items: readonly Term[]): Term;
  /** A method of an array in memory, unless it has none of that name. */
  arrayMethod(array: Opaque, name: string): Term | undefined;
  /** The function that `node` makes in `scope`. */
  closure(node: FunctionNode, scope: Scope): Opaque;
}

export interface HalfSwap {
  readonly sequence: Sequence;
  /** The addresses of the row that is to be assigned, and of the one that it is to get. */
  readonly rows: readonly [Value, Value];
  readonly refusal: Refusal;
}
