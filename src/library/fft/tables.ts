/** Roots of unity, and the other tables that transforms read. */
import type { Complex, ComplexName, DType, Storable } from '../../array/dtype.js';
import { encode } from '../../array/element.js';
import type { NDArray } from '../../array/ndarray.js';
import { sizeOf, type Shape } from '../../array/shape.js';
import { complex } from '../../complex.js';
import { Job, programOf } from '../../engine/job.js';
import { intern, type WarmCall } from '../../engine/warm-calls.js';
import { assign } from '../../ops/broadcast/assign.js';
import type { Call } from '../define.js';

/** exp(−2πik/n), for whole k from 0 on. The angle is brought into the first octant exactly, so no bits are lost. */
export function rootOfUnity(k: number, n: number): Complex {
  const eighths = 8 * (k % n);
  const quadrant = Math.round(eighths / (2 * n));
  const angle = (Math.PI / 4) * ((eighths - 2 * n * quadrant) / n);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const [x, y] = quadrant & 1 ? [0 - sin, cos] : [cos, sin];
  return quadrant & 2 ? { re: 0 - x, im: y } : { re: x, im: 0 - y };
}

interface Table extends WarmCall {
  readonly array: NDArray;
  /** Returns what lets go of it. */
  readonly hold: () => () => void;
}

/**
 * An array that no stage may write. `name` must tell it from any other of its shape and dtype. It is kept among the
 * warm calls: within their budget, counted as scratch, and dropped when the heap is short of room.
 */
export function table<D extends DType>(
  call: Call,
  name: string,
  shape: Shape,
  dtype: D,
  elementAt: (i: number) => Storable<D>,
): NDArray<D> {
  const { engine } = call.job;
  const key = engine.warmCalls.newKey();
  key.add(intern(`table ${name} ${shape.join()} ${JSON.stringify(dtype)}`));
  const known = engine.warmCalls.recall(key) as Table | undefined;
  const kept = known ?? newTable(new Job(engine), shape, dtype, elementAt);
  call.borrow(kept.bytes, kept.hold());
  if (!known && engine.warmCalls.hasRoomFor(kept.bytes))
    engine.warmCalls.remember(key, { ...kept, dispose: kept.hold() });
  return kept.array as NDArray<D>;
}

function newTable(owner: Job, shape: Shape, dtype: DType, elementAt: (i: number) => unknown): Table {
  const array = owner.scratch(shape, dtype);
  for (let i = 0, size = sizeOf(shape); i < size; i++) array.writeAt(i, encode(array.layout, elementAt(i)));
  let users = 0;
  const hold = (): (() => void) => {
    users++;
    return () => void (--users === 0 && owner.dispose());
  };
  return { array, hold, bytes: owner.bytes, program: programOf([]), values: [], written: [], dispose() {} };
}

/** A longer list of roots is made at each run, as the product of two short ones. */
const MAX_KEPT_ROOTS = 1 << 15;
const FINE_ROOTS = 1 << 10;

/** The first `count` powers of the n-th root of unity. */
export function rootsOf(call: Call, n: number, count: number, dtype: ComplexName): NDArray<ComplexName> {
  const powers = (step: number, shape: Shape, type: ComplexName): NDArray<ComplexName> =>
    table(call, `roots ${step}/${n}`, shape, type, (k) => rootOfUnity(step * k, n));
  if (count <= MAX_KEPT_ROOTS) return powers(1, [count], dtype);
  const rows = Math.ceil(count / FINE_ROOTS);
  const [coarse, fine] = [powers(FINE_ROOTS, [rows, 1], 'complex128'), powers(1, [FINE_ROOTS], 'complex128')];
  const roots = assign(call.temporary([rows, FINE_ROOTS], dtype), complex.mul, coarse, fine);
  return roots.reshape(-1).view({ stop: count });
}
