/** The user's own arrays, outside the heap: what each holds, and how its elements are copied in and back. */
import { TYPED_ARRAYS, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { MAX_ARRAY_SIZE, type Shape } from '../../array/shape.js';
import { DTypeError, MemoryError, ShapeError } from '../../errors.js';

export interface PlainArray {
  readonly given: object;
  readonly scalar: ScalarName;
  readonly shape: Shape;
  /** What the elements lie in. Plain arrays in one such thing may overlap. */
  readonly memory: object;
  readonly memoryBytes: number;
  /** Its first byte in `memory`, and the one past its last. */
  readonly start: number;
  readonly end: number;
  /** The innermost arrays, which hold the elements. */
  readonly rows: readonly ArrayLike<unknown>[];
  /** Throws if it no longer has the shape that it had. */
  requireUnchanged(): void;
  copyTo(elements: TypedArray): void;
  copyFrom(elements: TypedArray): void;
}

/** By tag, since `instanceof` fails for an array from another realm. */
const SCALARS = /* @__PURE__ */ new Map(
  /* @__PURE__ */ Object.entries(TYPED_ARRAYS)
    .filter(([scalar]) => scalar !== 'bool')
    .map(([scalar, TypedArrayClass]) => [(TypedArrayClass as { name?: string }).name, scalar as ScalarName]),
);

export function scalarOf(data: TypedArray): ScalarName {
  const scalar = SCALARS.get(data[Symbol.toStringTag]);
  if (scalar) return scalar;
  throw new DTypeError(
    'BAD_OPERAND',
    `No dtype has the elements of a ${data[Symbol.toStringTag]}. Convert it with Float32Array.from().`,
  );
}

/** A detached typed array claims to be empty, and only its methods tell. */
function isDetached(data: TypedArray): boolean {
  try {
    data.at(0);
    return false;
  } catch {
    return true;
  }
}

export function requireLength(data: TypedArray, length: number): void {
  if (data.length === length && length > 0) return;
  const name = data[Symbol.toStringTag];
  if (isDetached(data)) {
    throw new MemoryError(
      'DETACHED',
      `This ${name} cannot be used: its buffer has been transferred, or no longer reaches its end.`,
    );
  }
  if (data.length === length) return;
  throw new MemoryError(
    'RESIZED',
    `This ${name} had ${length} elements when it was passed, and has ${data.length} now. Pass it again.`,
  );
}

export class PlainTypedArray implements PlainArray {
  readonly given: TypedArray;
  readonly scalar: ScalarName;
  readonly shape: Shape;
  readonly memory: ArrayBufferLike;
  readonly start: number;
  readonly end: number;

  constructor(given: TypedArray) {
    requireLength(given, given.length);
    if (given.length > MAX_ARRAY_SIZE)
      throw new ShapeError(
        'TOO_LARGE',
        `An array has at most ${MAX_ARRAY_SIZE} elements; got ${given.length}.`,
      );
    this.given = given;
    this.scalar = scalarOf(given);
    this.shape = [given.length];
    this.memory = given.buffer;
    this.start = given.byteOffset;
    this.end = this.start + given.byteLength;
  }

  get rows(): readonly TypedArray[] {
    return [this.given];
  }

  get memoryBytes(): number {
    return this.memory.byteLength;
  }

  requireUnchanged(): void {
    requireLength(this.given, this.shape[0]);
  }

  copyTo(elements: TypedArray): void {
    elements.set(this.given as never);
  }

  copyFrom(elements: TypedArray): void {
    this.given.set(elements as never);
  }
}
