/**
 * Replays a kernel's reads. For a kernel that keeps coming back it keeps a plan, which leaves out the reads of
 * constants, and knows a function by its identity and not by its text.
 */
import { closures } from '#closures';
import { STALE, type Closure, type Shortcut } from '../closures/closure.js';
import { originOf, outerListOf, type AnyFunction } from '../source/definition.js';
import { ROOTS, Via, follow, formOf, type Read } from './read-steps.js';

/** A read that a plan still makes. */
interface Check {
  readonly index: number;
  readonly read: Read;
  readonly shortcut: Shortcut | undefined;
  /** What it must give for the rest of the plan to hold. */
  readonly isFixed: boolean;
}

interface Plan {
  /** The value of each read that is left out, or fixed. */
  readonly values: readonly unknown[];
  readonly checks: readonly Check[];
  /** False while a name takes a look-up, which it may stop needing. */
  readonly isFinal: boolean;
}

/** A plan costs as much as many replays, and is lost on a kernel that is made anew. So planning grows rare. */
const LONGEST_WAIT = 251;

export class Replay {
  readonly #reads: readonly Read[];
  /** The read of the first kernel, which is what a plan is for. */
  #kernel: number | undefined;
  /** By the kernel, or by the place where it is written if all closures made there are alike. */
  readonly #plans = new WeakMap<object, Plan>();
  #wait = 7;
  #unplanned = 0;

  constructor(reads: readonly Read[]) {
    this.#reads = reads;
  }

  /** The value of each read, or undefined if one has another form. A plan leaves out closures that it does not need. */
  valuesFor(roots: readonly unknown[]): unknown[] | undefined {
    closures.forgetValues();
    const kernel =
      this.#kernel === undefined ? undefined : roots[this.#reads[this.#kernel - 1].step as number];
    const plan = typeof kernel === 'function' ? this.#planOf(kernel as AnyFunction) : undefined;
    const isDue = this.#unplanned >= this.#wait;
    const planned = plan && (plan.isFinal || !isDue) && followPlan(plan, roots, this.#kernel!, kernel);
    if (!planned || !plan.isFinal) this.#unplanned++;
    if (planned) return planned;
    const values = this.everyValue(roots);
    if (values && isDue) {
      [this.#unplanned, this.#wait] = [0, Math.min(2 * this.#wait + 1, LONGEST_WAIT)];
      this.#plan(values);
    }
    return values;
  }

  everyValue(roots: readonly unknown[]): unknown[] | undefined {
    const values: unknown[] = [roots];
    for (const { parent, step, form } of this.#reads) {
      const value = follow(values[parent], step, values);
      if (formOf(value, step) !== form) return undefined;
      values.push(value);
    }
    return values;
  }

  #planOf(kernel: AnyFunction): Plan | undefined {
    return this.#plans.get(kernel) ?? this.#plans.get(originOf(kernel));
  }

  #plan(found: readonly unknown[]): void {
    const reads = this.#reads;
    const at = reads.findIndex(({ parent }, i) => parent === ROOTS && typeof found[i + 1] === 'function') + 1;
    if (at === 0) return;
    this.#kernel = at;
    const kernel = found[at] as AnyFunction;
    const values = found.map((): unknown => undefined);
    /** Reads that lead from the kernel. What operands hold is never kept. */
    const isKernels = found.map((_, index) => index === at);
    /** Reads that give the same value whenever the plan holds. */
    const isKnown = [...isKernels];
    const checks: Check[] = [];
    const neededClosures = new Set<number>();
    let isShared = !outerListOf(kernel);
    let isFinal = true;
    reads.forEach((read, i) => {
      const [index, { parent, step }] = [i + 1, read];
      if (index === at) return;
      const value = found[index];
      const name = typeof step === 'object' && 'outerName' in step ? step.outerName : undefined;
      const shortcut =
        name !== undefined && isKnown[parent] ? (found[parent] as Closure).shortcutTo(name) : undefined;
      const isOwn = parent === at || (name !== undefined && reads[parent - 1].parent === at);
      if (isOwn && step !== Via.list && step !== Via.closure && !shortcut?.isShared) isShared = false;
      if (name !== undefined && !shortcut) {
        neededClosures.add(parent);
        if (isKnown[parent]) isFinal = false;
      }
      isKernels[index] = isKernels[parent] && (name === undefined || !!shortcut);
      const isFixed = isKernels[index] && typeof value === 'function' && !hasOwnForm(read);
      isKnown[index] = isFixed || (step === Via.closure && isKnown[parent]);
      // An object may still change its length or its prototype.
      const isLeftOut = shortcut?.isConstant && typeof value !== 'object';
      if (isFixed || isLeftOut) values[index] = value;
      if (!isLeftOut) checks.push({ index, read, shortcut, isFixed });
    });
    const isNeeded = ({ index, read }: Check): boolean =>
      read.step !== Via.closure || !isKnown[index] || neededClosures.has(index);
    const origin = originOf(kernel);
    const key = isShared && origin.isPlace ? origin : kernel;
    this.#plans.delete(kernel);
    this.#plans.set(key, { values, checks: checks.filter(isNeeded), isFinal });
  }
}

const hasOwnForm = ({ step }: Read): boolean => typeof step === 'object' && 'formOf' in step;

function followPlan(
  plan: Plan,
  roots: readonly unknown[],
  at: number,
  kernel: unknown,
): unknown[] | undefined {
  const values = plan.values.slice();
  values[ROOTS] = roots;
  values[at] = kernel;
  for (const { index, read, shortcut, isFixed } of plan.checks) {
    const value = shortcut ? shortcut.read() : follow(values[read.parent], read.step, values);
    if (isFixed ? value !== values[index] : value === STALE || formOf(value, read.step) !== read.form)
      return undefined;
    values[index] = value;
  }
  return values;
}
