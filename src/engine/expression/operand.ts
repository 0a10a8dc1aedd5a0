/** The nodes of an expression: arrays, lazy calls, special operands, and plain values. */
import { arithmeticError } from '../../array/indexing.js';
import { closures } from '#closures';
import type { KernelValue } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import { NDArray, requireArray } from '../../array/ndarray.js';
import { isTypedArray, type TypedArray } from '../../array/scalars.js';
import { MAX_LAZY_SIZE, broadcastShapes, formatShape, sizeOf, type Shape } from '../../array/shape.js';
import { DTypeError, KernelError, ShapeError, describeValue } from '../../errors.js';
import {
  originOf,
  outerListOf,
  requireFunction,
  sourceOf,
  type AnyFunction,
} from '../../frontend/source/definition.js';
import type { Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { newArray } from '../../frontend/trace/objects.js';
import type { TuneLoops } from '../elementwise.js';
import type { Engine } from '../engine.js';
import type { Job } from '../job.js';
import { ENGINE, findEngine } from '../operation.js';
import type { Placed } from '../places.js';
import { inOperands, WITH_ARRAYS, type ArrayFor } from '../plain/arguments.js';
import { requireLength, scalarOf } from '../plain/plain-array.js';
import type { CallKey } from '../warm-calls.js';
import type { LeafInputs } from './inputs.js';

declare const ELEMENT: unique symbol;

/** Something with a shape that gives a kernel a `T` for each element, and is computed where it is used. */
export abstract class Operand<T = unknown> {
  declare readonly [ELEMENT]: T;
  abstract readonly shape: Shape;

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint !== 'number') return this.toString();
    throw arithmeticError('a lazy expression');
  }
}

/** An array, or an expression that stands for one. */
export type Source<T = unknown> = NDArray | Operand<T>;

/** What a caller may pass as a source. An operation sees a typed array as a Broadside one. */
export type AnySource<T = unknown> = Source<T> | TypedArray;

/** What a kernel receives for an operand. */
export type ValueOf<O> = O extends { readonly dtype: infer D; readonly [ELEMENT]: unknown }
  ? KernelValue<D>
  : O extends { readonly [ELEMENT]: infer T }
    ? T
    : O extends { readonly dtype: infer D; readonly strides: unknown }
      ? KernelValue<D>
      : O extends number | TypedArray
        ? number
        : O extends boolean
          ? boolean
          : O;

export type KernelOf<Operands extends readonly unknown[], Result> = (
  ...elements: { -readonly [K in keyof Operands]: ValueOf<Operands[K]> }
) => Result;

/** An operand that writes its own IR. */
export abstract class SpecialOperand<T = unknown> extends Operand<T> {
  /** The array that it reads, if any. */
  abstract readonly array: NDArray | undefined;
  /** Says all that `trace` depends on, beside the array's dtype and rank. */
  abstract readonly variant: string;
  /** From `intern`: says all that a job depends on, beside the array. */
  abstract readonly token: number;

  abstract trace(context: Context, inputs: LeafInputs): Term;

  /** Set on an operand that hands its kernel an array to loop over. */
  readonly tuneLoops?: TuneLoops;

  /** What stands for this operand in one use by `job`. */
  useIn?(job: Job): SpecialOperand<T>;

  get [ENGINE](): Engine | undefined {
    return this.array?.host as Engine | undefined;
  }
}

/** An operand over a typed array. It is made anew, over the array that stands for that, in each call that it is in. */
class OverTypedArray<T> extends Operand<T> {
  readonly shape: Shape;
  readonly #data: TypedArray;
  readonly #length: number;
  readonly #make: (array: NDArray) => Source<T>;

  constructor(data: TypedArray, shape: Shape, make: (array: NDArray) => Source<T>) {
    super();
    requireLength(data, data.length);
    this.shape = shape;
    this.#data = data;
    this.#length = data.length;
    this.#make = make;
  }

