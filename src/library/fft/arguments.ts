/** What the Fourier functions and `convolve` ask of their arguments. */
import { formatDType, isComplexName, type DType } from '../../array/dtype.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { isScalarName } from '../../array/scalars.js';
import { MAX_ARRAY_SIZE, type Shape } from '../../array/shape.js';
import { describeValue, DTypeError, ShapeError } from '../../errors.js';
import type { Call } from '../define.js';

export const isFloat = (dtype: DType): boolean => dtype === 'float32' || dtype === 'float64';

/** A user's source of real or complex numbers, as an array. */
export function numbersOf(call: Call, given: unknown, role: string): NDArray {
  const array = call.array(given, role);
  if (isScalarName(array.dtype) || isComplexName(array.dtype)) return array;
  throw new DTypeError(
    'NOT_SCALAR',
    `${role} must hold real or complex numbers, not ${formatDType(array.dtype)}. Take one field with .field(name).`,
  );
}

/** The first of `choices` is the default. */
export function choiceOf<T extends string>(given: unknown, role: string, choices: readonly T[]): T {
  if (given === undefined || choices.includes(given as T)) return (given as T) ?? choices[0];
  throw new DTypeError(
    'BAD_OPTION',
    `${role} is one of ${choices.map((choice) => `'${choice}'`).join(', ')}; got ${describeValue(given)}.`,
  );
}

export function pointsOf(given: unknown, role: string): number {
  if (typeof given === 'number' && Number.isInteger(given) && given >= 1 && given <= MAX_ARRAY_SIZE)
    return given;
  throw new ShapeError(
    'BAD_SHAPE',
    `${role} must be a whole number from 1 to ${MAX_ARRAY_SIZE}; got ${describeValue(given)}.`,
  );
}

/** The result's array. An `out` that would lose the imaginary parts, or the fractions, is refused. */
export function outputOf(call: Call, name: string, shape: Shape, dtype: DType, given?: AnyArray): NDArray {
  const out = call.output(shape, dtype, given);
  if (isComplexName(out.dtype) || (isFloat(out.dtype) && !isComplexName(dtype))) return out;
  const wanted = isComplexName(dtype) ? 'complex128 or complex64' : 'float64 or float32';
  throw new DTypeError('BAD_DTYPE', `\`out\` of ${name} must be ${wanted}, not ${formatDType(out.dtype)}.`);
}
