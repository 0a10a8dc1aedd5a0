/** The methods that change a list or a ragged array. Each has an `.async` twin, which makes the change in its turn. */
import { safeFromGrowth, writeNested } from '../array/create.js';
import type { DType, ElementOf, KernelValue, Storable } from '../array/dtype.js';
import { isList } from '../array/element.js';
import type { NDArray } from '../array/ndarray.js';
import { isTypedArray } from '../array/scalars.js';
import { sizeOf } from '../array/shape.js';
import { Expression } from '../engine/expression/expression.js';
import { isSource, type Source } from '../engine/expression/operand.js';
import type { Job } from '../engine/job.js';
import { Later, operation } from '../engine/operation.js';
import type { Predicate } from '../engine/primitives/selection.js';
import type { Abortable, WithoutSignal } from '../engine/signal.js';
import { storeNewElements } from '../engine/store.js';
import { notElementsError, type Container } from './container.js';
import type { List } from './list.js';

declare const DTYPE: unique symbol;

// As methods do, these take their dtype from `this`, which keeps `D` covariant.
interface Of<out D> {
  readonly [DTYPE]?: D;
}

export interface Change<Args extends unknown[]> {
  (...args: Args): void;
  readonly async: (...args: [...Args, options?: Abortable]) => Promise<void>;
}

type Value<T> = Storable<NoInfer<T>>;
type Elements<T> = ArrayLike<Value<T>> | Source;

export interface SetElement<out D> extends Of<D> {
  <T extends DType>(this: Container<T>, index: number, value: Value<T>): void;
  async<T extends DType>(this: Of<T>, index: number, value: Value<T>, options?: Abortable): Promise<void>;
}

export interface Push<out D> extends Of<D> {
  <T extends DType>(this: Container<T>, ...values: Value<T>[]): number;
  async<T extends DType>(this: Of<T>, ...values: Value<T>[] | [...Value<T>[], Abortable]): Promise<number>;
}

export interface Append<out D, Other = List> extends Of<D> {
  <T extends DType>(this: Container<T>, source: Elements<T> | Other): number;
  async<T extends DType>(this: Of<T>, source: Elements<T> | Other, options?: Abortable): Promise<number>;
}

export interface Pop<out D> extends Of<D> {
  <T extends DType>(this: Container<T>): ElementOf<T> | undefined;
  async<T extends DType>(this: Of<T>, options?: Abortable): Promise<ElementOf<T> | undefined>;
}

export interface SwapRemove<out D> extends Of<D> {
  <T extends DType>(this: Container<T>, index: number): ElementOf<T>;
  async<T extends DType>(this: Of<T>, index: number, options?: Abortable): Promise<ElementOf<T>>;
}

export interface RemoveWhere<out D> extends Of<D> {
  <T extends DType, const Operands extends unknown[]>(
    this: Container<T>,
    predicate: Predicate<KernelValue<T>, Operands>,
    ...operands: Operands
  ): number;
  async<T extends DType, const Operands extends unknown[]>(
    this: Of<T>,
    predicate: Predicate<KernelValue<T>, WithoutSignal<Operands>>,
    ...operands: Operands
  ): Promise<number>;
}

/** @internal */
export interface Method<Args extends unknown[]> {
  readonly blocking: (...args: Args) => unknown;
  /** Takes the arguments' values, and adds any stages. What it returns makes the change, after those have run. */
  readonly prepare: (job: Job, ...args: Args) => () => unknown;
  /** A typed array among the arguments spells one element, and is no array. */
  readonly takesElements?: boolean;
  readonly takesKernel?: boolean;
}

/** @internal */
export function withTwin<Twinned, Args extends unknown[]>(
  container: Container,
  name: string,
  { blocking, prepare, takesElements, takesKernel }: Method<Args>,
): Twinned {
  const queued = operation({
    name,
    kernelAt: takesKernel ? 1 : undefined,
    build: (job, _: Container, ...args: Args) => {
      const change = prepare(job, ...args);
      container.noteChange(job);
      return new Later(change);
    },
  }).async as (...args: unknown[]) => Promise<unknown>;
  const spelt = (value: unknown): unknown => (takesElements && isTypedArray(value) ? [...value] : value);
  return Object.assign(blocking, {
    async: (...args: unknown[]) => queued(container, ...args.map(spelt)),
  }) as Twinned;
}

/** @internal Has `job` make the elements to be added. The function gives them, once the job has run. */
export function newElements(job: Job, dtype: DType, source: unknown, role: string): () => NDArray {
  if (isSource(source)) {
    const elements = job.temporary([sizeOf(source.shape)], dtype);
    const outcome = storeNewElements(new Expression(job, source), elements.reshape(source.shape));
    return () => (outcome instanceof Later && outcome.read(), elements);
  }
  if (!isList(source)) throw notElementsError(source, role);
  const data = safeFromGrowth(job.engine, source);
  const elements = job.temporary([source.length], dtype);
  writeNested(elements, data, elements.shape);
  return () => elements;
}
