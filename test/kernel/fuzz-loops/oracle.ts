/** Runs a program as JavaScript, on arrays that have strides and that notice an index out of range. */
import { parse } from 'acorn';
import MagicString from 'magic-string';
import { stored } from '../fuzz/operands.js';
import { childrenOf } from '../fuzz/shrink.js';
import { CONSTRUCTORS } from './statements.js';

/** The columns of the struct, in the order of `FIELDS`. */
export const STRUCT_COLUMNS = ['float64', 'int16', 'float32', 'float32'];

/** Elements of any dtype, as numbers, with a column for each field. */
export interface Cells {
  readonly dtype: string;
  readonly columns: readonly Float64Array[];
}

export interface Geometry {
  readonly offset: number;
  readonly shape: readonly number[];
  readonly strides: readonly number[];
}

export class OutOfRange extends Error {}
/** The trial says nothing: it takes too long, leaves a plain array, or stores a 64-bit integer that is no number. */
export class NoVerdict extends Error {}

const WRITING = ['fill', 'set', 'copyWithin', 'sort', 'reverse'];
const READING =
  'slice map filter reduce reduceRight indexOf lastIndexOf includes findIndex findLastIndex some every'.split(
    ' ',
  );

const MAX_ACCESSES = 1e6;
let accesses = 0;

function exactly(integer: bigint): number {
  if (Number.isSafeInteger(Number(integer))) return Number(integer);
  throw new NoVerdict();
}

const converters = new Map<string, (value) => number>([
  ['plain', Number],
  ['bool', (value) => Number(Boolean(value))],
  ...['int64', 'uint64'].map((scalar) => [scalar, (value) => exactly(stored(scalar, value))] as const),
  ...Object.entries(CONSTRUCTORS).map(([scalar, name]) => {
    const cell = new globalThis[name](1);
    return [scalar, (value) => ((cell[0] = value), cell[0])] as const;
  }),
]);

export const converted = (scalar: string, value): number => converters.get(scalar)(value);

/** What `array[index]` refers to. */
class Place {
  readonly cells: Cells;
  readonly at: number;

  constructor(cells: Cells, at: number) {
    this.cells = cells;
    this.at = at;
  }

  get value() {
    const { dtype, columns } = this.cells;
    if (dtype !== 'struct') return dtype === 'bool' ? columns[0][this.at] !== 0 : columns[0][this.at];
    return new StructAt(this.#fields());
  }

  set value(value) {
    const { dtype, columns } = this.cells;
    if (dtype !== 'struct') columns[0][this.at] = converted(dtype, value);
    else this.#fields().forEach((field, i) => (field.value = [value.a, value.b, ...value.v][i]));
  }

  #fields() {
    return STRUCT_COLUMNS.map((dtype, i) => new Place({ dtype, columns: [this.cells.columns[i]] }, this.at));
  }
}

class StructAt {
  readonly #fields: Place[];
  readonly v = { place: (component: number) => this.#fields[2 + component] };

  constructor(fields: Place[]) {
    this.#fields = fields;
  }

  get a() {
    return this.#fields[0].value;
  }
  set a(value) {
    this.#fields[0].value = value;
  }
  get b() {
    return this.#fields[1].value;
  }
  set b(value) {
    this.#fields[1].value = value;
  }
}

function scratch(dtype: string, values) {
  const column = Float64Array.from(values, (value) => converted(dtype, value));
  return new CheckedArray({ dtype, columns: [column] }, { offset: 0, shape: [column.length], strides: [1] });
}

export class CheckedArray {
  readonly length: number;
  readonly #cells: Cells;
  readonly #geometry: Geometry;

  constructor(cells: Cells, geometry: Geometry) {
    this.length = geometry.shape[0];
    this.#cells = cells;
    this.#geometry = geometry;
  }

  place(index: number) {
    const { offset, shape, strides } = this.#geometry;
    if (++accesses > MAX_ACCESSES || typeof index !== 'number') throw new NoVerdict();
    if (!(Number.isInteger(index) && index >= 0 && index < this.length))
      throw this.#cells.dtype === 'plain' ? new NoVerdict() : new OutOfRange();
    const at = offset + index * strides[0];
    if (shape.length === 1) return new Place(this.#cells, at);
    return {
      value: new CheckedArray(this.#cells, { offset: at, shape: shape.slice(1), strides: strides.slice(1) }),
    };
  }

  *[Symbol.iterator]() {
    for (let i = 0; i < this.length; i++) yield this.place(i).value;
  }

  forEach(visit) {
    for (let i = 0; i < this.length; i++) visit(this.place(i).value, i);
  }

  subarray(...bounds) {
    const { offset, strides } = this.#geometry;
    const { byteOffset, length } = new Uint8Array(this.length).subarray(...bounds);
    return new CheckedArray(this.#cells, {
      offset: offset + byteOffset * strides[0],
      shape: [length],
      strides,
    });
  }

  /** The real method, on a real typed array with the same elements. */
  #call(name: string, args) {
    const { dtype } = this.#cells;
    const real = globalThis[CONSTRUCTORS[dtype] ?? 'Float64Array'].from(this);
    let result;
    try {
      result = real[name](...args.map((arg) => (arg instanceof CheckedArray ? [...arg] : arg)));
    } catch (error) {
      throw error instanceof RangeError ? new OutOfRange() : error;
    }
    if (!WRITING.includes(name)) return ArrayBuffer.isView(result) ? scratch(dtype, result) : result;
    real.forEach((value, i) => (this.place(i).value = value));
    return this;
  }

  static {
    for (const name of [...WRITING, ...READING])
      this.prototype[name] = function (...args) {
        return this.#call(name, args);
      };
  }
}

function constructorOf(dtype: string) {
  function Checked(given) {
    return scratch(dtype, typeof given === 'number' ? new Float64Array(given) : given);
  }
  const rowsFrom = (source, make) => {
    const rows = Array.from(source, make);
    const place = (index: number) => {
      if (!(index in rows)) throw new NoVerdict();
      return { value: rows[index] };
    };
    return Object.assign(rows, { place });
  };
  return Object.assign(Checked, { from: dtype === 'plain' ? rowsFrom : Checked });
}

const GLOBALS = { plain: 'Array', ...CONSTRUCTORS };

/** Writes each `a[i]` as `a.place(i).value`, which may be read and assigned alike. Proxies are many times slower. */
function withPlaces(source: string): string {
  const text = new MagicString(source);
  const nodes = [parse(source, { ecmaVersion: 'latest', preserveParens: true })];
  for (const node of nodes) {
    nodes.push(...childrenOf(node));
    if (node.type !== 'MemberExpression' || !node.computed) continue;
    text
      .update(node.object.end, node.property.start, '.place(')
      .update(node.property.end, node.end, ').value');
  }
  return text.toString();
}

/** All its calls together have a limited number of accesses. */
export function oracleOf(source: string) {
  accesses = 0;
  const make = new Function(...Object.values(GLOBALS), `'use strict'; return ${withPlaces(source)}`);
  return make(...Object.keys(GLOBALS).map(constructorOf));
}
