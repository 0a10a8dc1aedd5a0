/**
 * Decides how a routine's float64 values are held. They are `wide`, emulated with every bit, but for two kinds.
 *
 * - Counters, and what is plainly an i32, are held as one.
 * - A value is computed in float32 if no whole number is rounded from it, and it comes from a float32 with a fraction,
 *   from a function such as `sin`, or from a loop's variable with a fraction that gives no float64 result.
 *   What gives a float64 result from an integer keeps every bit, and so does a variable that steps towards a limit.
 *   After a function the last bits are lost anyway, so float32 serves even rounding, until a large number may join in.
 */
import { forEachStep, isFloat, receiversOf, valuesMadeBy, valuesReadBy } from '../../ir/ir.js';
import type { Routine, Type, Value } from '../../ir/ir.js';
import { meaningOf, ROUNDINGS } from './idioms.js';

export type Holder = Exclude<Type, 'f64'> | 'wide';

const COMPARISONS: readonly string[] = ['eq', 'ne', 'lt', 'le'];
const MAKE_INTEGERS: readonly string[] = [...ROUNDINGS, 'wrap', 'wrapNearest', 'bits'];
/** Their results lose nothing in the type of their arguments. */
const EXACT: readonly string[] = [...ROUNDINGS, 'neg', 'abs'];

/** Far enough from overflow that a check can follow each step. */
export const COUNTER_LIMIT = 2 ** 30;

/** Beside a number this large, float32 still has 8 bits for a fraction. */
const SMALL = 2 ** 16;

export const isInt32 = ({ constant }: Value): boolean => Object.is(Number(constant) | 0, constant);

const isFunction = ({ op, name }: Value): boolean => op === 'host' && name !== 'pow' && name !== 'remainder';

const isFloat64 = ({ type }: Value): boolean => type === 'f64';

const makesInteger = (value: Value): boolean =>
  MAKE_INTEGERS.includes(meaningOf(value).op) ||
  value.name === 'remainder' ||
  (value.op === 'convert' && value.type === 'i32');

/** The front end makes a product of a division by a power of two. */
const isQuotient = ({ op, args }: Value): boolean =>
  op === 'div' || (op === 'mul' && Number.isInteger(Math.log2(Number(args[1].constant))));

export interface Givens {
  /** Whether a value is the same for every element, so that JavaScript computes it. */
  isUniform(value: Value): boolean;
  /** Whether an input has a fraction in this call. */
  hasFraction(input: Value): boolean;
}

export class Precision {
  readonly #values = new Set<Value>();
  /** What flows into each result of a block, and each variable of a loop. */
  readonly #joined = new Map<Value, Value[]>();
  readonly #givens: Givens;
  readonly #mayCallExactly: boolean;
  /** What depends on a loop's variable. */
  readonly #inLoops: ReadonlySet<Value>;
  readonly #fractional: ReadonlySet<Value>;
  /** What comes from an integer element or an index, which may have more bits than float32. */
  readonly #fromIntegers: ReadonlySet<Value>;
  readonly #rounded: ReadonlySet<Value>;
  readonly #compared: ReadonlySet<Value>;
  readonly #returned: ReadonlySet<Value>;
  readonly #estimates: ReadonlySet<Value>;
  readonly #rough: ReadonlySet<Value>;
  readonly #counters: ReadonlySet<Value>;
  readonly #holders = new Map<Value, Holder>();

