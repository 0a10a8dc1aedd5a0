/** What lists and ragged arrays share. */
import { safeFromGrowth, writeNested } from '../array/create.js';
import { formatDType, type DType } from '../array/dtype.js';
import { hasValidation, isList } from '../array/element.js';
import type { Growable } from '../array/growable.js';
import { arithmeticError } from '../array/indexing.js';
import type { NDArray } from '../array/ndarray.js';
import { Resource } from '../array/scope.js';
import { sizeOf } from '../array/shape.js';
import { forJson } from '../array/to-plain.js';
import { layoutOf } from '../array/layout.js';
import { DTypeError, ShapeError, describeValue } from '../errors.js';
import type { Engine } from '../engine/engine.js';
import { rangeFor, type Job } from '../engine/job.js';
import { ENGINE, operation } from '../engine/operation.js';
import { Expression } from '../engine/expression/expression.js';
import { isSource, type Source } from '../engine/expression/operand.js';
import { storeNewElements } from '../engine/store.js';

/** Owns elements whose number can change. */
export abstract class Container<D extends DType = DType> extends Resource {
  readonly dtype: D;
  /** @internal */ readonly [ENGINE]: Engine;
  /** How many `.async` changes have not been made yet. */
  #pendingChanges = 0;
  readonly #extent = { ranges: () => this.#parts().map(rangeFor) };

  /** @internal */
  constructor(engine: Engine, dtype: D) {
    super();
    this.dtype = dtype;
    this[ENGINE] = engine;
  }

  abstract get length(): number;
  abstract get disposed(): boolean;
  abstract override toString(): string;

  /**
   * As `toArray`. A 64-bit integer that a number cannot hold becomes a string.
   * @example JSON.stringify(rt.ragged([[1], [2, 3]])); // → '[[1],[2,3]]'
   */
  toJSON(): unknown {
    return forJson((this as unknown as { toArray(): unknown }).toArray(), layoutOf(this.dtype));
  }

  /** @internal */
  [Symbol.toPrimitive](hint: string): string {
    if (hint !== 'number') return this.toString();
    throw arithmeticError('a list or a ragged array, whose `items` or `values` are an array');
  }

  /** @internal */
  abstract readIndex(index: number): unknown;
  /** @internal */
  abstract writeIndex(index: number, value: unknown): void;
  /** @internal */
  abstract growables(): Growable[];

  /** @internal Waits for pending jobs, before this thread changes the elements. */
  settle(method: string): void {
    this[ENGINE].settle(method, this.#extent);
  }

  /** @internal Waits for the jobs that touch this container. */
  awaitJobs(): void {
    if (!this[ENGINE].closed) this[ENGINE].executor.drain(this.#extent);
  }

  /** @internal Before anything is read that a pending change would make wrong. */
  awaitChanges(): void {
    if (this.#pendingChanges > 0) this.awaitJobs();
  }

  /** @internal `job` changes this container as it ends. */
  noteChange(job: Job): void {
    for (const part of this.#parts()) job.touches(part);
    this.#pendingChanges++;
    job.whenOver(() => this.#pendingChanges--);
  }

  #parts(): object[] {
    return this.disposed ? [this] : [this, ...this.growables().map(({ buffer }) => buffer)];
  }

  /** @internal Takes the size of `source` at once, and adds the stages that bring its elements. */
  abstract copyFrom(job: Job, source: unknown): void;

  /** @internal */
  needs(): Resource[] {
    return [this];
  }

  /** @internal What Node's `console.log` shows. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}

const initialise = /* @__PURE__ */ operation({
  name: 'append',
  build: (job, tail: NDArray, source: Source) =>
    storeNewElements(new Expression(job, source), job.use(tail).reshape(source.shape)),
});

/** Adds the elements of plain data, an array or a lazy expression, in row-major order; or throws and adds none. */
export function appendTo(elements: Growable, source: unknown, role: string): void {
  if (isSource(source)) {
    (elements.buffer.host as Engine).requireNotRecording(role);
    elements.rewrite(elements.length, sizeOf(source.shape), (tail) => initialise(tail, source));
  } else if (isList(source)) {
    const data = safeFromGrowth(elements.buffer.host, source);
    elements.rewrite(elements.length, source.length, (tail) => writeNested(tail, data, tail.shape));
  } else {
    throw notElementsError(source, role);
  }
}

export const notElementsError = (source: unknown, role: string): DTypeError =>
  new DTypeError(
    'BAD_VALUE',
    `${role} must be a plain array, a typed array, a Broadside array or a lazy expression; got ${describeValue(source)}.`,
  );

/** Makes `elements` a copy of `source`. If `alongside` throws, it does not. */
export function copyElements(job: Job, elements: Growable, source: NDArray, alongside?: () => void): void {
  job.engine.requireNotRecording('Copying a list or a ragged array', 'Copy its `items` or `values` instead.');
  const { dtype, layout } = elements.buffer;
  if (dtype !== source.dtype && hasValidation(layout)) {
    throw new DTypeError(
      'DTYPE_MISMATCH',
      `Elements of another dtype must be validated to become ${formatDType(dtype)}, which copy does not do. ` +
        'Use clear(), then append() or push().',
    );
  }
  elements.rewrite(0, source.size, (target) => {
    storeNewElements(new Expression(job, source), job.use(target));
    alongside?.();
  });
}

export const otherKindError = (kind: string, source: unknown): DTypeError =>
  new DTypeError(
    'BAD_VALUE',
    `Only another ${kind} can be copied into a ${kind}; got ${describeValue(source)}. Use clear(), then add the elements.`,
  );

export function requireCount(count: number, role: string): void {
  if (Number.isSafeInteger(count) && count >= 0) return;
  throw new ShapeError('BAD_SHAPE', `${role} is a whole number, not negative; got ${describeValue(count)}.`);
}
