/** Loops, and the statements inside them. */
import { Expressions, FIELDS, type ArrayName, type Extent } from './expressions.js';

export const CONSTRUCTORS = {
  float64: 'Float64Array',
  float32: 'Float32Array',
  int32: 'Int32Array',
  uint32: 'Uint32Array',
  int16: 'Int16Array',
  uint16: 'Uint16Array',
  int8: 'Int8Array',
  uint8: 'Uint8Array',
  uint8c: 'Uint8ClampedArray',
};

/** Lets a number that is stored nowhere show in the result. */
const mixIn = (value: string) => `hash = (Math.imul(hash, 31) + ${value} * 64) | 0;`;

export class Statements extends Expressions {
  /** The most loops that are open at once, counting a method as one. */
  deepest = 0;
  #depth = 0;
  /** The labels of the loops that may be left from here, and whether `continue` still reaches their step. */
  #exits: { label: string; continues: boolean }[] = [];

  #writable = () => this.arrays(({ writable }) => writable);
  #isTyped = ({ dtype }: ArrayName) => dtype in CONSTRUCTORS;

  block(count: number, loops: number, endsInLoop = false): string {
    return this.scoped(() => {
      const known = this.names.arrays.length;
      const statements = this.random.times(count, (i) =>
        endsInLoop && i === count - 1 ? this.#loop(loops) : this.#statement(loops),
      );
      const scratch = this.names.arrays.slice(known).filter(({ text }) => text.startsWith('scratch'));
      const shown = scratch.map(({ text, extents }) =>
        extents.length > 1
          ? `for (const row of ${text}) for (const item of row) ${mixIn('item')}`
          : `for (const item of ${text}) ${mixIn('item')}`,
      );
      return [...statements, ...shown].join('\n');
    });
  }