  /** `mayCallExactly` is false inside such a function, whose own call is for arguments that it cannot reduce. */
  constructor({ steps, outputs }: Routine, givens: Givens, mayCallExactly: boolean) {
    this.#mayCallExactly = mayCallExactly;
    this.#givens = givens;
    const join = (targets: readonly Value[], values: readonly Value[]): void =>
      values.forEach((value, i) => this.#joined.get(targets[i])?.push(value));
    forEachStep(steps, (step) => {
      for (const value of [...valuesReadBy(step), ...valuesMadeBy(step)]) this.#values.add(value);
      if (step.kind === 'block' || step.kind === 'loop')
        for (const value of valuesMadeBy(step)) this.#joined.set(value, []);
      if (step.kind === 'loop') join(step.carried, step.initial);
      if ('body' in step) join(receiversOf(step), step.body.exit.values);
    });
    this.#inLoops = this.#closure(
      (value, has) => value.op === 'carried' || (this.#joined.get(value) ?? value.args).some(has),
    );
    this.#fractional = this.#closure((value, has) => this.#mayHaveFraction(value, has));
    this.#fromIntegers = this.#closure((value, has) => this.#comesFromInteger(value, has));
    const readBy = (test: (value: Value) => boolean): Value[] =>
      [...this.#values].filter(test).flatMap((value) => this.#sourcesOf(value));
    this.#rounded = this.#leadingTo(readBy(makesInteger));
    this.#compared = this.#leadingTo(readBy(({ op }) => COMPARISONS.includes(op)));
    this.#returned = this.#leadingTo(outputs);
    const others = this.#closure((value, has) => !this.#counts(value, (source) => !has(source)));
    this.#counters = new Set([...this.#values].filter((value) => !others.has(value)));
    this.#estimates = this.#closure((value, has) => this.#isEstimate(value, has));
    this.#rough = this.#closure((value, has) => this.#isRough(value, has));
  }

  holderOf(value: Value): Holder {
    if (value.type !== 'f64') return value.type;
    if (!this.#holders.has(value)) this.#holders.set(value, this.#chooseHolder(value));
    return this.#holders.get(value)!;
  }

  /** Whether float32 holds a value with nothing lost. */
  fitsFloat32(value: Value): boolean {
    if (value.op !== 'const') return this.holderOf(value) === 'f32';
    return Object.is(Math.fround(Number(value.constant)), value.constant);
  }

  isCounter(value: Value): boolean {
    return this.#counters.has(value) && !this.#givens.isUniform(value);
  }

  /** A function of whole numbers that decides something, as in `Math.floor(Math.log2(n))`, needs every bit. */
  needsEveryBit(call: Value): boolean {
    const decides = this.#rounded.has(call) || this.#compared.has(call);
    return (
      this.#mayCallExactly &&
      isFunction(call) &&
      decides &&
      !call.args.some((arg) => this.#fractional.has(arg))
    );
  }

  #chooseHolder(value: Value): Holder {
    const { op, args } = meaningOf(value);
    if (op === 'convert') return args[0].type as Holder;
    if (op === 'const' || this.#givens.isUniform(value)) return 'wide';
    if (this.#counters.has(value)) return 'i32';
    if (isFunction(value)) return this.needsEveryBit(value) ? 'wide' : 'f32';
    const isExact = EXACT.includes(op) || value.name === 'remainder';
    return this.#rough.has(value) || (isExact && args.every((arg) => this.fitsFloat32(arg))) ? 'f32' : 'wide';
  }

  #sourcesOf(value: Value): readonly Value[] {
    return this.#joined.get(value) ?? meaningOf(value).args.filter(({ type }) => isFloat(type));
  }

  /** The smallest set that has each value for which `belongs` holds. */
  #closure(belongs: (value: Value, has: (value: Value) => boolean) => boolean): Set<Value> {
    const found = new Set<Value>();
    const has = found.has.bind(found);
    for (let known = -1; known < found.size;) {
      known = found.size;
      for (const value of this.#values) if (!found.has(value) && belongs(value, has)) found.add(value);
    }
    return found;
  }

  /** The float64s among `ends`, and those that reach them by way of float64 arithmetic. */
  #leadingTo(ends: readonly Value[]): Set<Value> {
    const found = new Set(ends.filter(isFloat64));
    for (const value of found)
      if (!isFunction(value))
        for (const source of this.#sourcesOf(value).filter(isFloat64)) found.add(source);
    return found;
  }

  #mayHaveFraction(value: Value, has: (value: Value) => boolean): boolean {
    const { op, type, constant } = value;
    if (!isFloat(type) || ROUNDINGS.includes(op)) return false;
    if (op === 'const') return Math.abs((constant as number) % 1) > 0;
    if (op === 'input' && this.#givens.isUniform(value)) return this.#givens.hasFraction(value);
    // A loop that halves a number, or works out a binomial coefficient, divides and stays whole.
    if (isQuotient(value) && this.#inLoops.has(value))
      return has(value.args[0]) || (op === 'div' && has(value.args[1]));
    if (op === 'div' || op === 'sqrt' || isFunction(value)) return true;
    const sources = this.#sourcesOf(value);
    return sources.length > 0 ? sources.some(has) : type === 'f32' && op !== 'convert';
  }

  #comesFromInteger(value: Value, has: (value: Value) => boolean): boolean {
    if (!isFloat64(value) || isFunction(value) || this.#givens.isUniform(value)) return false;
    const sources = this.#sourcesOf(value);
    return sources.length > 0 ? sources.some(has) : value.op !== 'const';
  }

  /** As `t` in `for (let t = 0; t < 1; t += 0.1)`, whose last bits decide how many rounds there are. */
  #stepsToLimit(variable: Value): boolean {
    const isStep = ({ op, args }: Value): boolean =>
      (op === 'add' || op === 'sub') &&
      args.includes(variable) &&
      args.some((arg) => !this.#inLoops.has(arg));
    return this.#compared.has(variable) && this.#sourcesOf(variable).some(isStep);
  }

  /** Comes from a function in float32, and from nothing else but small numbers. */
  #isEstimate(value: Value, has: (value: Value) => boolean): boolean {
    if (value.type !== 'f64' || this.#givens.isUniform(value)) return false;
    if (isFunction(value)) return !this.needsEveryBit(value);
    const isSmall = (source: Value): boolean =>
      source.op === 'const'
        ? Math.abs(source.constant as number) <= SMALL
        : this.#counters.has(source) || (this.#givens.isUniform(source) && this.#fractional.has(source));
    const sources = this.#sourcesOf(value);
    return sources.some(has) && sources.every((source) => has(source) || isSmall(source));
  }

  #isRough(value: Value, has: (value: Value) => boolean): boolean {
    if (value.type !== 'f64' || ROUNDINGS.includes(value.op)) return false;
    if (value.op === 'convert') return this.#fractional.has(value);
    if (value.name === 'remainder') return false;
    const isReturned = this.#returned.has(value);
    if (isFunction(value) || this.#rounded.has(value) || (isReturned && this.#fromIntegers.has(value)))
      return this.#estimates.has(value);
    const isLoopsOwn =
      value.op === 'carried' && this.#fractional.has(value) && !isReturned && !this.#stepsToLimit(value);
    return isLoopsOwn || this.#sourcesOf(value).some(has);
  }

  /** Starts as a small constant, and moves by one at a time. */
  #counts(value: Value, counts: (value: Value) => boolean): boolean {
    const { op, type, args } = value;
    if (type !== 'f64') return false;
    if (op === 'const') return isInt32(value) && Math.abs(value.constant as number) < COUNTER_LIMIT / 2;
    if (op === 'add' || op === 'sub') return Math.abs(Number(args[1].constant)) === 1 && counts(args[0]);
    return (op === 'select' || this.#joined.has(value)) && this.#sourcesOf(value).every(counts);
  }
}
