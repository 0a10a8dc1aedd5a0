/** `concat` and `stack`. */
import type { DType } from '../../array/dtype.js';
import { NDArray, type AnyArray } from '../../array/ndarray.js';
import { formatShape, sameShape, sizeOf, toAxis, toShape, type Shape } from '../../array/shape.js';
import type { AnySource, Source } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import { lazy } from '../../ops/broadcast/map.js';
import { AXIS_OPTIONS, type OutOr } from '../../ops/output.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { create, sharesMemory, slab } from '../operands.js';
import { commonDType } from './common-dtype.js';

export interface JoinOptions {
  /** The axis of the result along which the arrays follow each other; 0 by default. */
  readonly axis?: number;
  /** May overlap any of them. */
  readonly out?: AnyArray;
}

/** Arrays of several dtypes may give yet another. */
type Joined<S, All = S> = S extends unknown ? ([All] extends [S] ? ArrayFrom<S> : NDArray) : never;

export interface Join {
  <const List extends readonly AnySource[], const Options = unknown>(
    arrays: List,
    options?: Options & JoinOptions,
  ): OutOr<Options, Joined<List[number]>>;
  readonly async: <const List extends readonly AnySource[], const Options = unknown>(
    arrays: List,
    options?: Options & JoinOptions & Abortable,
  ) => Promise<OutOr<Options, Joined<List[number]>>>;
}

function sourcesIn(call: Call, name: string, arrays: unknown, options: unknown): Source[] {
  if (!Array.isArray(arrays)) {
    throw new DTypeError(
      'NOT_AN_ARRAY',
      `${name} takes a list of arrays, as in ${name}([a, b]); got ${describeValue(arrays)}.`,
    );
  }
  requireOptions(options, name, AXIS_OPTIONS);
  if (arrays.length === 0) throw new ShapeError('BAD_SHAPE', `${name} needs at least one array.`);
  return Array.from(arrays, (given, i) => call.source(given, `Entry ${i} of ${name}`));
}

/** `rule` completes "the shapes must …". */
function requireFit(name: string, sources: Source[], fits: (shape: Shape) => boolean, rule: string): void {
  const at = sources.findIndex(({ shape }) => !fits(shape));
  if (at < 0) return;
  throw new ShapeError(
    'SHAPE_MISMATCH',
    `Entry 0 of ${name} has shape ${formatShape(sources[0].shape)}, and entry ${at} has shape ` +
      `${formatShape(sources[at].shape)}. The shapes must ${rule}.`,
  );
}

/** `placeOf` gives each source's view of the result, and is called for them in order. */
function join(
  call: Call,
  name: string,
  sources: Source[],
  { shape, out }: { shape: Shape; out?: AnyArray },
  placeOf: (result: NDArray, i: number) => NDArray,
): NDArray {
  const dtypes = sources.map((source) => call.dtypeOf(source));
  const dtype = commonDType([...new Set(dtypes)], name);
  const result = call.output(toShape(shape), dtype, out);
  const isWide = (given: DType): boolean => given === 'int64' || given === 'uint64';
  const promoted = (source: Source, i: number): Source =>
    isWide(dtypes[i]) && !isWide(dtype) && !isWide(result.dtype)
      ? lazy((value) => Number(value), source)
      : source;
  // One copy could overwrite what a later one reads.
  const isRead = (source: Source): boolean => !(source instanceof NDArray) || sharesMemory(source, result);
  const target = out !== undefined && sources.some(isRead) ? call.temporary(shape, result.dtype) : result;
  sources.forEach(
    (source, i) => sizeOf(source.shape) > 0 && create(call, placeOf(target, i), promoted(source, i)),
  );
  return target === result ? result : create(call, result, target);
}

/**
 * Joins arrays along an axis that they have. The dtype is one that holds them all, as in NumPy.
 * @example concat([rt.array([1, 2]), rt.array([3])]).toArray(); // → [1, 2, 3]
 */
export const concat = /* @__PURE__ */ define(
  'concat',
  (call, arrays: unknown, options: JoinOptions = {}) => {
    const sources = sourcesIn(call, 'concat', arrays, options);
    const first = sources[0].shape;
    if (first.length === 0)
      throw new ShapeError('BAD_AXIS', 'A 0-d array has no axis for concat to join along. Use stack().');
    const { axis: given = 0, out } = options;
    const axis = toAxis(given, first);
    const fits = (shape: Shape): boolean =>
      shape.length === first.length && sameShape(shape.with(axis, first[axis]), first);
    requireFit('concat', sources, fits, `differ only along axis ${axis}`);
    const starts = [0];
    for (const { shape } of sources) starts.push(starts.at(-1)! + shape[axis]);
    return join(call, 'concat', sources, { shape: first.with(axis, starts.at(-1)!), out }, (result, i) =>
      slab(result, axis, starts[i], starts[i + 1]),
    );
  },
  { listAt: 0 },
) as Join;

/**
 * Joins arrays of one shape along a new axis.
 * @example stack([rt.array([1, 2]), rt.array([3, 4])], { axis: 1 }).toArray(); // → [[1, 3], [2, 4]]
 */
export const stack = /* @__PURE__ */ define(
  'stack',
  (call, arrays: unknown, options: JoinOptions = {}) => {
    const sources = sourcesIn(call, 'stack', arrays, options);
    const first = sources[0].shape;
    const { axis: given = 0, out } = options;
    const axis = toAxis(given, [sources.length, ...first]);
    requireFit('stack', sources, (shape) => sameShape(shape, first), 'be equal');
    return join(
      call,
      'stack',
      sources,
      { shape: first.toSpliced(axis, 0, sources.length), out },
      (result, i) => result.view(...new Array<object>(axis).fill({}), i),
    );
  },
  { listAt: 0 },
) as Join;
