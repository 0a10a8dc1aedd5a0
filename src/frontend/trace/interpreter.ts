/** Walks a kernel's syntax with terms for values, and leaves IR behind. */
import type { AnyNode, Expression, Statement } from 'acorn';
import { Builder, takeId } from '../../ir/builder.js';
import { arrayLiteral } from '../arrays/constructors.js';
import { methodOf } from '../arrays/methods.js';
import type { ScratchSites } from '../arrays/sites.js';
import type { Span } from '../arrays/span.js';
import type { Faults } from '../faults.js';
import { LIMITS, Refusal, tooDeep, tooLarge, wholeOf, type Site } from '../source/diagnostics.js';
import type { FunctionNode } from '../source/parse.js';
import type { Form } from '../terms/forms.js';
import type { MathLibrary } from '../terms/operators.js';
import type { Opaque, Term } from '../terms/term.js';
import type { Context, HalfSwap, InlinedCall, Scope, Targets } from './context.js';
import { evaluateExpression } from './expressions.js';
import { Flow, PATH_ENDED } from './flow.js';
import { makeClosure } from './functions.js';
import { executeStatement } from './statements.js';

export class Interpreter implements Context {
  readonly b = new Builder();
  readonly flow = new Flow(this.b, (work) => this.spend(work));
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

  constructor(math: MathLibrary, faults: Faults, scratch: ScratchSites) {
    this.scratch = scratch;
    this.math = math;
    this.faults = faults;
  }

  evaluate(node: Expression, scope: Scope): Term {
    return this.at(node, scope, () => evaluateExpression(this, node, scope));
  }

  execute(node: Statement, scope: Scope, targets: Targets): void {
    this.at(node, scope, () => executeStatement(this, node, scope, targets));
  }

  closure(node: FunctionNode, scope: Scope): Opaque {
    return makeClosure(this, node, scope);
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
    return this.#atSite(scope.source.siteOf(node), body);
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
      throw error instanceof Refusal ? error.at(site) : error;
    } finally {
      this.#nesting--;
      this.site = outer;
    }
  }
}
