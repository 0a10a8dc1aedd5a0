/** Short typed arrays as scratch. Views of one buffer share their bytes, which is how JavaScript gets at a float's bits. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { Builder } from '../../ir/builder.js';
import { laneType, type Value } from '../../ir/ir.js';
import { storedRange } from '../../ir/range.js';
import { float, integer } from '../terms/numbers.js';
import { toStored } from '../terms/storage.js';
import { Precision, type NumberTerm, type Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { mayBeUnwritten, newCell, type Cell, type Holder } from './writes.js';

export interface ByteCell extends Cell {
  readonly scalar: ScalarName;
  readonly start: number;
  readonly end: number;
}

/** The number that a typed array gives for the low bits of `raw`. Like all outer numbers, it has no precision of its own. */
export function elementFrom(b: Builder, scalar: ScalarName, raw: Value, isLoaded = false): NumberTerm {
  const range = storedRange(scalar);
  if (!range) return float(b.convert('f64', raw), Precision.adaptive);
  const spare = isLoaded ? 0 : 32 - 8 * bytesOf(scalar);
  const bits = spare === 0 ? raw : range.low < 0 ? b.shr(b.shl(raw, spare), spare) : b.and(raw, range.high);
  return integer(b, bits, range, Precision.adaptive);
}

export const asElementOf = (b: Builder, scalar: ScalarName, term: Term): NumberTerm =>
  elementFrom(b, scalar, toStored(b, scalar, term));

const maskOf = ({ start, end }: ByteCell): bigint => (1n << BigInt(8 * (end - start))) - 1n;
const covers = (a: ByteCell, b: ByteCell): boolean => a.start <= b.start && b.end <= a.end;

export class SharedBytes {
  readonly holder: Holder;
  readonly #context: Context;
  readonly #cells = new Map<string, ByteCell>();

  constructor(context: Context, holder: Holder) {
    this.#context = context;
    this.holder = holder;
  }

  cell(scalar: ScalarName, start: number): ByteCell {
    const key = `${scalar} ${start}`;
    if (!this.#cells.has(key))
      this.#cells.set(key, { ...newCell(this.holder), scalar, start, end: start + bytesOf(scalar) });
    return this.#cells.get(key)!;
  }

  /** What the kernel has written there, through any view. */
  held(cell: ByteCell): Term | undefined {
    if (!this.holder.writtenAt) return undefined;
    const { b } = this.#context;
    const parts = this.#overlapping(cell).filter((other) => this.#isSure(other));
    if (this.#isSure(cell) || parts.length === 0) return this.#context.outerWrites.held(cell);
    const whole = parts.find((part) => covers(part, cell));
    if (whole) return this.#extract(cell, whole);
    const tiles = parts.filter(({ scalar }) => scalar === parts[0].scalar);
    if (tiles.length * bytesOf(tiles[0].scalar) < bytesOf(cell.scalar)) return undefined;
    const placed = tiles.map((tile) => b.shl(this.#bitsOf(tile), 8 * (tile.start - cell.start)));
    return this.#fromBits(
      cell,
      placed.reduce((all, bits) => b.or(all, bits)),
    );
  }

  read(cell: ByteCell): Term | undefined {
    const { outerWrites } = this.#context;
    const held = this.held(cell);
    if (held) return outerWrites.readBack(this.holder, held);
    if (this.holder.writtenAt)
      cell.writtenAt ??= this.#overlapping(cell).find((other) => other.writtenAt)?.writtenAt;
    return outerWrites.read(cell);
  }

  /** `term` is an element of the cell's type, or may be unwritten. */
  write(cell: ByteCell, term: Term): void {
    const { b, outerWrites } = this.#context;
    outerWrites.write(cell, term);
    for (const other of this.#overlapping(cell)) {
      let updated: Term = outerWrites.unwritten;
      if (this.#isSure(cell) && covers(cell, other)) updated = this.#extract(other, cell);
      else if (this.#isSure(cell) && this.#isSure(other)) {
        const shift = 8 * (cell.start - other.start);
        const kept = b.and(this.#bitsOf(other), ~(maskOf(cell) << BigInt(shift)));
        updated = this.#fromBits(other, b.or(kept, b.shl(this.#bitsOf(cell), shift)));
      }
      outerWrites.write(other, updated);
    }
  }

  #overlapping(cell: ByteCell): ByteCell[] {
    return [...this.#cells.values()].filter(
      (other) => other !== cell && other.start < cell.end && cell.start < other.end,
    );
  }

  #isSure(cell: ByteCell): boolean {
    const held = this.#context.outerWrites.held(cell);
    return held !== undefined && !mayBeUnwritten(held);
  }

  #extract(part: ByteCell, whole: ByteCell): NumberTerm {
    return this.#fromBits(part, this.#context.b.shrU(this.#bitsOf(whole), 8 * (part.start - whole.start)));
  }

  /** As an i64, with zeros above them. */
  #bitsOf(cell: ByteCell): Value {
    const { b, outerWrites } = this.#context;
    const raw = toStored(b, cell.scalar, outerWrites.held(cell)!);
    if (raw.type === 'f64') return b.bits(raw);
    const word = raw.type === 'f32' ? b.bits(raw) : raw;
    return b.convertU('i64', bytesOf(cell.scalar) < 4 ? b.and(word, Number(maskOf(cell))) : word);
  }

  #fromBits({ scalar }: ByteCell, bits: Value): NumberTerm {
    const { b } = this.#context;
    const type = laneType(scalar);
    const word = type === 'f64' ? bits : b.convert('i32', bits);
    return elementFrom(b, scalar, type === 'i32' ? word : b.bits(word));
  }
}
