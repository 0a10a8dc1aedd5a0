/** NumPy's rule for the dtype that holds the elements of several arrays. */
import { formatDType, isComplexName, type DType } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { DTypeError } from '../../errors.js';

/** In the order in which they are tried. */
// prettier-ignore
const CANDIDATES: readonly ScalarName[] =
  ['uint8', 'int8', 'uint16', 'int16', 'uint32', 'int32', 'uint64', 'int64', 'float32'];

function holds(wide: ScalarName, narrow: ScalarName): boolean {
  if (wide === narrow || narrow === 'bool') return true;
  if (narrow.startsWith('float') || (wide.startsWith('uint') && narrow.startsWith('int'))) return false;
  return bytesOf(wide) > bytesOf(narrow) || (wide === 'uint8' && narrow === 'uint8c');
}

export function commonDType(dtypes: readonly DType[], name: string): DType {
  const [first] = dtypes;
  const other = dtypes.find((dtype) => layoutOf(dtype).id !== layoutOf(first).id);
  if (other === undefined) return first;
  const compound = dtypes.find((dtype) => typeof dtype !== 'string');
  if (compound) {
    throw new DTypeError(
      'DTYPE_MISMATCH',
      `${name} cannot join ${formatDType(compound)} and ${formatDType(compound === first ? other : first)}. ` +
        'Convert one with astype().',
    );
  }
  const scalars = dtypes.map((dtype) => layoutOf(dtype).columns[0].scalar);
  const real = CANDIDATES.find((wide) => scalars.every((scalar) => holds(wide, scalar))) ?? 'float64';
  if (!dtypes.some(isComplexName)) return real;
  return real === 'float32' ? 'complex64' : 'complex128';
}
