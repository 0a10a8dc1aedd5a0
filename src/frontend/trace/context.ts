import type { AnyNode, Expression, Statement } from 'acorn';
import { takeId, type Builder } from '../../ir/builder.js';
import type { Func, Sequence, Value } from '../../ir/ir.js';
import type { ScratchSites } from '../arrays/sites.js';
import type { Faults } from '../faults.js';
import type { Settling } from '../outer/settling.js';
import type { OuterWrites } from '../outer/writes.js';
import type { Frame, Owner, Refusal, Site } from '../source/diagnostics.js';
import type { FunctionNode, FunctionSource } from '../source/parse.js';
import type { Form } from '../terms/forms.js';
import type { MathLibrary } from '../terms/operators.js';
import type { Opaque, Slot, Term } from '../terms/term.js';
import type { Flow, Label } from './flow.js';
import type { HostReads } from './host-reads.js';
import type { Outlining } from './outlining.js';
import type { RecursiveFunction } from './recursion.js';

/** Looks up an outer name, or a listed path such as `lib.vec`. */
export type OuterNames = ((path: string) => Term | undefined) & {
  readonly isText?: boolean;
  /** The function that they belong to. */
  readonly owner?: Owner;
  readonly write?: (name: string, term: Term) => void;
};

export interface Variable extends Slot {
  readonly isConst: boolean;
  /** Set once an outer cache has closed over it. */
  readOnly?: Refusal;
}

/** The names that a piece of source can see. */
export class Scope {
  readonly source: FunctionSource;
  readonly outer: OuterNames;
  /** Where `?.` jumps to, in the scope of an optional chain. */
  chainEnd?: Label;
  /** The object that a method was defined on, for `super`. */
  home?: () => Term | undefined;
  callSuper?: (args: readonly Term[]) => Term;
  readonly #parent: Scope | undefined;
  readonly #variables = new Map<string, Variable>();

  constructor(source: FunctionSource, outer: OuterNames, parent?: Scope) {
    this.source = source;
    this.outer = outer;
    this.#parent = parent;
    this.home = parent?.home;
    this.callSuper = parent?.callSuper;
  }

  child(): Scope {
    return new Scope(this.source, this.outer, this);
  }

  /** Declaring a name twice in one scope, as `var` may, gives the same variable. */
  declare(name: string, isConst = false): Variable {
    if (!this.#variables.has(name)) this.#variables.set(name, { born: takeId(), isConst, name });
    return this.#variables.get(name)!;
  }

  visible(): Variable[] {
    return [...this.#variables.values(), ...(this.#parent?.visible() ?? [])];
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
  readonly args: readonly Term[];
  /** The flow's count of branches, and the work done, when it began. */
  readonly branchings: number;
  readonly work: number;
}

/** What all the routines of one trace share. */
export interface Surroundings {
  readonly reads: HostReads;
  /** Set in a second attempt, in which outer numbers decide every branch that they can. */
  readonly isSettling: boolean;
  readonly outlining: Outlining;
  /** Set for the function of `run`: for each column of each outer array, which others it may share memory with. */
  readonly outerGroups?: readonly (readonly string[])[];
  /** An i64: the element's position, or the state of `Math.random`. */
  readonly supply: (b: Builder, name: Supplied) => Value;
}

export type Supplied = 'position' | 'seed' | 'call';

/** The interpreter as its parts see it. They call one another through this, so that their imports point one way. */
export interface Context extends Omit<Surroundings, 'supply'> {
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
  readonly settling: Settling;
  readonly outerWrites: OuterWrites;
  /** The objects on which outer methods that say `super` were found. */
  readonly homes: Map<Term, Term>;
  /** The recursive functions that are being traced, and those that are done. */
  readonly openFunctions: RecursiveFunction[];
  readonly functions: Func[];
  frame?: Frame;
  /** Where a `throw` goes, inside a `try`. */
  handler?: (thrown: Term) => never;
  mayThrow: boolean;
  /** Whether the kernel's own text has a path that returns nothing. */
  endsWithoutValue: boolean;
  /** How many calls of `Math.random` have been traced. */
  draws: number;
  supply(name: Supplied): Value;
  /** The built-in at a global path such as `['Math', 'max']`, or a transpiler's helper. */
  builtin(path: readonly string[]): Term | undefined;
  /** The term for what a read of `reads` has found. */
  outerTerm(read: number): Term;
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
  /** The function that `node` makes in `scope`. `itself` is what its own name means, if it has a term already. */
  closure(node: FunctionNode, scope: Scope, itself?: Term): Opaque;
}

export interface HalfSwap {
  readonly sequence: Sequence;
  /** The addresses of the row that is to be assigned, and of the one that it is to get. */
  readonly rows: readonly [Value, Value];
  readonly refusal: Refusal;
}