  [WITH_ARRAYS](arrayFor: ArrayFor): Source<T> {
    requireLength(this.#data, this.#length);
    const array = arrayFor(this.#data);
    return array ? this.#make(array) : this;
  }
}

/** `make(array)`, for a function that makes an operand of either kind of array. */
export function overArray<T>(array: unknown, role: string, make: (array: NDArray) => Operand<T>): Operand<T> {
  if (isTypedArray(array)) {
    // An array with no memory is enough to check the other arguments now, and to learn the shape.
    const nowhere = { host: undefined as never, storage: { gone: null } as never, addresses: [0] };
    const layout = layoutOf(scalarOf(array));
    const { shape } = make(new NDArray({ ...nowhere, layout, shape: [array.length], strides: [1] }));
    return new OverTypedArray(array, shape, make);
  }
  if (array instanceof Operand && 'over' in array) return (array as Placed).over(make);
  requireArray(array, role);
  return make(array);
}

const asOperand = (value: unknown): unknown =>
  isTypedArray(value) ? new OverTypedArray(value, [value.length], (array) => array) : value;

/** A kernel of the library's own, written against terms. */
export interface Intrinsic {
  readonly name: string;
  readonly trace: (context: Context, args: readonly Term[]) => Term;
}

/** @internal Gives its operands as an array. */
export const TOGETHER: Intrinsic = { name: 'together', trace: newArray };

/** Counting an operand each time that it appears. */
const MAX_NODES = 500;

const NO_AXES: Shape = /* @__PURE__ */ Object.freeze([]);

/**
 * A fused kernel may be computed more than once for an element, so it writes nothing. An operation's own
 * kernel may write its `along` operands, and that of `run` or `forEach` is a loop kernel whatever its operands are.
 */
export type CallRole = 'fused' | 'own' | 'loop';

/** A kernel applied to operands, which fuses into whatever consumes it. */
export class Lazy<T = unknown> extends Operand<T> {
  readonly shape: Shape = NO_AXES;
  /** @internal */ readonly fn: AnyFunction | Intrinsic;
  /** @internal */ readonly operands: readonly unknown[];
  /** @internal */ readonly role: CallRole;
  readonly #nodes: number = 1;

  /** @internal */
  constructor(fn: AnyFunction | Intrinsic, operands: readonly unknown[], role: CallRole = 'fused') {
    super();
    this.role = role;
    this.fn = fn;
    this.operands = operands.some(isTypedArray) ? operands.map(asOperand) : operands;
    for (const operand of this.operands) {
      if (isSource(operand)) this.shape = jointShape(this.shape, operand.shape);
      else requireValue(operand);
      // An array's prototypes end in a proxy, which makes an `instanceof` that fails slow.
      this.#nodes += !(operand instanceof NDArray) && operand instanceof Lazy ? operand.#nodes : 1;
    }
    if (this.#nodes > MAX_NODES) {
      throw new KernelError(
        'TOO_LARGE',
        `An expression has at most ${MAX_NODES} kernels and operands. Compute a part of it with map().`,
      );
    }
  }

  get size(): number {
    return sizeOf(this.shape);
  }

  /** @internal */
  get [ENGINE](): Engine | undefined {
    return findEngine(this.operands, 0);
  }

  /** @internal */
  [WITH_ARRAYS](arrayFor: ArrayFor): Lazy<T> {
    const operands = inOperands(this.operands, arrayFor);
    return operands === this.operands ? this : new Lazy(this.fn, operands);
  }
}

function jointShape(a: Shape, b: Shape): Shape {
  if (a === NO_AXES || a === b) return b;
  const shape = broadcastShapes(a, b);
  if (shape !== a && shape !== b) requireLazySize(Object.freeze(shape));
  return shape;
}

export function lazyCall<T>(fn: unknown, operands: readonly unknown[], role?: CallRole): Lazy<T> {
  requireFunction(fn);
  return new Lazy(fn, operands, role);
}

export const isSource = (value: unknown): value is Source =>
  value instanceof NDArray || value instanceof Operand;

export function requireSource(value: unknown, role: string): asserts value is Source {
  if (isSource(value)) return;
  throw new DTypeError(
    'NOT_AN_ARRAY',
    `${role} must be a Broadside array, a typed array or a lazy expression; got ${describeValue(value)}. ${hintFor(value)}`,
  );
}

export function requireLazySize(shape: Shape): void {
  if (shape.length === 0 || sizeOf(shape) <= MAX_LAZY_SIZE) return;
  throw new ShapeError(
    'TOO_LARGE',
    `An expression has at most 2^${Math.log2(MAX_LAZY_SIZE)} elements; ${formatShape(shape)} is too large.`,
  );
}

function hintFor(value: unknown): string {
  if (value instanceof Promise) return 'Await it first.';
  return (value as { [ENGINE]?: Engine } | null)?.[ENGINE]
    ? 'Pass its `items` or `values`.'
    : 'Copy data in with rt.array().';
}

export function requireValue(value: unknown): void {
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'function') return;
  // A string may name a case. One that spells a number was meant as that number.
  if (typeof value === 'bigint' || (typeof value === 'string' && Number.isNaN(Number(value)))) return;
  if (
    typeof value === 'object' &&
    value !== null &&
    !(ArrayBuffer.isView(value) || value instanceof Promise || ENGINE in value)
  )
    return;
  throw new DTypeError(
    'BAD_OPERAND',
    `An operand is a Broadside array, a typed array, a lazy expression, a number, a boolean, or a plain object or array; got ${describeValue(value)}. ` +
      (typeof value === 'object' && value ? hintFor(value) : ''),
  );
}

/** Whether a kernel's code depends on more than its text, so that it has to be looked at in each call. */
export const isRootKernel = (fn: AnyFunction, origin = originOf(fn)): boolean =>
  (origin.hasOuterNames ??= origin.source.isNative || closures.hasOuterNames(fn, origin.source)) ||
  outerListOf(fn) !== undefined;

/** Tokens of a `CallKey` that stand for no interned text. */
const Token = { value: -1, rootKernel: -2, kernel: -3, end: -4 } as const;

export function describeCall(key: CallKey, fn: unknown, operands: readonly unknown[], first = 0): void {
  if (typeof fn === 'function') {
    const origin = originOf(fn as AnyFunction);
    const isRoot = isRootKernel(fn as AnyFunction, origin);
    key.add(isRoot ? Token.rootKernel : Token.kernel);
    key.add(origin.source.id);
    if (isRoot) key.roots.push(fn);
  } else {
    key.usable = false;
  }
  for (let i = first; i < operands.length; i++) describeOperand(key, operands[i]);
  key.add(Token.end);
}

export function describeOperand(key: CallKey, operand: unknown): void {
  if (operand instanceof NDArray) {
    key.array(operand as NDArray);
  } else if (operand instanceof Lazy) {
    describeCall(key, operand.fn, operand.operands);
  } else if (operand instanceof SpecialOperand) {
    key.add(operand.token);
    if (operand.array) key.array(operand.array);
  } else if (typeof operand === 'object' && (ArrayBuffer.isView(operand) || operand instanceof Operand)) {
    key.usable = false;
  } else {
    key.add(Token.value);
    key.roots.push(operand);
  }
}

/** For an expression's extras, which are roots whatever they are. */
export function describeExtra(key: CallKey, extra: unknown): void {
  key.add(typeof extra === 'function' ? sourceOf(extra as AnyFunction).id : Token.value);
  key.roots.push(extra);
}
