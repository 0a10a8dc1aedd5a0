/** A shape with its strides, shared by the arrays that have it. Freezing them anew would be most of a view's cost. */
import { sameShape, sizeOf, type Shape } from './shape.js';
import type { Geometry } from './views.js';

export class Form implements Geometry {
  /** These two are not frozen, since V8 reads a frozen array slowly. */
  readonly shape: Shape;
  readonly strides: readonly number[];
  /** The copies that users see. */
  readonly frozen: Geometry;
  readonly size: number;
  /** The elements lie from `low` up to, but not at, `high`, counted from the first. */
  readonly low: number = 0;
  readonly high: number = 1;
  /** Set on first use in the key of a call. */
  id = 0;

  constructor(shape: Shape, strides: readonly number[]) {
    this.shape = [...shape];
    this.strides = [...strides];
    this.frozen = { shape: Object.freeze([...shape]), strides: Object.freeze([...strides]) };
    this.size = sizeOf(shape);
    for (let axis = 0; axis < shape.length; axis++) {
      const span = (shape[axis] - 1) * strides[axis];
      if (span < 0) this.low += span;
      else this.high += span;
    }
  }
}

const SLOT_BITS = 8;
const recent = /* @__PURE__ */ new Array<Form | undefined>(1 << SLOT_BITS);

export function formOf(shape: Shape, strides: readonly number[]): Form {
  let hash = 0;
  for (let axis = 0; axis < shape.length; axis++)
    hash = Math.imul(Math.imul(hash + shape[axis], 0x01000193) + strides[axis], 0x9e3779b1);
  const slot = hash >>> (32 - SLOT_BITS);
  const known = recent[slot];
  return known && sameShape(known.shape, shape) && sameShape(known.strides, strides)
    ? known
    : (recent[slot] = new Form(shape, strides));
}
