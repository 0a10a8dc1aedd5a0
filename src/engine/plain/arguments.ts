/** Gives an operation Broadside arrays wherever its caller passed plain ones, so that no operation knows of them. */
import { hostOf, storageOf } from '../../array/exposed.js';
import type { NDArray } from '../../array/ndarray.js';
import { isTypedArray, type TypedArray } from '../../array/scalars.js';
import { MemoryError } from '../../errors.js';
import { Engine } from '../engine.js';
import { ALL_OUTSIDE, type Job } from '../job.js';
import type { Placed } from '../places.js';
import { StandIn, type Berth } from './berths.js';
import { Copies, type Copy } from './copies.js';
import { isNested, NestedArray } from './nested-array.js';
import { PlainTypedArray, type PlainArray } from './plain-array.js';

/** Gives the array that stands for a plain one or one that lives elsewhere, or undefined to leave it. */
export type ArrayFor = (given: TypedArray | readonly unknown[] | Placed) => NDArray | undefined;

/** The method of an operand that may hold typed arrays. It returns the operand with their stand-ins, or itself. */
export const WITH_ARRAYS: unique symbol = Symbol('with arrays');

/** Where in an operation's arguments a typed array is an array. Inside a kernel's value operand it is a value. */
export interface Places {
  /** The position of a kernel that gets all the later arguments, if there is one. Those before it are outputs. */
  readonly kernelAt?: number;
  /** The position of an argument that is one element, which a typed array may spell. */
  readonly elementAt?: number;
  /** The position of an argument that is a list of arrays. */
  readonly listAt?: number;
  /** Whether an `Array` of numbers, of booleans or of such rows is an array too, and not a value. */
  readonly takesNested?: boolean;
}

type Form = 'blocking' | 'async';

const ARRAY_OPTIONS = ['out', 'weights'];
/** A stand-in starts as far into a word as its typed array does, which keeps all views of one buffer aligned. */
const WORD_BYTES = 8;

function inOperand(value: unknown, arrayFor: ArrayFor): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isTypedArray(value)) return arrayFor(value) ?? value;
  return (value as { [WITH_ARRAYS]?: (arrayFor: ArrayFor) => unknown })[WITH_ARRAYS]?.(arrayFor) ?? value;
}

/** `operands` itself if none of them changes. */
export function inOperands(operands: readonly unknown[], arrayFor: ArrayFor): readonly unknown[] {
  return changed(operands, (operand) => inOperand(operand, arrayFor));
}

