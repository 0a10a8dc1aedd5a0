import { DTypeError, describeValue } from '../errors.js';
import { forgetExposed, noteExposed } from './exposed.js';
import type { NDArray } from './ndarray.js';
import { isTypedArray, type TypedArray } from './scalars.js';
import { isPromise } from './scope.js';

/** Holds the array's memory while `fn` has its typed array, even if the array is disposed or dropped meanwhile. */
export function borrow<Result>(array: NDArray, fn: (data: TypedArray) => Result): Result {
  if (typeof fn !== 'function')
    throw new DTypeError('BAD_VALUE', `borrow takes a function; got ${describeValue(fn)}.`);
  const { host, storage } = array;
  const data = array.elements();
  const giveBack = (): void => {
    forgetExposed(storage, data);
    storage.release();
  };
  const detached = (value: unknown): unknown =>
    isTypedArray(value) && value.buffer === data.buffer ? value.slice() : value;
  storage.hold();
  noteExposed(host, storage, data);
  let result: Result | undefined;
  try {
    result = fn(data);
    return (isPromise(result) ? result.then(detached).finally(giveBack) : detached(result)) as Result;
  } finally {
    if (!isPromise(result)) giveBack();
  }
}
