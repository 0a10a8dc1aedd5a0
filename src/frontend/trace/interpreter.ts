/** Walks a kernel's syntax with terms for values, and leaves IR behind. */
import type { AnyNode, Expression, Statement } from 'acorn';
import { Builder, takeId } from '../../ir/builder.js';
import type { Func, Value } from '../../ir/ir.js';
import { arrayLiteral } from '../arrays/constructors.js';
import { methodOf } from '../arrays/methods.js';
import type { ScratchSites } from '../arrays/sites.js';
import type { Span } from '../arrays/span.js';
import type { Faults } from '../faults.js';
import { fillingCaches, mayFillCache } from '../outer/caches.js';
import { Settling } from '../outer/settling.js';
import { OuterWrites } from '../outer/writes.js';
import { LIMITS, Refusal, tooDeep, tooLarge, wholeOf, type Frame, type Site } from '../source/diagnostics.js';
import type { FunctionNode } from '../source/parse.js';
import type { Form } from '../terms/forms.js';
import type { MathLibrary } from '../terms/operators.js';
import { constant } from '../terms/numbers.js';
import { UNDEFINED, type Opaque, type Term } from '../terms/term.js';
import { callTerm } from './array-methods.js';
import { builtinTerm } from './builtins.js';
import type { Context, HalfSwap, InlinedCall, Scope, Supplied, Surroundings, Targets } from './context.js';
import { oneOf } from './choices.js';
import { evaluateExpression } from './expressions.js';
import { Flow, PATH_ENDED } from './flow.js';
import { makeClosure } from './functions.js';
import type { HostReads } from './host-reads.js';
import { HostTerms } from './host-terms.js';
import type { RecursiveFunction } from './recursion.js';
import { executeStatement } from './statements.js';

export class Interpreter implements Context {
  readonly b = new Builder();
  readonly flow: Flow = new Flow(
    this.b,
    (work) => this.spend(work),
    (choice) => oneOf(this, choice),
  );
  readonly math: MathLibrary;
  readonly faults: Faults;
  readonly callStack: InlinedCall[] = [];
  site: Site = wholeOf('');
  work = 0;
  loopDepth = 0;
  inLoopKernel = false;
  halfSwap?: HalfSwap;
  readonly settledLoops = new Map<Statement, Map<string, Form>>();
  readonly unrolledLoops = new Set<string>();
  readonly scratch: ScratchSites;
  #nesting = 0;
  #effort = 0;
  readonly #firstId = takeId();

  readonly reads: HostReads;
  readonly isSettling: boolean;
  readonly outlining: Surroundings['outlining'];
  readonly outerGroups: Surroundings['outerGroups'];
  readonly settling: Settling;
  readonly outerWrites: OuterWrites = new OuterWrites(this);
  readonly hosts: HostTerms = new HostTerms(this);
  readonly homes = new Map<Term, Term>();
  readonly openFunctions: RecursiveFunction[] = [];
  readonly functions: Func[] = [];
  frame?: Frame;
  handler?: (thrown: Term) => never;
  mayThrow = false;
  endsWithoutValue = false;
  draws = 0;
  readonly #builtins = new Map<string, Term | undefined>();
  readonly #supply: Surroundings['supply'];

  constructor(math: MathLibrary, faults: Faults, scratch: ScratchSites, surroundings: Surroundings) {
    ({
      reads: this.reads,
      outlining: this.outlining,
      isSettling: this.isSettling,
      outerGroups: this.outerGroups,
      supply: this.#supply,
    } = surroundings);
    this.scratch = scratch;
    this.faults = faults;
    this.settling = new Settling(this.b, this.reads);
    this.math = this.isSettling ? this.settling.noting(math) : math;
    if (this.isSettling) this.flow.decide = (condition) => this.settling.settle(condition);
  }

  evaluate(node: Expression, scope: Scope): Term {
    const evaluate = (): Term => evaluateExpression(this, node, scope);
    return this.at(
      node,
      scope,
      this.isSettling && mayFillCache(node) ? () => fillingCaches(this, evaluate) : evaluate,
    );
  }

  execute(node: Statement, scope: Scope, targets: Targets): void {
    const execute = (): Term => (executeStatement(this, node, scope, targets), UNDEFINED);
    this.at(
      node,
      scope,
      this.isSettling && mayFillCache(node) ? () => fillingCaches(this, execute) : execute,
    );
  }

  closure(node: FunctionNode, scope: Scope, itself?: Term): Opaque {
    return makeClosure(this, node, scope, itself);
  }

  supply(name: Supplied): Value {
    return this.#supply(this.b, name);
  }

  builtin(path: readonly string[]): Term | undefined {
    const key = path.join(' ');
    if (!this.#builtins.has(key)) this.#builtins.set(key, builtinTerm(this, path));
    return this.#builtins.get(key);
  }

  outerTerm(read: number): Term {
    return this.hosts.term(read);
  }

  /** Calls a kernel. One that always throws has no value to give, and no element gets as far as needing it. */
  callKernel(kernel: Term, args: readonly Term[]): Term {
    try {
      return callTerm(kernel, args);
    } catch (error) {
      this.outerWrites.requireNoConflict();
      if (error === PATH_ENDED && this.mayThrow) return constant(this.b, NaN);
      throw error;
    }
  }

  newArray(items: readonly Term[]): Term {
    return arrayLiteral(this, items);
  }

  arrayMethod(array: Opaque, name: string): Term | undefined {
    return methodOf(this, array as Span, name);
  }

  spend(work: number): void {
    this.#effort += work;
    if (this.#effort > LIMITS.work)
      throw tooLarge(`with its calls inlined and its loops analysed, it takes over ${LIMITS.work} steps`);
  }

  at<T>(node: AnyNode, scope: Scope, body: () => T): T {
    return this.#atSite(scope.source.siteOf(node, this.frame), body);
  }

  /** Runs `body`, which calls the kernel at `site` or looks at its result. */
  inKernel<T>(site: Site, body: () => T): T {
    return this.#atSite(site, () => {
      try {
        const result = body();
        if (this.halfSwap) throw this.halfSwap.refusal;
        return result;
      } catch (error) {
        // Firefox has its own name for a full stack.
        if (error instanceof RangeError || (error as Error).name === 'InternalError') throw tooDeep();
        throw error === PATH_ENDED
          ? new Refusal('NEVER_RETURNS', 'This kernel never returns.', 'Give its loop a way out.')
          : error;
      }
    });
  }

  #atSite<T>(site: Site, body: () => T): T {
    const outer = this.site;
    this.site = site;
    try {
      // Every IR value, variable and object has taken an id, and so does this node.
      const work = takeId() - this.#firstId;
      const added = work - this.work;
      this.work = work;
      if (++this.#nesting > LIMITS.nesting) throw tooDeep();
      this.spend(added);
      return body();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (this.inLoopKernel) error.remedy?.();
      if (error.code === 'WRONG_TYPE') this.scratch.doubtGuesses();
      throw error.at(site);
    } finally {
      this.#nesting--;
      this.site = outer;
    }
  }
}
