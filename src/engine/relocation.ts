/**
 * Lets the stages of one call serve others, whose arrays differ only in where they lie. While such a job is built,
 * each address carries the number of its column above its low 32 bits, which shows where it ends up in the arguments.
 */
import type { NDArray } from '../array/ndarray.js';

/** So far apart that no offset takes an address from one mark to the next. The first is above every count. */
const SPACING = 2 ** 36;
const FIRST_MARK = 2 ** 44;

/** Every pair of columns is compared in each call. */
const MAX_COLUMNS = 32;

const starts = /* @__PURE__ */ new Float64Array(MAX_COLUMNS);
const ends = /* @__PURE__ */ new Float64Array(MAX_COLUMNS);
const firsts = /* @__PURE__ */ new Float64Array(MAX_COLUMNS);

/**
 * For each two columns that may share memory: the earlier, the later, and the distance between them. Calls that agree
 * on these have the same overlaps. Undefined if there are too many columns.
 */
export function meetingsOf(arrays: readonly NDArray[]): number[] | undefined {
  const meetings: number[] = [];
  let count = 0;
  for (const { addresses, layout, form } of arrays) {
    if (count + addresses.length > MAX_COLUMNS) return undefined;
    for (let column = 0; column < addresses.length; column++, count++) {
      const { bytes } = layout.columns[column];
      const first = (firsts[count] = addresses[column]);
      const start = (starts[count] = first + form.low * bytes);
      const end = (ends[count] = first + form.high * bytes);
      for (let earlier = 0; earlier < count; earlier++)
        if (start < ends[earlier] && starts[earlier] < end)
          meetings.push(earlier, count, first - firsts[earlier]);
    }
  }
  return meetings;
}

const markOf = (address: number): number => Math.round((address - FIRST_MARK) / SPACING);

export const isMarked = ({ addresses }: NDArray): boolean =>
  addresses.every((address) => markOf(address) >= 0);

export class Relocation {
  /** Where each column lay when the job was built. Those of the call's new array come last. */
  readonly #built: number[] = [];
  /** Columns that may share memory move as one, under the mark of one of them. */
  readonly #leaders: number[] = [];
  readonly #marked = new Map<NDArray, readonly number[]>();
  readonly #patches: { at: number; column: number; offset: number }[] = [];

  /** Marks the addresses of `arrays`, until `unmark`. */
  constructor(arrays: readonly NDArray[]) {
    const meetings = meetingsOf(arrays)!;
    let leaders = arrays.flatMap(({ addresses }) => addresses).map((_, column) => column);
    for (let i = 0; i < meetings.length; i += 3) {
      const [kept, merged] = [leaders[meetings[i]], leaders[meetings[i + 1]]];
      leaders = leaders.map((leader) => (leader === merged ? kept : leader));
    }
    this.#leaders = leaders;
    for (const array of arrays) this.mark(array);
  }

  mark(array: NDArray): void {
    const addresses = this.#marked.get(array) ?? array.addresses;
    this.#marked.set(array, addresses);
    const marked = addresses.map((address) => {
      const column = this.#built.push(address) - 1;
      return FIRST_MARK + SPACING * (this.#leaders[column] ?? column) + address;
    });
    Object.assign(array, { addresses: marked });
  }

  unmark(): void {
    for (const [array, addresses] of this.#marked) Object.assign(array, { addresses });
    this.#marked.clear();
  }

  /** Writes a 32-bit argument, which may be a marked address. */
  writeInt32(view: DataView, at: number, value: number): void {
    const column = markOf(value);
    if (column >= 0) this.#patches.push({ at, column, offset: (value - this.#built[column]) | 0 });
    view.setInt32(at, value, true);
  }

  /** An argument that has not changed is left alone, and so stays in the workers' caches. */
  moveTo(view: DataView, addresses: Int32Array): void {
    for (const { at, column, offset } of this.#patches) {
      const address = (addresses[column] + offset) | 0;
      if (view.getInt32(at, true) !== address) view.setInt32(at, address, true);
    }
  }
}
