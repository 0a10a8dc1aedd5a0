/** Small vectors as plain arrays. Each function works as JavaScript, and inlines into kernels. */
import { ShapeError } from './errors.js';
import { kernel } from './frontend/source/definition.js';

export type Vector = readonly number[];

/** As long as `V`, so that a 3-vector stays one. */
export type Like<V extends Vector> = { -readonly [K in keyof V]: number };

/** In a kernel, lengths are known when it is compiled, so the test costs nothing at run time. */
function zip(a: Vector, b: Vector, combine: (x: number, y: number) => number): number[] {
  if (a.length !== b.length) throw new ShapeError('SHAPE_MISMATCH', 'The vectors have different lengths.');
  return a.map((x, i) => combine(x, b[i]));
}

type Componentwise = <V extends Vector>(a: V, b: Vector) => Like<V>;

const componentwise = (combine: (x: number, y: number) => number): Componentwise =>
  kernel(
    <V extends Vector>(a: V, b: Vector): Like<V> => zip(a, b, combine) as Like<V>,
    () => [zip, combine],
  );

const sub = /* @__PURE__ */ componentwise((x, y) => x - y);
const mul = /* @__PURE__ */ componentwise((x, y) => x * y);
const dot = /* @__PURE__ */ kernel(
  (a: Vector, b: Vector): number => mul(a, b).reduce((sum, x) => sum + x),
  () => [mul],
);
const norm = /* @__PURE__ */ kernel(
  (a: Vector): number => Math.sqrt(dot(a, a)),
  () => [dot],
);

export const vec = {
  add: /* @__PURE__ */ componentwise((x, y) => x + y),
  sub,
  /** Component by component, as are `div`, `min` and `max`. */
  mul,
  div: /* @__PURE__ */ componentwise((x, y) => x / y),
  min: /* @__PURE__ */ componentwise((x, y) => Math.min(x, y)),
  max: /* @__PURE__ */ componentwise((x, y) => Math.max(x, y)),
  scale: <V extends Vector>(a: V, factor: number): Like<V> => a.map((x) => x * factor) as Like<V>,
  neg: <V extends Vector>(a: V): Like<V> => a.map((x) => -x) as Like<V>,
  /** `a` at 0, and `b` at 1. */
  lerp: /* @__PURE__ */ kernel(
    <V extends Vector>(a: V, b: Vector, t: number): Like<V> =>
      zip(a, b, (x, y) => x + (y - x) * t) as Like<V>,
    () => [zip],
  ),
  dot,
  cross: (a: Vector, b: Vector): [number, number, number] => {
    if (a.length !== 3 || b.length !== 3)
      throw new ShapeError('SHAPE_MISMATCH', 'A cross product takes two vectors of length 3.');
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  },
  /** The squared length. */
  norm2: /* @__PURE__ */ kernel(
    (a: Vector): number => dot(a, a),
    () => [dot],
  ),
  norm,
  distance: /* @__PURE__ */ kernel(
    (a: Vector, b: Vector): number => norm(sub(a, b)),
    () => [norm, sub],
  ),
  normalize: /* @__PURE__ */ kernel(
    <V extends Vector>(a: V): Like<V> => {
      const length = norm(a);
      return a.map((x) => x / length) as Like<V>;
    },
    () => [norm],
  ),
} as const;
