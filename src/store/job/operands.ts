/** Turns the inputs of traced routines into those of a pass: numbers, places in memory, and blocks of stores. */
import type { Column } from '../../array/column.js';
import { NDArray } from '../../array/ndarray.js';
import type { TypedArray } from '../../array/scalars.js';
import { range, type Shape } from '../../array/shape.js';
import type { Expression } from '../../engine/expression/expression.js';
import type { InputSource, Leaf } from '../../engine/expression/inputs.js';
import type { Traced } from '../../engine/expression/tracing.js';
import { bind } from '../../engine/layout/binding.js';
import { OuterTables } from '../../engine/outer-tables.js';
import { isWideName } from '../../frontend/terms/storage.js';
import type { OuterValues } from '../../frontend/trace/host-reads.js';
import { NeighborsOperand } from '../../ops/operands/neighbors.js';
import type { ChunkStore } from '../formats/index.js';
import type { Block, Halo, Input, Pass } from '../tasks/pass.js';
import { wholeView, type View } from '../view.js';
import type { Shown, StandIns } from './stand-ins.js';

export interface Launched {
  readonly expression: Expression;
  readonly traced: Traced<unknown>;
  readonly shape: Shape;
  readonly parameters?: readonly number[];
  readonly pointedAt?: readonly Column[];
  readonly columns?: readonly Column[];
}

interface Growing {
  readonly store: number;
  readonly view: View;
  readonly columns: number[];
  readonly shifts: (readonly number[])[];
  /** For a constant border: the value of each of `columns`. */
  readonly fillers: (number | bigint)[];
  readonly leaf?: Leaf;
}

const indexIn = <T>(list: T[], item: T): number =>
  list.includes(item) ? list.indexOf(item) : list.push(item) - 1;

/** The least and the greatest offsets of each place where a stencil computes them. */
export const reachOfLeaf = ({ inputs }: Traced<unknown>, leaf: number): (readonly number[])[] =>
  [...inputs.values()].flatMap((source) =>
    source.kind === 'reach' && source.leaf === leaf ? [source.least, source.most] : [],
  );

/** The leaves that the routines read at computed positions. */
export const indexedLeaves = ({ inputs }: Traced<unknown>, keys: readonly string[]): Set<number> =>
  new Set(
    keys.map((key) => inputs.get(key)).flatMap((source) => (source?.kind === 'table' ? source.leaf : [])),
  );

function haloOf({ view, shifts, fillers, leaf }: Growing): Halo | undefined {
  if (shifts.every((shift) => shift.length === 0)) return undefined;
  const along = (axis: number): number[] => shifts.map((shift) => shift[axis] ?? 0);
  const { variant } = leaf!.special as NeighborsOperand<unknown>;
  return {
    least: view.axes.map((_, axis) => Math.min(...along(axis))),
    most: view.axes.map((_, axis) => Math.max(...along(axis))),
    border: variant === 'constant' ? fillers : variant,
  };
}

export class Operands {
  readonly stores: ChunkStore[] = [];
  /** The stored arrays that the kernel is given. */
  readonly read = new Set<Shown>();
  readonly #launched: Launched;
  readonly #standIns: StandIns;
  readonly #indexed: ReadonlySet<number>;
  readonly #memory: Column[] = [];
  readonly #places = new Map<string, number>();
  readonly #blocks = new Map<object, Growing>();
  readonly #inputs = new Map<string, Input>();

  constructor(launched: Launched, keys: readonly string[], standIns: StandIns) {
    this.#launched = launched;
    this.#standIns = standIns;
    this.#indexed = indexedLeaves(launched.traced, keys);
    for (const key of keys) {
      const input = this.#inputFor(key);
      if (input) this.#inputs.set(key, input);
    }
  }

  placeOf({ scalar, address, shape, strides }: Column): number {
    const key = [scalar, address, shape, strides].join(' ');
    if (!this.#places.has(key))
      this.#places.set(
        key,
        this.#memory.push({ scalar, address, shape: [...shape], strides: [...strides] }) - 1,
      );
    return this.#places.get(key)!;
  }

  storeOf(store: ChunkStore): number {
    return indexIn(this.stores, store);
  }

