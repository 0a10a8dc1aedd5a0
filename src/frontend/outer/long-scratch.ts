/** A long outer array as scratch. Each element gets a copy in its thread's arena, with a bit for each place that it has written. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { accessTo, type Access, type Value } from '../../ir/ir.js';
import { allocateScratch } from '../arrays/span.js';
import { constant } from '../terms/numbers.js';
import { hasTag } from '../terms/operators.js';
import { toStored } from '../terms/storage.js';
import { Tag, UNDEFINED, type Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { elementFrom } from './views.js';
import { keepsState, newCell, refusalAt, type Cell, type Holder } from './writes.js';

interface Buffer {
  readonly access: Access;
  readonly address: Value;
}

export class LongScratch {
  /** Stands for the whole array: written once its bits have been cleared. */
  readonly cell: Cell;
  readonly #context: Context;
  readonly #scalar: ScalarName;
  readonly #length: number;
  #buffers: { values: Buffer; bits: Buffer } | undefined;

  constructor(context: Context, holder: Holder, scalar: ScalarName, length: number) {
    this.cell = newCell(holder);
    this.#context = context;
    this.#scalar = scalar;
    this.#length = length;
  }

  /** Undefined where the kernel has written none of it. `position` must be in range. */
  read(position: () => Value): Term | undefined {
    const { b, faults, site, outerWrites } = this.#context;
    if (!outerWrites.read(this.cell)) return undefined;
    const { values, bits } = this.#buffers!;
    const at = position();
    const word = b.load(bits.access, this.#addressIn(bits, b.shrU(at, 5)));
    b.check(b.eq(b.and(b.shrU(word, at), 1), 0), faults.add(refusalAt(keepsState(this.cell.holder), site)));
    return elementFrom(b, this.#scalar, b.load(values.access, this.#addressIn(values, at)), true);
  }

  write(position: Value, term: Term): void {
    const { b, flow, outerWrites } = this.#context;
    const words = Math.ceil(this.#length / 32);
    const { values, bits } = (this.#buffers ??= {
      values: this.#allocate('values', this.#scalar, this.#length),
      bits: this.#allocate('bits', 'int32', words),
    });
    const zero = b.constant('i32', 0);
    const clear = ([word]: Value[]): Value[] => (
      b.store(bits.access, this.#addressIn(bits, word), zero),
      [b.add(word, 1)]
    );
    flow.choose(
      hasTag(b, outerWrites.held(this.cell) ?? outerWrites.unwritten, Tag.unwritten),
      () => (
        words === 1 ? clear([zero]) : b.repeatWhile([zero], ([word]) => b.lt(word, words), clear),
        UNDEFINED
      ),
      () => UNDEFINED,
    );
    outerWrites.write(this.cell, constant(b, 0));
    const word = this.#addressIn(bits, words === 1 ? zero : b.shrU(position, 5));
    b.store(bits.access, word, b.or(b.load(bits.access, word), b.shl(b.constant('i32', 1), position)));
    b.store(values.access, this.#addressIn(values, position), toStored(b, this.#scalar, term));
  }

  #addressIn({ access, address }: Buffer, position: Value): Value {
    const { b } = this.#context;
    return b.add(address, b.shl(b.mul(position, b.interleave), Math.log2(bytesOf(access.scalar))));
  }

  /** At the start of the routine, since every path shares it. */
  #allocate(role: string, scalar: ScalarName, length: number): Buffer {
    const { b, flow } = this.#context;
    const name = `outer ${this.cell.holder.read} ${role}`;
    const access = accessTo(scalar, { kind: 'local', name, group: name });
    const address = b.within(flow.outermost, () =>
      allocateScratch(this.#context, access, b.constant('i32', length)),
    );
    return { access, address };
  }
}
