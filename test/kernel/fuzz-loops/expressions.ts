/** The names in scope, and the indices and expressions that can be made of them. */
import { literal, type Random } from '../fuzz/random.js';

/** The extents of a program. `n * m` is that of a flat matrix. */
export type Extent = 'n' | 'm' | 'n * m';

export interface ArrayName {
  readonly text: string;
  readonly extents: readonly Extent[];
  /** A scalar's name, 'struct', or 'plain' for an `Array`. */
  readonly dtype: string;
  readonly writable: boolean;
  /** Holds indices below `n`. */
  readonly isTable?: boolean;
}

/** Stays at least `below` above 0, and `above` below the last index of `extent`. */
export interface Counter {
  readonly text: string;
  readonly extent: Extent;
  readonly below: number;
  readonly above: number;
}

export interface Names {
  readonly arrays: readonly ArrayName[];
  readonly counters: readonly Counter[];
  /** May be read. */
  readonly numbers: readonly string[];
  /** May be assigned too. */
  readonly variables: readonly string[];
  /** Each holds an element of an array of structs that may be written. */
  readonly elements: readonly string[];
}

export const FIELDS = ['.a', '.b', '.v[0]', '.v[1]'];

const shifted = (text: string, by: number) =>
  by === 0 ? text : `${text} ${by < 0 ? '-' : '+'} ${Math.abs(by)}`;

export class Expressions {
  readonly random: Random;
  /** From 0 to 1: how much of what keeps loops from vectors there is. */
  readonly oddness: number;
  /** Whether an index may leave its array. */
  readonly isWild: boolean;
  readonly isIntegral: boolean;
  names: Names = { arrays: [], counters: [], numbers: [], variables: [], elements: [] };
  #nextName = 0;
  #inIndex = false;

  constructor(random: Random) {
    this.random = random;
    this.oddness = random.pick([0, 0.1, 0.1, 0.3, 1]);
    this.isWild = random.chance(0.15);
    this.isIntegral = random.chance(0.3);
  }

  fresh = (prefix: string) => `${prefix}${this.#nextName++}`;

  /** Until the end of the enclosing `scoped`. */
  declare<K extends keyof Names>(kind: K, name: Names[K][number]) {
    this.names = { ...this.names, [kind]: [...this.names[kind], name] };
  }

  scoped<T>(make: () => T): T {
    const outer = this.names;
    const made = make();
    this.names = outer;
    return made;
  }

  arrays = (suits: (array: ArrayName) => unknown) => this.names.arrays.filter(suits);
  /** Of one axis, with numbers or booleans in them. */
  lines = (suits: (array: ArrayName) => unknown = () => true) =>
    this.arrays((array) => array.extents.length === 1 && array.dtype !== 'struct' && suits(array));

