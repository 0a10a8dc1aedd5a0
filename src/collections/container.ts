/** What lists and ragged arrays share. */
import { safeFromGrowth, writeNested } from '../array/create.js';
import { formatDType, type DType } from '../array/dtype.js';
import { hasValidation, isList } from '../array/element.js';
import type { Growable } from '../array/growable.js';
import type { NDArray } from '../array/ndarray.js';
import { Resource } from '../array/scope.js';
import { sizeOf } from '../array/shape.js';
import { DTypeError, ShapeError, describeValue } from '../errors.js';
import type { Engine } from '../engine/engine.js';
import type { Job } from '../engine/job.js';
import { ENGINE, operation } from '../engine/operation.js';
import { Expression } from '../engine/expression/expression.js';
import { isSource, type Source } from '../engine/expression/operand.js';
import { storeNewElements } from '../engine/store.js';

/** Owns elements whose number can change. */
export abstract class Container<D extends DType = DType> extends Resource {
  readonly dtype: D;
  /** @internal */ readonly [ENGINE]: Engine;

  /** @internal */
  constructor(engine: Engine, dtype: D) {
    super();
    this.dtype = dtype;
    this[ENGINE] = engine;
  }

  abstract override toString(): string;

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
    elements.buffer.host.settle(role);
    elements.rewrite(elements.length, sizeOf(source.shape), (tail) => initialise(tail, source));
  } else if (isList(source)) {
    const data = safeFromGrowth(elements.buffer.host, source);
    elements.rewrite(elements.length, source.length, (tail) => writeNested(tail, data, tail.shape));
  } else {
    throw new DTypeError(
      'BAD_VALUE',
      `${role} must be a plain array, a typed array, a Broadside array or a lazy expression; got ${describeValue(source)}.`,
    );
  }
}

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