  /** `loops` is how many more may be nested. */
  #statement(loops: number): string {
    const { random, oddness } = this;
    const inLoop = this.#depth > 0;
    const canStore = this.#writable().length > 0;
    return random.choose(
      [loops > 0 && (inLoop ? 6 : 12), () => this.#loop(loops)],
      [canStore && (inLoop ? 7 : 0.5), () => this.#store()],
      [inLoop ? 2 : 0.2, () => this.#accumulate()],
      [inLoop ? 1 : 0.3, () => this.#local()],
      [inLoop ? 0.8 + oddness : 0.3, () => this.#branch(loops)],
      [this.#exits.length > 0 && oddness, () => this.#exit()],
      [canStore && oddness / 2, () => this.#swap()],
      [0.3 + oddness, () => this.#view()],
      [loops > 0 && (canStore ? 0.3 + oddness : 4), () => this.#scratch(loops)],
      [loops > 0 && 0.2 + 2 * oddness, () => this.#nested(() => this.#method())],
      [loops > 0 && 0.1 + oddness, () => this.#helper(loops)],
    );
  }

  #nested(make: () => string): string {
    this.deepest = Math.max(this.deepest, ++this.#depth);
    const made = this.scoped(make);
    this.#depth--;
    return made;
  }

  /** Inside a function, the loops around it cannot be left. */
  #inFunction(make: () => string): string {
    const exits = this.#exits;
    this.#exits = [];
    const made = this.scoped(make);
    this.#exits = exits;
    return made;
  }

  #loop(loops: number): string {
    const { random, oddness } = this;
    const { text: array, extents } = random.pick(this.names.arrays);
    const extent =
      extents[0] === 'n * m' && (loops > 1 || this.#depth > 0)
        ? random.pick<Extent>(['n', 'm'])
        : random.pick(extents);
    const size = extent === extents[0] && random.chance(0.4) ? `${array}.length` : extent;
    const [i, label] = [this.fresh('i'), this.fresh('loop')];
    const [below, above] = random.times(2, () => random.pick([0, 0, 0, 1, 1, 2, 3, 4, 5, 9]));
    const outer = this.names.counters.findLast((counter) => counter.extent === extent);
    const [first, end] = random.choose(
      [6, () => [`${below}`, above ? `${size} - ${above}` : size]],
      [!!outer && 1.5, () => [`${below}`, `${outer.text} - ${above}`]],
      [!!outer && 1.5, () => [`${outer.text} + ${below}`, `${size} - ${above}`]],
      [0.5, () => [`${below}`, `Math.min(${below + 1 + random.below(20)}, ${size} - ${above})`]],
      [
        oddness / 2,
        () => [`${below} + (${this.number(0)} & 3)`, `${size} - ${above} - (${this.number(0)} & 3)`],
      ],
    );
    const step = random.pick([2, 2, 3, 4, '(m % 3) + 1']);
    const body = (continues = true) =>
      this.#nested(() => {
        this.declare('counters', { text: i, extent, below, above });
        this.#exits.push({ label, continues });
        const made = this.block(1 + random.below(oddness > 0.2 ? 4 : 2), loops - 1);
        this.#exits.pop();
        return made;
      });
    const counted = (head: string, last = '') => `${label}: for (let ${head}) {\n${body()}${last}\n}`;
    return random.choose(
      [8, () => counted(`${i} = ${first}; ${i} < ${end}; ${random.pick([`${i}++`, `++${i}`, `${i} += 1`])}`)],
      [1, () => counted(`${i} = ${first}; ${i} <= ${end} - 1; ${i}++`)],
      [2.5, () => counted(`${i} = ${end} - 1; ${i} >= ${first}; ${i}--`)],
      [0.5, () => counted(`${i} = ${end}; ${i}-- > ${first}; `)],
      [1.2, () => counted(`${i} = ${first}; ${i} < ${end}; ${i} += ${step}`)],
      [0.6, () => counted(`${i} = ${end} - 1; ${i} > ${first} - 1; ${i} -= ${step}`)],
      [oddness / 2, () => counted(`${i} = ${first} + 1; ${i} < ${end}; ${i} *= 2`)],
      [
        oddness / 2,
        () => counted(`${i} = ${first}; ${i} < ${end}; ${i}++`, `\nif (${this.condition(0)}) ${i}++;`),
      ],
      [
        0.8,
        () =>
          `let ${i} = ${first};\n${label}: while (${i} < ${end}) {\n${body(false)}\n${i}++;\n}\n${mixIn(i)}`,
      ],
      [
        0.3,
        () =>
          `let ${i} = ${first};\nif (${i} < ${end}) ${label}: do {\n${body()}\n} while (++${i} < ${end});`,
      ],
      [this.lines().length > 0 && 0.8, () => this.#visit(loops)],
    );
  }

  /** A loop over the elements of an array. */
  #visit(loops: number): string {
    const { text, extents } = this.random.pick(this.lines());
    const [item, i] = [this.fresh('item'), this.fresh('i')];
    const body = (hasIndex: boolean) =>
      this.#nested(() => {
        this.declare('numbers', item);
        if (hasIndex) this.declare('counters', { text: i, extent: extents[0], below: 0, above: 0 });
        return this.#inFunction(() =>
          this.block(1 + this.random.below(2), extents[0] === 'n * m' ? 0 : loops - 1),
        );
      });
    return this.random.chance(0.5)
      ? `for (const ${item} of ${text}) {\n${body(false)}\n}`
      : `${text}.forEach((${item}, ${i}) => {\n${body(true)}\n});`;
  }

  #store(): string {
    const { random, isIntegral } = this;
    const { elements } = this.names;
    const array = random.pick(this.#writable());
    // A plain array would keep a boolean as it is.
    const value = () => `${array.dtype === 'plain' ? '+' : ''}${this.number(random.below(3))}`;
    const operator = () => random.pick(['=', '=', '=', '+=', '+=', '-=', '*=', isIntegral ? '^=' : '/=']);
    return random.choose(
      [10, () => `${this.place(array)} ${operator()} ${value()};`],
      [0.4, () => `${this.place(array)}${random.pick(['++', '--'])};`],
      [0.5, () => this.#relax(this.place(array), value())],
      [
        elements.length > 0 && 10,
        () => `${random.pick(elements)}${random.pick(FIELDS)} ${operator()} ${value()};`,
      ],
      [
        array.dtype === 'struct' && elements.length === 0 && 3,
        () => `${this.element(array)} = { a: ${value()}, b: ${value()}, v: [${value()}, ${value()}] };`,
      ],
      [
        array.extents[0] === 'n' && array.extents.length === 1 && array.dtype !== 'struct' && 0.4,
        () => `${array.text}[cursor++ % n] = ${value()};`,
      ],
    );
  }

  #relax = (place: string, value: string) =>
    `if (${value} ${this.random.pick(['<', '>'])} ${place}) ${place} = ${value};`;

  #accumulate(): string {
    const { random } = this;
    const { variables, counters } = this.names;
    const [total, other] = random.times(2, () => random.pick(variables));
    const value = `+${this.number(random.below(3))}`;
    return random.pick([
      `${total} += ${value};`,
      `${total} += ${value};`,
      `${total} -= ${value};`,
      `${total} = Math.${random.pick(['min', 'max'])}(${total}, ${value});`,
      `${total} = ${value};`,
      `${total} = 0.5 * ${other} + ${value};`,
      `${total} = (${total} + ${value}) | 0;`,
      `${total} ${random.pick(['^=', '|=', '&='])} ${value};`,
      `if (${this.condition(1)}) ${total}++;`,
      `if (${value} > ${total}) { ${total} = ${value}; cursor = ${counters.at(-1)?.text ?? 0}; }`,
      this.#relax(total, value),
      mixIn(value),
    ]);
  }

  #local(): string {
    const [name, value] = [this.fresh('v'), this.number(this.random.below(3))];
    this.declare('numbers', name);
    if (this.random.chance(0.5)) return `const ${name} = ${value};`;
    this.declare('variables', name);
    return `let ${name} = +${value};`;
  }

  #branch(loops: number): string {
    const arm = () => `{\n${this.block(1 + this.random.below(2), this.random.below(loops + 1))}\n}`;
    return `if (${this.condition(1)}) ${arm()}${this.random.chance(0.3) ? ` else ${arm()}` : ''}`;
  }

  #exit(): string {
    const { label, continues } = this.random.pick(this.#exits);
    const word = continues && this.random.chance(0.5) ? 'continue' : 'break';
    return `if (${this.condition(0)}) ${word}${label === this.#exits.at(-1).label ? '' : ` ${label}`};`;
  }

  #swap(): string {
    const array = this.random.pick(this.#writable());
    const [first, second] = [this.place(array), this.place(array)];
    return `[${first}, ${second}] = [${second}, ${first}];`;
  }

  /** Gives a new name to a row, an element, a part, or one of two arrays. */
  #view(): string {
    const { random } = this;
    const array = random.pick(this.names.arrays);
    const { text, extents, dtype, writable } = array;
    const name = this.fresh('view');
    const declared = (value: string, changes: Partial<ArrayName>) => {
      this.declare('arrays', { ...array, text: name, ...changes });
      return `const ${name} = ${value};`;
    };
    if (extents.length > 1) return declared(this.element(array, 1), { extents: extents.slice(1) });
    if (dtype === 'struct') {
      if (!writable) return this.#local();
      const element = this.element(array);
      this.declare('elements', name);
      return `const ${name} = ${element};`;
    }
    if (extents[0] === 'n * m' && dtype !== 'plain') {
      const start = `(${this.index('n')}) * m`;
      return declared(`${text}.subarray(${start}, ${start} + m)`, { extents: ['m'] });
    }
    const other = random.pick(this.lines((line) => line.dtype === dtype && line.extents[0] === extents[0]));
    const both = { writable: writable && other.writable, isTable: array.isTable && other.isTable };
    if (random.chance(0.5)) return declared(`${this.condition(0)} ? ${text} : ${other.text}`, both);
    // Two arrays that take turns.
    const [partner, round] = [this.fresh('view'), this.fresh('round')];
    const body = this.#nested(() => {
      for (const turn of [name, partner]) this.declare('arrays', { ...array, ...both, text: turn });
      return this.#inFunction(() => this.block(1, this.#depth > 1 ? 0 : 1));
    });
    return `let ${name} = ${text}, ${partner} = ${other.text};
for (let ${round} = 0; ${round} < (m & 3); ${round}++) {\n${body}\n[${name}, ${partner}] = [${partner}, ${name}];\n}`;
  }

  #scratch(loops: number): string {
    const { random } = this;
    const text = this.fresh('scratch');
    const extent = random.pick<Extent>(['n', 'n', 'm']);
    const dtype = random.pick(['float64', 'float64', 'int32', ...Object.keys(CONSTRUCTORS)]);
    const Type = CONSTRUCTORS[dtype];
    const sources = this.lines((line) => this.#isTyped(line) && line.extents[0] !== 'n * m');
    const source = random.pick(sources);
    const [value, array] = random.choose<[string, Partial<ArrayName>]>(
      [5, () => [`new ${Type}(${extent})`, {}]],
      [1, () => [`new ${Type}(${extent}).fill(${this.number(0)})`, {}]],
      [
        1.5,
        () => [`${random.pick(['new ', ''])}Array(${extent}).fill(+${this.number(0)})`, { dtype: 'plain' }],
      ],
      [!!source && 2, () => [`${source.text}.slice()`, source]],
      [!!source && 1, () => [`${source.text}.map((item, at) => item * at + ${this.number(0)})`, source]],
      [
        !!source && 1,
        () => [
          random.pick([`${Type}.from`, `new ${Type}`]) + `(${source.text})`,
          { extents: source.extents },
        ],
      ],
      [loops > 1 && 1, () => [`Array.from({ length: n }, () => new ${Type}(m))`, { extents: ['n', 'm'] }]],
    );
    this.deepest = Math.max(this.deepest, this.#depth + (array.extents?.length ?? 1));
    this.declare('arrays', { extents: [extent], dtype, ...array, text, writable: true, isTable: false });
    return `const ${text} = ${value};`;
  }

  #method(): string {
    const { random } = this;
    const lines = this.lines(this.#isTyped);
    if (lines.length === 0) return this.#accumulate();
    const [{ text, writable, extents }, other] = random.times(2, () => random.pick(lines));
    const position = () =>
      random.pick([this.index(extents[0]), this.index(extents[0]), '-2', '3', `${extents[0]} + 5`]);
    const bounds = () => random.times(random.below(3), position).join(', ');
    const part = () => (random.chance(0.5) ? text : `${text}.subarray(${bounds()})`);
    // The order is JavaScript's own only if the comparison is consistent, as one of NaNs is not.
    const order = () => random.pick(['', '', '(p, q) => (p | 0) - (q | 0)', '(p, q) => (q & 3) - (p & 3)']);
    const test = () => `(item, at) => item ${random.pick(['<', '>'])} ${random.pick(['at', this.number(0)])}`;
    const total = random.pick(this.names.variables);
    return random.choose(
      [writable && 1, () => `${text}.fill(${this.number(1)}, ${bounds()});`],
      [
        writable && 1,
        () => `${text}.copyWithin(${position()}, ${position()}, ${random.pick(['', position()])});`,
      ],
      [
        writable && 1,
        () =>
          `${text}.set(${other.text}.subarray(${random.below(3)}, ${extents[0]} - 2), ${random.below(this.isWild ? 4 : 3)});`,
      ],
      [writable && 1, () => `${part()}.sort(${order()});`],
      [writable && 0.7, () => `${part()}.reverse();`],
      [
        1,
        () =>
          `${total} = ${part()}.${random.pick(['reduce', 'reduceRight'])}((sum, item) => ${random.pick(['sum + item', 'Math.max(sum, item)', 'sum ^ item'])}, ${total});`,
      ],
      [
        0.7,
        () =>
          `${total} += ${part()}.${random.pick(['indexOf', 'lastIndexOf', 'includes'])}(+${this.number(0)});`,
      ],
      [
        0.7,
        () =>
          `${total} += ${part()}.${random.pick(['findIndex', 'findLastIndex', 'some', 'every'])}(${test()});`,
      ],
      [0.5, () => `for (const kept of ${part()}.filter(${test()})) ${mixIn('kept')}`],
      [0.7, () => `for (const next of ${text}.slice(${bounds()}).sort(${order()})) ${mixIn('next')}`],
    );
  }

  /** A function of arrays, called twice so that its parameters stand for different ones. */
  #helper(loops: number): string {
    const { random } = this;
    const candidates = this.arrays(({ dtype }) => dtype !== 'struct');
    if (candidates.length === 0) return this.#accumulate();
    const name = this.fresh('helper');
    const given = random.times(2, () => random.pick(candidates));
    const parameters = given.map((array) => ({ ...array, text: this.fresh('part') }));
    const [number, own] = [this.fresh('k'), this.fresh('own')];
    const body = this.#inFunction(() => {
      this.names = { ...this.names, arrays: parameters, numbers: [number], variables: [own] };
      const early = random.chance(0.3) ? `if (${this.condition(0)}) return -1;\n` : '';
      return `let ${own} = 0;\n${early}${this.block(1, loops)}\nreturn ${own};`;
    });
    const like = (model: ArrayName) =>
      candidates.filter(
        ({ extents, dtype, writable, isTable }) =>
          `${extents}` === `${model.extents}` &&
          dtype === model.dtype &&
          (writable || !model.writable) &&
          (isTable || !model.isTable),
      );
    const call = (arrays: ArrayName[]) =>
      `${random.pick(this.names.variables)} += ${name}(${arrays.map(({ text }) => text).join(', ')}, ${this.number(0)});`;
    const list = [...parameters.map(({ text }) => text), number].join(', ');
    const definition = random.chance(0.5)
      ? `function ${name}(${list}) {\n${body}\n}`
      : `const ${name} = (${list}) => {\n${body}\n};`;
    return [definition, call(given), call(given.map((model) => random.pick(like(model))))].join('\n');
  }
}
