/** Outer variables that a kernel writes. Several functions may share one, and two of one name need not be the same. */
import { Refusal } from '../source/diagnostics.js';
import type { Term } from '../terms/term.js';
import type { Context } from '../trace/context.js';
import type { Cell } from './writes.js';

/** One function's view of an outer name. */
export interface Binding {
  readonly name: string;
  readonly functionRead: number;
  readonly value: unknown;
  /** Whether `other` is the same variable. Undefined if that cannot be told. */
  readonly isSameAs: (other: Binding) => boolean | undefined;
}

interface Entry {
  readonly binding: Binding;
  cell: Cell;
}

export class OuterVariables {
  readonly #context: Context;
  readonly #byName = new Map<string, Entry[]>();
  readonly #written = new Set<string>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** Undefined where it has the value that JavaScript left there. */
  read(binding: Binding): Term | undefined {
    return this.#context.outerWrites.read(this.#entry(binding).cell);
  }

  write(binding: Binding, term: Term): void {
    const { name } = binding;
    const entry = this.#entry(binding);
    // Which variables are one is asked only now, since few names are ever written.
    if (!this.#written.has(name))
      this.#byName.get(name)!.forEach((each, i, all) => this.#share(each, all.slice(0, i)));
    this.#written.add(name);
    this.#context.outerWrites.write(entry.cell, term);
  }

  #entry(binding: Binding): Entry {
    const { name, functionRead } = binding;
    const entries = this.#byName.get(name) ?? [];
    let entry = entries.find((each) => each.binding.functionRead === functionRead);
    if (entry) return entry;
    entry = { binding, cell: { born: -1, holder: { name: `\`${name}\``, isVariable: true } } };
    if (this.#written.has(name)) this.#share(entry, entries);
    this.#byName.set(name, [...entries, entry]);
    return entry;
  }

  #share(entry: Entry, earlier: readonly Entry[]): void {
    const { binding } = entry;
    const twin = earlier.find((other) => {
      const isSame = Object.is(binding.value, other.binding.value) && binding.isSameAs(other.binding);
      if (isSame !== undefined) return isSame;
      throw new Refusal(
        'OUTER_WRITE',
        `Two functions use an outer \`${binding.name}\`, one of them writes it, and whether it is the same variable cannot be told here.`,
        'Keep it in a field of an object that both use.',
      );
    });
    if (!twin) return;
    twin.cell.firstRead ??= entry.cell.firstRead;
    entry.cell = twin.cell;
  }
}
