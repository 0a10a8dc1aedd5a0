/** Columns that take their cells a batch at a time, straight into the heap. */
import { allocate } from '../../array/allocate.js';
import type { ArrayHost } from '../../array/host.js';
import type { NDArray } from '../../array/ndarray.js';
import type { ScalarName, TypedArray } from '../../array/scalars.js';
import { Labels, NO_LABEL } from '../labels.js';
import { MANY_WORDS, cleaned, isNoText, isNoValue, readValue, tallyOf, type Tally } from './cells.js';
import { readDate } from './dates.js';
import { exactly, readNumber } from './numbers.js';
import { Form, newReading, type Conventions, type Reading } from './reading.js';
import type { Batch } from './rows.js';

export interface Source {
  readonly host: ArrayHost;
  readonly name: string;
  /** Of its cell in each row. */
  readonly place: number;
  /** The caller's own spellings and values for a missing cell. */
  readonly missing: ReadonlySet<string | number>;
}

/** The first rows may be unlike the rest, so the room that they predict is taken in steps. */
const Growth = { least: 1.25, most: 64, spare: 1.05 } as const;

export abstract class Column<D extends ScalarName = ScalarName> {
  readonly source: Source;
  array: NDArray<D>;
  length = 0;

  constructor(source: Source, dtype: D) {
    this.source = source;
    this.array = allocate(source.host, [0], dtype);
  }

  /** `progress` is the share of the file that ends with this batch. */
  add(batch: Batch, progress: number): void {
    const needed = this.length + batch.rows.length;
    if (needed > this.array.size) {
      const growth = Math.min(
        Growth.most,
        Math.max(Growth.spare / progress, this.length > 0 ? Growth.least : 1),
      );
      this.#resize(progress === 1 ? needed : Math.ceil(needed * growth));
    }
    this.read(batch, this.array.elements(), this.length);
    this.length = needed;
  }

  /** Gives back the room that is left. */
  finish(): void {
    if (this.array.size > this.length) this.#resize(this.length);
  }

  protected abstract read(batch: Batch, out: TypedArray, start: number): void;

  #resize(size: number): void {
    const old = this.array;
    this.array = allocate(this.source.host, [size], old.dtype);
    this.array.elements().set(old.elements().subarray(0, this.length) as never);
    old.dispose();
  }
}

/** In V8 a slice of this many characters keeps the whole string alive. */
const LEAST_SHARED_SLICE = 13;
const detached = (text: string): string => (text.length < LEAST_SHARED_SLICE ? text : ` ${text}`.slice(1));

export class TextColumn extends Column<'int32'> {
  readonly labels = new Labels();
  readonly #keepsEveryText: boolean;

  constructor(source: Source, keepsEveryText: boolean) {
    super(source, 'int32');
    this.#keepsEveryText = keepsEveryText;
  }

  protected read({ rows }: Batch, out: TypedArray, start: number): void {
    const { place } = this.source;
    let previous: string | undefined;
    let code = NO_LABEL;
    for (let i = 0; i < rows.length; i++) {
      const cell = rows[i][place];
      if (cell !== previous) code = this.#codeOf(cell.trim());
      previous = cell;
      out[start + i] = code;
    }
  }

  #codeOf(cell: string): number {
    const { labels } = this;
    const known = labels.find(cell);
    if (known !== NO_LABEL || cell === '') return known;
    const text = cleaned(cell);
    const { missing } = this.source;
    if (text === '' || (missing.size > 0 && missing.has(text))) return NO_LABEL;
    if (!this.#keepsEveryText && isNoText(text)) return NO_LABEL;
    return text === cell ? labels.add(detached(text)) : labels.codeOf(detached(text));
  }

  tally(): Tally {
    const { texts } = this.labels;
    const counts = new Uint32Array(texts.length);
    const codes = this.array.elements() as Int32Array;
    for (let i = 0; i < codes.length; i++) if (codes[i] !== NO_LABEL) counts[codes[i]]++;
    return tallyOf(texts, counts, this.length);
  }