  /** All of a pass but what it computes and how it is cut. Call it last. */
  finish(): Omit<Pass, 'work' | 'domain' | 'cuts'> {
    const blocks = [...this.#blocks.values()].map((block): Block => {
      const { store, view, columns } = block;
      return { store, view, columns, halo: haloOf(block) };
    });
    const { allocates } = this.#launched.traced;
    return {
      ...this.#values(),
      stores: this.stores,
      memory: this.#memory,
      blocks,
      inputs: this.#inputs,
      allocates,
    };
  }

  /** Takes the outer values as they are now, and copies the plain arrays among them. */
  #values(): Pick<Pass, 'values' | 'addresses'> {
    const { expression, traced } = this.#launched;
    const { tables = [] } = traced.numbers;
    const values: OuterValues = Object.assign([...traced.numbers], { tables });
    new OuterTables(expression.job, values);
    const addresses = tables.flatMap(({ value, slot, scalar, standIn = value }) => {
      const columns =
        standIn instanceof NDArray
          ? standIn.columns()
          : [
              {
                scalar: scalar!,
                address: values[slot] >>> 0,
                shape: [(value as TypedArray).length],
                strides: [1],
              },
            ];
      return columns.map((column, i) => [slot + i, this.placeOf(column)] as const);
    });
    return { values: [...values], addresses };
  }

  #inputFor(key: string): Input | undefined {
    const { expression, traced, shape, parameters, pointedAt, columns } = this.#launched;
    const { leaves } = expression;
    const source = traced.inputs.get(key);
    if (!source) return undefined;
    if (source.kind === 'element') {
      const leaf = leaves[source.leaf];
      return this.#element(leaf.array!.column(source.column), leaf, source.column, source.shift);
    }
    const inBlock = 'leaf' in source && this.#indexed.has(source.leaf) && this.#inBlock(source, source.leaf);
    if (inBlock) return inBlock;
    // A reduction's own partial totals are columns too, which each task supplies.
    if (source.kind === 'column') return columns && this.#element(columns[source.index]);
    if (source.kind === 'table')
      return { kind: 'address', memory: this.placeOf(leaves[source.leaf].array!.column(source.column)) };
    if (source.kind === 'parameter' && pointedAt?.[source.index])
      return { kind: 'address', memory: this.placeOf(pointedAt[source.index]) };
    if (source.kind === 'supplied' && source.name !== 'position')
      return this.#element(traced.random!.column(source.name === 'seed' ? 0 : 1));
    const { numbers, streams } = bind({ trace: traced, keys: [key], leaves, shape, outputs: [], parameters });
    return streams.length > 0
      ? { kind: 'counter', stream: streams[0] }
      : { kind: 'number', number: numbers[0] };
  }

  /** Undefined unless `source` says where a stored stencil's array lies, or where in it the element is. */
  #inBlock(source: InputSource, position: number): Input | undefined {
    const { expression, traced } = this.#launched;
    const leaf = expression.leaves[position];
    const array = leaf.array!;
    if (!this.#standIns.storedAt(array.column(0))) return undefined;
    const block = this.#blockOf(array.column(0), leaf);
    const at = { kind: 'inBlock', block: [...this.#blocks.values()].indexOf(block) } as const;
    if (source.kind === 'table') {
      block.shifts.push(...reachOfLeaf(traced, position));
      return {
        ...at,
        is: 'address',
        index: this.#columnIn(block, array.column(source.column), source.column),
      };
    }
    if (source.kind === 'counter')
      return { ...at, is: 'position', index: source.strides(leaf as Leaf<never>).indexOf(1) };
    if (source.kind !== 'number' || !source.is) return undefined;
    // Given the axes in place of their extents and strides, it tells which one it takes.
    const axes = range(array.shape.length);
    const index = source.take({
      ...leaf,
      array: array.derive({ shape: axes, strides: axes }),
    } as Leaf<never>);
    return { ...at, is: source.is, index };
  }

  #element(column: Column, leaf?: Leaf, own = 0, shift?: readonly number[]): Input {
    if (!this.#standIns.storedAt(column) && !shift) return { kind: 'element', memory: this.placeOf(column) };
    const block = this.#blockOf(column, leaf);
    block.shifts.push(shift ?? []);
    return {
      kind: 'block',
      block: [...this.#blocks.values()].indexOf(block),
      column: this.#columnIn(block, column, own),
      shift,
    };
  }

  /** With no leaf it is an output's old value, which a skipped position keeps. */
  #blockOf(column: Column, leaf?: Leaf): Growing {
    const shown = this.#standIns.storedAt(column)?.shown;
    if (shown && leaf) this.read.add(shown);
    const owner = leaf ?? shown!;
    if (!this.#blocks.has(owner)) {
      const [store, view] = shown ? [this.storeOf(shown.store), shown.view] : [-1, wholeView(column.shape)];
      this.#blocks.set(owner, { store, view, columns: [], shifts: [], fillers: [], leaf });
    }
    return this.#blocks.get(owner)!;
  }

  /** `own` is the column's index in its leaf. */
  #columnIn({ columns, fillers, leaf }: Growing, column: Column, own: number): number {
    const index = indexIn(columns, this.#standIns.storedAt(column)?.column ?? this.placeOf(column));
    const filler = leaf?.special instanceof NeighborsOperand ? (leaf.special.filler[own] ?? 0) : 0;
    fillers[index] = isWideName(column.scalar) ? BigInt(filler) : filler;
    return index;
  }
}