function changed(
  values: readonly unknown[],
  change: (value: unknown, i: number) => unknown,
): readonly unknown[] {
  let result: unknown[] | undefined;
  for (let i = 0; i < values.length; i++) {
    const value = change(values[i], i);
    if (!Object.is(value, values[i])) (result ??= [...values])[i] = value;
  }
  return result ?? values;
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' &&
  value !== null &&
  Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;

function inRecord(record: Record<string, unknown>, keys: readonly string[], arrayFor: ArrayFor): unknown {
  let result = record;
  for (const key of keys) {
    const given = record[key];
    // A function with several results takes an array for each.
    const isSeveral = key === 'out' && isRecord(given);
    const value = isSeveral ? inRecord(given, Object.keys(given), arrayFor) : inOperand(given, arrayFor);
    if (!Object.is(value, record[key])) result = { ...result, [key]: value };
  }
  return result;
}

export function inArguments(
  args: readonly unknown[],
  { kernelAt, elementAt, listAt, takesNested }: Places,
  arrayFor: ArrayFor,
): unknown[] {
  return changed(args, (value, i) => {
    if (i === elementAt && isTypedArray(value)) return value;
    if (i === listAt && Array.isArray(value)) return inOperands(value, arrayFor);
    if (takesNested && isNested(value)) return arrayFor(value) ?? value;
    const isOutput = kernelAt !== undefined && i < kernelAt;
    if (isOutput && Array.isArray(value)) return inOperands(value, arrayFor);
    if (!isRecord(value)) return inOperand(value, arrayFor);
    if (isOutput) return inRecord(value, Object.keys(value), arrayFor);
    return kernelAt === undefined ? inRecord(value, ARRAY_OPTIONS, arrayFor) : value;
  }) as unknown[];
}

/** The arguments of one call that has plain arrays among them. It holds their memory until it is released. */
export class PlainArguments {
  readonly engine: Engine;
  readonly args: unknown[];
  readonly copies: Copies;
  readonly #given: readonly unknown[];
  readonly #arrays = new Map<object, NDArray>();
  readonly #berths: Berth[] = [];
  readonly #copies: Copy[] = [];

  /** Undefined if there are none. `engine` is that of the Broadside arrays among the arguments, if there are any. */
  static of(
    args: readonly unknown[],
    places: Places,
    engine: Engine | undefined,
    form: Form = 'blocking',
  ): PlainArguments | undefined {
    const found: PlainArray[] = [];
    inArguments(args, places, (given) => {
      if ('place' in given) return given.useIn();
      if (!found.some((plain) => plain.given === given))
        found.push(isTypedArray(given) ? new PlainTypedArray(given) : new NestedArray(given));
      return undefined;
    });
    if (found.length === 0) return undefined;
    engine ??= Engine.recording?.engine ?? found.map(engineOfData).find(Boolean) ?? Engine.current();
    return new PlainArguments(engine, args, places, found, form);
  }

  private constructor(
    engine: Engine,
    given: readonly unknown[],
    places: Places,
    found: PlainArray[],
    form: Form,
  ) {
    engine.requireOpen();
    this.engine = engine;
    this.#given = given;
    this.copies = new Copies(engine, this.#copies);
    try {
      const outside = found.filter((plain) => !this.#useInPlace(plain));
      if (Engine.recording) for (const plain of outside) this.#placeInPlan(Engine.recording, plain);
      else for (const group of overlapping(outside)) this.#place(group, form);
      this.args = inArguments(given, places, (data) => this.#arrays.get(data));
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** Has `job` hold the stand-ins, and learns what it writes. Call it once the job is built. */
  handTo(job: Job): void {
    for (const { plain, standIn } of this.#copies) {
      job.use(standIn.array);
      // The rows of nested arrays may lie anywhere.
      job.touches(isTypedArray(plain.given) ? plain.memory : ALL_OUTSIDE);
    }
    this.copies.markWritten(job.written);
  }

  /** What the caller passed, if the operation returned its stand-in. */
  resultFor<Result>(result: Result): Result {
    if (typeof result !== 'object') return result;
    const given = this.#givenFor(result);
    if (given !== result) return given as Result;
    const position = this.args.indexOf(result);
    if (position >= 0) return this.#given[position] as Result;
    if (!isRecord(result)) return result;
    const several = Object.entries(result).map(([key, one]) => [key, this.#givenFor(one)] as const);
    return several.some(([key, one]) => !Object.is(one, result[key]))
      ? (Object.fromEntries(several) as Result)
      : result;
  }

  release(): void {
    for (const berth of this.#berths.splice(0)) berth.release();
  }

  #givenFor(value: unknown): unknown {
    for (const [given, array] of this.#arrays) if (array === value) return given;
    return value;
  }

  #useInPlace(plain: PlainArray): boolean {
    const { given, start, end, scalar, shape } = plain;
    if (start === end || engineOfData(plain) !== this.engine) return false;
    const storage = storageOf(given as TypedArray);
    if (!storage) {
      throw new MemoryError(
        'DISPOSED',
        'This typed array came from the .data of an array that has since been disposed, or of a list that has moved.',
      );
    }
    const { lastInPlace } = this.engine.berths;
    let standIn = lastInPlace.get(storage);
    if (!standIn?.isAt(start, scalar, shape))
      lastInPlace.set(storage, (standIn = new StandIn(this.engine, storage, start, scalar, shape)));
    this.#arrays.set(given, standIn.array);
    return true;
  }

  #place(group: readonly PlainArray[], form: Form): void {
    const start = group[0].start - (group[0].start % WORD_BYTES);
    const end = group.reduce((last, plain) => Math.max(last, plain.end), start);
    const berth = this.#hold(this.engine.berths.shared(end - start, this.#berths, form === 'blocking'));
    for (const plain of group) this.#add(plain, berth, plain.start - start);
  }

  /** A later step may take any part of the same buffer, so there is room for all of it. */
  #placeInPlan(recording: object, plain: PlainArray): void {
    const berth = this.#hold(this.engine.berths.ofPlan(recording, plain.memory, plain.memoryBytes));
    if (plain.end > berth.bytes)
      throw new MemoryError('RESIZED', 'An array grew while a plan was recorded. Resize it before the plan.');
    this.#add(plain, berth, plain.start);
  }

  #hold(berth: Berth): Berth {
    berth.hold();
    this.#berths.push(berth);
    return berth;
  }

  #add(plain: PlainArray, berth: Berth, offset: number): void {
    const standIn = berth.standIn(offset, plain.scalar, plain.shape);
    this.#arrays.set(plain.given, standIn.array);
    this.#copies.push({ plain, standIn, isWritten: false });
  }
}

function engineOfData({ given }: PlainArray): Engine | undefined {
  const engine = isTypedArray(given) ? (hostOf(given) as Engine | undefined) : undefined;
  return engine?.closed ? undefined : engine;
}

/** Groups of arrays that share bytes, directly or through others. Each starts with its lowest. */
function overlapping(arrays: PlainArray[]): PlainArray[][] {
  const groups: PlainArray[][] = [];
  if (arrays.some(({ start }) => start > 0)) arrays.sort((a, b) => a.start - b.start);
  for (const plain of arrays) {
    const group = groups.find((earlier) =>
      earlier.some(({ memory, end }) => memory === plain.memory && end > plain.start),
    );
    if (group) group.push(plain);
    else groups.push([plain]);
  }
  return groups;
}
