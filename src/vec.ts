/** Small vectors as plain arrays. Each function works as JavaScript, and inlines into kernels. */
import { ShapeError } from './errors.js';
import { checkingForms, kernel } from './frontend/source/definition.js';

export type Vector = readonly number[];

/** As long as `V`, so that a 3-vector stays one. */
export type Like<V extends Vector> = { -readonly [K in keyof V]: number };

/** In a kernel, lengths are known when it is compiled, so the test costs nothing at run time. */
const zip = /* @__PURE__ */ checkingForms(
  (a: Vector, b: Vector, combine: (x: number, y: number) => number): number[] => {
    if (a.length !== b.length) throw new ShapeError('SHAPE_MISMATCH', 'The vectors have different lengths.');
    return a.map((x, i) => combine(x, b[i]));
  },
);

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
  /** @example vec.add([1, 2], [3, 4]); // → [4, 6] */
  add: /* @__PURE__ */ componentwise((x, y) => x + y),
  /** @example vec.sub([3, 4], [1, 1]); // → [2, 3] */
  sub,
  /**
   * Component by component, as are `div`, `min` and `max`.
   * @example vec.mul([1, 2], [3, 4]); // → [3, 8]
   */
  mul,
  /** @example vec.div([6, 8], [3, 2]); // → [2, 4] */
  div: /* @__PURE__ */ componentwise((x, y) => x / y),
  /** @example vec.min([1, 4], [3, 2]); // → [1, 2] */
  min: /* @__PURE__ */ componentwise((x, y) => Math.min(x, y)),
  /** @example vec.max([1, 4], [3, 2]); // → [3, 4] */
  max: /* @__PURE__ */ componentwise((x, y) => Math.max(x, y)),
  /** @example vec.scale([1, 2], 3); // → [3, 6] */
  scale: <V extends Vector>(a: V, factor: number): Like<V> => a.map((x) => x * factor) as Like<V>,
  /** @example vec.neg([1, -2]); // → [-1, 2] */
  neg: <V extends Vector>(a: V): Like<V> => a.map((x) => -x) as Like<V>,
  /**
   * `a` at 0, and `b` at 1.
   * @example vec.lerp([0, 0], [4, 8], 0.25); // → [1, 2]
   */
  lerp: /* @__PURE__ */ kernel(
    <V extends Vector>(a: V, b: Vector, t: number): Like<V> =>
      zip(a, b, (x, y) => x + (y - x) * t) as Like<V>,
    () => [zip],
  ),
  /** @example vec.dot([1, 2], [3, 4]); // → 11 */
  dot,
  /** @example vec.cross([1, 0, 0], [0, 1, 0]); // → [0, 0, 1] */
  cross: /* @__PURE__ */ checkingForms((a: Vector, b: Vector): [number, number, number] => {
    if (a.length !== 3 || b.length !== 3)
      throw new ShapeError('SHAPE_MISMATCH', 'A cross product takes two vectors of length 3.');
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  }),
  /**
   * The squared length.
   * @example vec.norm2([3, 4]); // → 25
   */
  norm2: /* @__PURE__ */ kernel(
    (a: Vector): number => dot(a, a),
    () => [dot],
  ),
  /** @example vec.norm([3, 4]); // → 5 */
  norm,
  /** @example vec.distance([1, 1], [4, 5]); // → 5 */
  distance: /* @__PURE__ */ kernel(
    (a: Vector, b: Vector): number => norm(sub(a, b)),
    () => [norm, sub],
  ),
  /** @example vec.normalize([3, 4]); // → [0.6, 0.8] */
  normalize: /* @__PURE__ */ kernel(
    <V extends Vector>(a: V): Like<V> => {
      const length = norm(a);
      return a.map((x) => x / length) as Like<V>;
    },
    () => [norm],
  ),
} as const;
