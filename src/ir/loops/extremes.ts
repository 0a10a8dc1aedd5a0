/** `Math.min` and `Math.max` of floats take eight vector instructions. Here they take one, or three. */
import { Builder } from '../builder.js';
import { forEachStep, isFloat, receiversOf, someStep, type Routine, type Step, type Value } from '../ir.js';
import { Copier } from '../passes/copy.js';
import type { Pass } from '../passes/pass.js';

/** The floats that are never NaN or −0, because they are made of integers. */
function integersIn(steps: readonly Step[]): (value: Value) => boolean {
  const sources = new Map<Value, Value[]>();
  const feed = (targets: readonly Value[], values: readonly Value[]): void =>
    values.forEach((value, i) => sources.set(targets[i], [...(sources.get(targets[i]) ?? []), value]));
  forEachStep(steps, (step) => {
    if (step.kind === 'loop') feed(step.carried, step.initial);
    if ('body' in step) feed(receiversOf(step), step.body.exit.values);
    else if (step.kind === 'value' && ['add', 'sub', 'min', 'max', 'select'].includes(step.op))
      sources.set(step, step.args.slice(-2));
  });
  const holds = (value: Value): boolean =>
    value.op === 'const'
      ? !Object.is(value.constant, -0) && !Number.isNaN(value.constant)
      : sources.has(value) || (value.op.startsWith('convert') && value.args[0].type === 'i32');
  // An infinite constant may take part in anything but a sum, which it could make NaN.
  const addsInfinity = (value: Value): boolean =>
    (value.op === 'add' || value.op === 'sub') &&
    value.args.every((arg) => !arg.op.startsWith('convert') && !Number.isFinite(arg.constant));
  for (let known = Infinity; sources.size < known;) {
    known = sources.size;
    for (const [value, parts] of sources)
      if (!parts.every(holds) || addsInfinity(value)) sources.delete(value);
  }
  return holds;
}

/** `Math.min` in three instructions. The two orders differ only for zeros and NaN, where −0 and NaN win. */
export const least = (b: Builder, x: Value, y: Value): Value =>
  b.bits(b.or(b.bits(b.pmin(x, y)), b.bits(b.pmin(y, x))));

class Cheapener extends Copier {
  readonly #isInteger: (value: Value) => boolean;

  constructor(routine: Routine) {
    super(new Builder());
    this.#isInteger = integersIn(routine.steps);
  }

  override step(step: Step): void {
    if (step.kind !== 'value' || !isExtreme(step)) return super.step(step);
    const { b } = this;
    const [x, y] = step.args.map(this.of);
    if (step.args.every(this.#isInteger)) this.set([step], [step.op === 'min' ? b.pmin(x, y) : b.pmax(x, y)]);
    else this.set([step], [step.op === 'min' ? least(b, x, y) : b.neg(least(b, b.neg(x), b.neg(y)))]);
  }
}

const isExtreme = (step: Step): boolean =>
  step.kind === 'value' && (step.op === 'min' || step.op === 'max') && isFloat(step.type);

/** For a routine that runs in lanes. A single lane is better served by a branch. */
export const cheapenExtremes: Pass = (routine) =>
  someStep(routine.steps, isExtreme) ? new Cheapener(routine).routine(routine) : routine;
