/** The base of every error that Broadside throws. `code` is stable; the message may improve. */
export class BroadsideError extends Error {
  override readonly name: string = 'BroadsideError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A function cannot be compiled. The message shows the source, the place and the fix. */
export class KernelError extends BroadsideError {
  override readonly name = 'KernelError';
}

/** Shapes, axes or slices do not fit together. */
export class ShapeError extends BroadsideError {
  override readonly name = 'ShapeError';
}

/** A value or an element type is not of the kind that is needed. */
export class DTypeError extends BroadsideError {
  override readonly name = 'DTypeError';
}

/** An index lies outside its array. */
export class BoundsError extends BroadsideError {
  override readonly name = 'BoundsError';
}

/** The heap is full, or an array is disposed or belongs to another runtime. */
export class MemoryError extends BroadsideError {
  override readonly name = 'MemoryError';
}

/** A thread or a cluster failed, or the runtime is closed. `cause` holds the original error where there is one. */
export class WorkerError extends BroadsideError {
  override readonly name = 'WorkerError';
}

/** Bytes are not in the format that they should be in. */
export class FormatError extends BroadsideError {
  override readonly name = 'FormatError';
}

/** A store cannot be opened, read or written. The message names the store, and the chunk where there is one. */
export class StoreError extends BroadsideError {
  override readonly name = 'StoreError';
}

/** A matrix is singular, is not positive definite or is not finite, or its iteration does not converge. */
export class LinAlgError extends BroadsideError {
  override readonly name = 'LinAlgError';
  /** Where the matrix is in its batch. Empty for a single one. */
  readonly position: readonly number[];

  constructor(code: string, message: string, position: readonly number[] = []) {
    super(code, message);
    this.position = position;
  }
}

/** Native code was asked for, and cannot be built or loaded. */
export class NativeError extends BroadsideError {
  override readonly name = 'NativeError';
}

/** There is no GPU, it was lost, or it cannot do what was asked. */
export class GpuError extends BroadsideError {
  override readonly name = 'GpuError';
}

/** A short description of any value, for error messages. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'bigint') return `${value}n`;
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  if (typeof value !== 'object' || value === null) return String(value);
  const className = (value as { constructor?: { name?: string } }).constructor?.name ?? 'Object';
  return className === 'Object'
    ? `{ ${Object.keys(value).slice(0, 8).join(', ')} }`
    : `an instance of ${className}`;
}
