/** Makes `a[i]`, `a[i] = v` and `a * 2` give the right value or an error, where JavaScript would lose them silently. */
import { DTypeError, ShapeError } from '../errors.js';
import { formatShape, outOfBounds } from './shape.js';
import type { Geometry } from './views.js';

/** What brackets mean to an array or a container. The index may be any number. */
export interface Indexed {
  readonly length: number;
  readIndex(index: number): unknown;
  writeIndex(index: number, value: unknown): void;
}

/** A key that a number in brackets turns into, NaN and 0.5 included. */
const isNumeric = (key: string | symbol): key is string => typeof key === 'string' && String(+key) === key;

function checked({ length }: Indexed, key: string): number {
  const index = Number(key);
  if (Number.isInteger(index) && index >= 0 && index < length) return index;
  throw outOfBounds([index], [length]);
}

/** Goes at the end of a prototype chain, which only the lookups that fail reach. No other access gets slower. */
export const INDEXING: object = /* @__PURE__ */ new Proxy(
  {},
  {
    get: (target, key, self: Indexed): unknown =>
      isNumeric(key) && 'readIndex' in self
        ? self.readIndex(checked(self, key))
        : Reflect.get(target, key, self),
    set(target, key, value, self: Indexed) {
      if (!(isNumeric(key) && 'writeIndex' in self)) return Reflect.set(target, key, value, self);
      self.writeIndex(checked(self, key), value);
      return true;
    },
    // `Array.prototype`'s methods skip an index that is not `in` the object, and ask only below its length.
    has: (target, key) => isNumeric(key) || key in target,
  },
);

/** A negative index counts from the end. Returns −1 for one that is out of range. */
export function fromEitherEnd(index: number, length: number): number {
  const position = index < 0 ? index + length : index;
  return Number.isInteger(index) && position >= 0 && position < length ? position : -1;
}

/** How many elements from the first the one at `index` lies. */
export function offsetOf({ shape, strides }: Geometry, index: readonly number[]): number {
  if (index.length !== shape.length) {
    throw new ShapeError(
      'BAD_INDEX',
      `Shape ${formatShape(shape)} needs one index for each axis; got ${index.length}.`,
    );
  }
  let offset = 0;
  for (let axis = 0; axis < shape.length; axis++) {
    const i = fromEitherEnd(index[axis], shape[axis]);
    if (i < 0) throw outOfBounds(index, shape);
    offset += i * strides[axis];
  }
  return offset;
}

export function* entriesOf(indexed: Indexed): Generator<unknown, undefined> {
  for (let i = 0; i < indexed.length; i++) yield indexed.readIndex(i);
}

export const arithmeticError = (what: string): DTypeError =>
  new DTypeError(
    'NOT_A_NUMBER',
    `JavaScript's operators do not work on ${what}. Compute with map((v) => 2 * v, a), or read an element with get().`,
  );