  /** If every text is true or false: a bool array, or 1, 0 and NaN if some are missing. */
  asBooleans(): NDArray<ScalarName> | undefined {
    const { texts } = this.labels;
    const isBoolean = (text: string): boolean => /^(?:true|false)$/i.test(text);
    if (!texts.some(isBoolean) || !texts.every((text) => isBoolean(text) || isNoValue(text)))
      return undefined;
    const values = texts.map((text) => (isBoolean(text) ? Number(text.toLowerCase() === 'true') : NaN));
    const hasMissing = values.includes(NaN) || (this.array.elements() as Int32Array).includes(NO_LABEL);
    const array = allocate(this.source.host, [this.length], hasMissing ? 'float64' : 'bool');
    const out = array.elements();
    (this.array.elements() as Int32Array).forEach(
      (code, i) => (out[i] = code === NO_LABEL ? NaN : values[code]),
    );
    return array;
  }
}

export interface Sighting {
  readonly line: number;
  readonly cell: string;
  readonly form: number;
}

/** Numbers or dates. It notes what it meets, so that the column can be judged once all of it is known. */
export class ValueColumn extends Column<'float64'> {
  readonly reading: Reading;
  /** Every form that a cell had. */
  forms = 0;
  dates = 0;
  missing = 0;
  words = 0;
  /** The first cell of each of the first few different words. */
  readonly strays = new Map<string, Sighting>();
  /** The first cell with a unit or a currency, the first with another, and how many have another. */
  readonly units: Sighting[] = [];
  otherUnits = 0;
  #unit = '';
  readonly #firsts: Sighting[] = [];

  constructor(source: Source, conventions: Conventions) {
    super(source, 'float64');
    this.reading = newReading(conventions);
  }

  /** The first cell that had any of these forms. */
  first(forms: number): Sighting | undefined {
    return this.#firsts.find(({ form }) => form & forms);
  }

  protected read({ rows, lines }: Batch, out: TypedArray, start: number): void {
    const { reading } = this;
    const { place, missing } = this.source;
    for (let i = 0; i < rows.length; i++) {
      const cell = rows[i][place];
      let value = this.dates > 0 ? readDate(cell, reading) : readNumber(cell, reading);
      if (Number.isNaN(value) && cell !== '') value = readValue(cell, reading);
      if (missing.size > 0 && (missing.has(cleaned(cell)) || missing.has(value))) {
        value = NaN;
        this.missing++;
      } else if (Number.isNaN(value)) this.#noteOther(cell, lines[i]);
      else {
        const { form } = reading;
        if (form & Form.date) this.dates++;
        if (form & (Form.unit | Form.currency) && reading.unit !== this.#unit) this.#noteUnit(cell, lines[i]);
        if (form & ~this.forms) this.#firsts.push({ line: lines[i], cell, form });
        this.forms |= form;
      }
      out[start + i] = value;
    }
  }

  #noteUnit(cell: string, line: number): void {
    if (this.#unit) this.otherUnits++;
    this.#unit ||= this.reading.unit;
    if (this.units.length < 2) this.units.push({ line, cell, form: this.reading.form });
  }

  /** Such as the sizes of packs: 500 g, 1 kg, 2 kg. */
  get holdsMixedMeasures(): boolean {
    return !(this.forms & (Form.bare | Form.currency)) && this.otherUnits > Math.max(1, this.length / 10);
  }

  #noteOther(cell: string, line: number): void {
    const word = cell && cleaned(cell);
    if (word === '' || isNoValue(word)) return void this.missing++;
    this.words++;
    if (this.strays.size < MANY_WORDS && !this.strays.has(word))
      this.strays.set(word, { line, cell: word, form: 0 });
  }

  tally(): Tally {
    const different = new Set<number>();
    const values = this.array.elements() as Float64Array;
    for (let i = 0; i < values.length && different.size < MANY_WORDS; i++)
      if (!Number.isNaN(values[i])) different.add(values[i]);
    return {
      values: this.length - this.missing - this.words,
      words: this.words,
      differentValues: different.size,
      differentWords: this.strays.size,
    };
  }
}

/** Whole numbers, none missing, of which some are past 2^53. */
export class IntegerColumn extends Column<'int64' | 'uint64'> {
  /** Whether every value has fitted the dtype. */
  fits = true;
  readonly #reading = newReading();

  protected read({ rows }: Batch, out: TypedArray, start: number): void {
    rows.forEach((row, i) => {
      const cell = row[this.source.place];
      const value = exactly(cell, readNumber(cell, this.#reading));
      out[start + i] = value;
      this.fits &&= out[start + i] === value;
    });
  }
}
