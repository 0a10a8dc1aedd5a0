/** JavaScript's own `Array`s as operands: of numbers or booleans, of typed arrays, or of other such arrays. */
import { isList } from '../../array/element.js';
import { bytesOf, isTypedArray, type ScalarName, type TypedArray } from '../../array/scalars.js';
import { formatShape, MAX_AXES, sizeOf, toShape, type Shape } from '../../array/shape.js';
import { describeValue, DTypeError, MemoryError, ShapeError } from '../../errors.js';
import { requireLength, scalarOf, type PlainArray } from './plain-array.js';

type Row = TypedArray | unknown[];

/** The arrays on the way to the first element. */
function firstPath(outer: readonly unknown[]): Row[] {
  const path = [outer as Row];
  while (isList(path.at(-1)![0]) && path.length <= MAX_AXES) path.push(path.at(-1)![0] as Row);
  return path;
}

/** Judged by the first element, so an array of objects or of functions is not. One with holes is, to be refused. */
export function isNested(value: unknown): value is readonly unknown[] {
  if (!Array.isArray(value)) return false;
  const row = firstPath(value).at(-1)!;
  return isTypedArray(row) || ['number', 'boolean', 'undefined'].includes(typeof row[0]);
}

const kindOf = (row: Row): string => (isTypedArray(row) ? row[Symbol.toStringTag] : 'plain array');

export class NestedArray implements PlainArray {
  readonly given: readonly unknown[];
  readonly scalar: ScalarName;
  readonly shape: Shape;
  readonly memory: object;
  readonly memoryBytes: number;
  readonly start = 0;
  readonly end: number;
  rows: Row[] = [];
  readonly #rowKind: string;

  constructor(given: readonly unknown[]) {
    const path = firstPath(given);
    const row = path.at(-1)!;
    this.given = this.memory = given;
    this.shape = toShape(path.map(({ length }) => length));
    this.scalar = isTypedArray(row) ? scalarOf(row) : typeof row[0] === 'boolean' ? 'bool' : 'float64';
    this.end = this.memoryBytes = sizeOf(this.shape) * bytesOf(this.scalar);
    this.#rowKind = kindOf(row);
    this.requireUnchanged();
  }

  /** Finds the rows anew, since they may have been exchanged between two runs of a plan. */
  requireUnchanged(): void {
    const { shape } = this;
    const index: number[] = [];
    const rows: Row[] = [];
    const walk = (value: unknown): void => {
      const axis = index.length;
      if (isTypedArray(value)) requireLength(value, value.length);
      if (!isList(value) || value.length !== shape[axis]) throw this.#jagged(index, value);
      if (axis < shape.length - 1) {
        for (index[axis] = 0; index[axis] < value.length; index[axis]++) walk(value[index[axis]]);
        index.pop();
      } else if (kindOf(value as Row) === this.#rowKind) {
        rows.push(value as Row);
      } else {
        throw new DTypeError(
          'BAD_OPERAND',
          `The rows of a nested array are of one kind, but the first is a ${this.#rowKind}, and ` +
            `[${index.join('][')}] is a ${kindOf(value as Row)}. Pass them as separate operands.`,
        );
      }
    };
    walk(this.given);
    this.rows = rows;
  }

  copyTo(elements: TypedArray): void {
    const width = this.shape.at(-1)!;
    const kind = this.scalar === 'bool' ? 'boolean' : 'number';
    this.rows.forEach((row, i) => {
      if (isTypedArray(row)) return elements.set(row as never, i * width);
      for (let j = 0; j < width; j++) {
        if (typeof row[j] !== kind) throw wrongElement(kind, j, row[j]);
        elements[i * width + j] = row[j] as never;
      }
    });
  }

  copyFrom(elements: TypedArray): void {
    const width = this.shape.at(-1)!;
    this.rows.forEach((row, i) => {
      if (isTypedArray(row)) row.set(elements.subarray(i * width, (i + 1) * width) as never);
      else if (this.scalar === 'bool') for (let j = 0; j < width; j++) row[j] = elements[i * width + j] !== 0;
      else for (let j = 0; j < width; j++) row[j] = elements[i * width + j];
    });
  }

  #jagged(index: readonly number[], value: unknown): ShapeError {
    const found = isList(value) ? `has ${value.length} elements` : `is ${describeValue(value)}`;
    const problem = `This array has shape ${formatShape(this.shape)}`;
    return new ShapeError(
      'RAGGED_DATA',
      index.length === 0
        ? `${problem} in its plan or pending call, but ${found} now. Pass it again.`
        : `${problem} by its first row, but [${index.join('][')}] ${found}. ` +
            'For rows of different lengths, pass the `offsets` and `values` of rt.ragged(rows).',
    );
  }
}

const wrongElement = (kind: string, position: number, value: unknown): DTypeError =>
  new DTypeError(
    'BAD_VALUE',
    `Each element of this plain array must be a ${kind}, but the one at ${position} is ${describeValue(value)}.` +
      (value === undefined ? ' Fill it first, as in Array(n).fill(0).' : ''),
  );

interface Use {
  readonly plain: PlainArray;
  readonly isWritten: boolean;
}

interface Stretch extends Use {
  readonly start: number;
  readonly end: number;
}

/** The copy of a nested array has each row to itself, so a write could not show in another that shares its memory. */
export function requireSeparateRows(uses: readonly Use[]): void {
  const isNestedUse = ({ plain }: Use): boolean => plain instanceof NestedArray;
  if (!uses.some(isNestedUse) || !uses.some(({ isWritten }) => isWritten)) return;
  const byMemory = new Map<object, Stretch[]>();
  for (const { plain, isWritten } of uses) {
    for (const row of plain.start < plain.end ? plain.rows : []) {
      if (isWritten && Array.isArray(row) && Object.isFrozen(row))
        throw new DTypeError('BAD_OPERAND', 'The function writes to an array that is frozen. Pass a copy.');
      const [memory, start, bytes] = isTypedArray(row)
        ? [row.buffer, row.byteOffset, row.byteLength]
        : [row, 0, 1];
      const stretch = { plain, isWritten, start, end: start + bytes };
      if (!byMemory.get(memory)?.push(stretch)) byMemory.set(memory, [stretch]);
    }
  }
  for (const stretches of byMemory.values()) {
    if (stretches.length === 1 || !stretches.some(({ isWritten }) => isWritten)) continue;
    let open: Stretch[] = [];
    for (const next of stretches.sort((a, b) => a.start - b.start)) {
      open = open.filter(({ end }) => end > next.start);
      if (
        open.some((other) => (other.isWritten || next.isWritten) && (isNestedUse(other) || isNestedUse(next)))
      ) {
        throw new MemoryError(
          'SHARED_ROWS',
          'A row of a nested array is also another row, or another operand, and one of them is written. ' +
            'Array(n).fill(row) repeats one row: use Array.from({ length: n }, () => [...row]).',
        );
      }
      open.push(next);
    }
  }
}