  /** Mostly the innermost. */
  #counterFor(extent: Extent, other?: string): Counter | undefined {
    const all = this.names.counters.filter((counter) => counter.extent === extent);
    const suited = all.filter(({ text }) => text !== other || this.random.chance(0.2));
    return this.random.chance(0.7) ? suited.at(-1) : this.random.pick(suited);
  }

  index(extent: Extent, other?: string): string {
    const { random, oddness } = this;
    const counter = this.#counterFor(extent, other);
    if (extent === 'n * m' && !counter) {
      const [outer, inner] = random.pick<Extent[]>([
        ['n', 'm'],
        ['n', 'm'],
        ['m', 'n'],
      ]);
      return `(${this.index(outer)}) * ${inner} + ${this.index(inner)}`;
    }
    const i = counter?.text;
    const near = () => shifted(i, random.below(counter.below + counter.above + 1) - counter.below);
    const tables = this.arrays(({ isTable }) => isTable);
    const mayRead = !this.#inIndex;
    const computed = (make: () => string) => () => {
      this.#inIndex = true;
      const made = make();
      this.#inIndex = false;
      return made;
    };
    return random.choose(
      [!!i && 6, () => i],
      [!!i && 4, near],
      [!!i && 0.7, () => `${extent} - 1 - (${near()})`],
      [!!i && oddness, () => random.pick([`(${i} >> 1)`, `Math.floor(${i} / 3)`, `(${i} & ~1)`])],
      [
        !!i && oddness,
        () => `(${random.pick([`${i} + 1`, `3 * ${i}`, `${i} + ${extent} - 1`])}) % (${extent})`,
      ],
      [!!i && oddness, () => random.pick([`Math.min(${i} + 2, ${extent} - 1)`, `Math.max(${i} - 3, 0)`])],
      [0.4, () => random.pick(['0', '0', '1', `${extent} - 1`, `(${extent} >> 1)`])],
      [
        mayRead && extent === 'n' && tables.length > 0 && 1.5,
        computed(() => this.place(random.pick(tables))),
      ],
      [mayRead && oddness / 2, computed(() => `(${this.number(1)} >>> 0) % (${extent})`)],
      [this.isWild && !!i && 0.5, () => shifted(i, random.pick([-counter.below - 1, counter.above + 1]))],
      [
        mayRead && this.isWild && 0.15,
        computed(() => random.pick([`2 * ${i ?? 'n'}`, `${i ?? 'n'} / 2`, 'm', this.number(0)])),
      ],
    );
  }

  /** An element, or with `axes` fewer than the array has, a row. */
  element({ text, extents }: ArrayName, axes = extents.length): string {
    let last;
    return (
      text +
      extents
        .slice(0, axes)
        .map((extent) => `[${(last = this.index(extent, last))}]`)
        .join('')
    );
  }

  /** Where a number is. */
  place = (array: ArrayName) =>
    this.element(array) + (array.dtype === 'struct' ? this.random.pick(FIELDS) : '');

  literal(): string {
    const { random } = this;
    const whole = [0, 1, 1, 2, 3, -1, 7, 100, 255, 65_536, 2 ** 31 - 1];
    return literal(
      random.pick(this.isIntegral || random.chance(0.4) ? whole : [0.5, 0.25, 0.1, -0.75, 1.5, -0]),
    );
  }

  #atom(): string {
    const { random, oddness } = this;
    const { arrays, counters, numbers, variables, elements } = this.names;
    const lines = this.lines(({ extents }) => counters.some(({ extent }) => extent === extents[0]));
    const guarded = () => {
      const { text, extents } = random.pick(lines);
      const i = this.#counterFor(extents[0]).text;
      return random.pick([
        `(${i} > 1 ? ${text}[${i} - 2] : 0)`,
        `(${i} + 1 < ${text}.length ? ${text}[${i} + 1] : ${text}[0])`,
      ]);
    };
    return random.choose(
      [7, () => this.place(random.pick(arrays))],
      [1.5, () => this.literal()],
      [numbers.length > 0 && 2, () => random.pick(numbers)],
      [variables.length > 0 && 0.2 + oddness, () => random.pick(variables)],
      [counters.length > 0 && 0.7, () => random.pick(counters).text],
      [elements.length > 0 && 3, () => random.pick(elements) + random.pick(FIELDS)],
      [lines.length > 0 && 0.1 + oddness / 2, guarded],
    );
  }

  /** May be a boolean, where it is an element of such an array. */
  number(depth: number): string {
    const { random, isIntegral } = this;
    if (depth <= 0) return this.#atom();
    const part = () => this.number(depth - 1 - random.below(2));
    const call = (names: string[], count: number) =>
      `Math.${random.pick(names)}(${random.times(count, part).join(', ')})`;
    return random.choose(
      [1, () => this.#atom()],
      [6, () => `(${part()} ${random.pick(['+', '+', '-', '*'])} ${part()})`],
      [isIntegral ? 0.1 : 0.6, () => `(${part()} ${random.pick(['/', '/', '%'])} ${part()})`],
      [
        isIntegral ? 3 : 0.3,
        () => `(${part()} ${random.pick(['&', '|', '^', '<<', '>>', '>>>'])} ${part()})`,
      ],
      [isIntegral && 0.5, () => call(['imul'], 2)],
      [1, () => call(['min', 'max'], 2)],
      [0.7, () => call(['abs', 'abs', 'floor', 'sqrt', 'fround', 'round'], 1)],
      [0.8, () => `(${this.condition(depth - 1)} ? ${part()} : ${part()})`],
    );
  }

  condition(depth: number): string {
    const { random } = this;
    const { counters } = this.names;
    const compared = () => random.pick(['<', '<', '>', '<=', '>=', '===', '!==']);
    const onCounter = () => {
      const [i, j] = random.times(2, () => random.pick(counters).text);
      return random.pick([`${i} % 3 === 0`, `(${i} & 1)`, `${i} ${compared()} ${j}`, `${i} > 9`]);
    };
    return random.choose(
      [5, () => `${this.number(depth)} ${compared()} ${this.number(0)}`],
      [0.5, () => `!${this.number(0)}`],
      [counters.length > 0 && 1.5, onCounter],
      [
        depth > 0 && 1,
        () => `(${this.condition(depth - 1)} ${random.pick(['&&', '||'])} ${this.condition(0)})`,
      ],
    );
  }
}
