/** Loads and stores: in the pages that a shader has bound, and in a thread's own scratch. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import { KernelError } from '../../errors.js';
import { laneType, type Access } from '../../ir/ir.js';
import { TYPE_OF } from './expressions.js';
import { holderFor } from './routine.js';
import { addressShiftOf, FIRST_PAGE_BINDING, SCRATCH_BYTES, wordsOf, type ShaderSpec } from './spec.js';
import { decode } from './uniforms.js';

/** Stands for all the tables that a kernel reaches by outer names. */
export const OUTER_TABLES = 'outer';

/** The statements that read and write word `at`. */
interface Words {
  readonly name: string;
  readonly read: string;
  readonly write: string;
}

const SCRATCH: Words = { name: 'scratch', read: 'return scratch[at];', write: 'scratch[at] = word;' };

/** Keeps a narrow integer's own bits, and extends its sign. */
function narrowed(scalar: ScalarName, word: string): string {
  const spare = 32 - 8 * bytesOf(scalar);
  if (spare <= 0) return word;
  return scalar.startsWith('int')
    ? `u32(i32(${word} << ${spare}u) >> ${spare}u)`
    : `(${word} & ${-1 >>> spare}u)`;
}

export class MemoryWriter {
  readonly #spec: ShaderSpec;
  readonly #definitions = new Map<string, string>();

  constructor(spec: ShaderSpec) {
    this.#spec = spec;
  }

  declarations(): string[] {
    const pages = this.#spec.isWritable.map(
      (isWritable, i) =>
        `@group(0) @binding(${FIRST_PAGE_BINDING + i}) var<storage, ${isWritable ? 'read_write' : 'read'}> page${i}: array<u32>;`,
    );
    return [...pages, ...this.#definitions.values()];
  }

  /** `name` is that of a stream. */
  load(name: string, scalar: ScalarName, word: string): string {
    return `${this.#loader(this.#pages([name]), scalar)}(${word})`;
  }

  store(name: string, scalar: ScalarName, word: string, value: string): string {
    return `${this.#storer(this.#pages([name]), scalar)}(${word}, ${value});`;
  }

  loadAt(access: Access, address: string): string {
    const [words, place] = this.#locate(access, address);
    return `${this.#loader(words, access.scalar)}(${place})`;
  }

  storeAt(access: Access, address: string, value: string): string {
    const [words, place] = this.#locate(access, address);
    return `${this.#storer(words, access.scalar)}(${place}, ${value});`;
  }

  /** Scratch is packed as on a CPU, so a narrow scalar's place there is a byte. Any other place is a word. */
  #locate({ scalar, buffers, offset }: Access, address: string): [Words, string] {
    const place = `(u32(${address}) + ${offset}u) >> `;
    const locals = buffers.filter(({ kind }) => kind === 'local').length;
    if (locals === 0)
      return [this.#pages(buffers.map(({ name }) => name)), `${place}${addressShiftOf(scalar)}u`];
    if (locals < buffers.length) {
      throw new KernelError(
        'NOT_ON_GPU',
        "On the GPU, one variable cannot hold both an operand and an array of the kernel's own. Copy the operand first, with slice().",
      );
    }
    this.#definitions.set('scratch', `var<private> scratch: array<u32, ${SCRATCH_BYTES / 4}>;`);
    return [SCRATCH, `${place}${bytesOf(scalar) < 4 ? 0 : 2}u`];
  }

  #pages(names: readonly string[]): Words {
    const { bindings, pageShift, isWritable } = this.#spec;
    const pages = [...new Set(names.flatMap((name) => bindings[name] ?? bindings[OUTER_TABLES]))];
    const inEach = (those: number[], statement: (word: string) => string): string =>
      those
        .map((page, i) => {
          const own = statement(`page${page}[at & ${2 ** pageShift - 1}u]`);
          return i === those.length - 1 ? `{ ${own} }` : `if (at >> ${pageShift}u == ${page}u) { ${own} }`;
        })
        .join(' else ');
    return {
      name: `pages${pages.join('_')}`,
      read: inEach(pages, (word) => `return ${word};`),
      write: inEach(
        pages.filter((page) => isWritable[page]),
        (word) => `${word} = word;`,
      ),
    };
  }

  #define(name: string, rest: string): string {
    this.#definitions.set(name, `fn ${name}${rest}`);
    return name;
  }

  #loader(words: Words, scalar: ScalarName): string {
    const holder = holderFor(laneType(scalar));
    const read = this.#define(`read_${words.name}`, `(at: u32) -> u32 { ${words.read} }`);
    const parts =
      words === SCRATCH && bytesOf(scalar) < 4
        ? [narrowed(scalar, `(${read}(at >> 2u) >> (at << 3u))`)]
        : [`${read}(at)`, `${read}(at + 1u)`].slice(0, wordsOf(scalar));
    return this.#define(
      `load_${scalar}_${words.name}`,
      `(at: u32) -> ${TYPE_OF[holder]} { return ${decode(holder, parts)}; }`,
    );
  }

  #storer(words: Words, scalar: ScalarName): string {
    const write = this.#define(`write_${words.name}`, `(at: u32, word: u32) { ${words.write} }`);
    let body = `${write}(at, ${narrowed(scalar, 'bitcast<u32>(value)')});`;
    if (wordsOf(scalar) === 2) body = `${write}(at, value.x); ${write}(at + 1u, value.y);`;
    if (words === SCRATCH && bytesOf(scalar) < 4)
      body = `${write}(at >> 2u, insertBits(scratch[at >> 2u], u32(value), (at & 3u) << 3u, ${8 * bytesOf(scalar)}u));`;
    const type = TYPE_OF[holderFor(laneType(scalar))];
    return this.#define(`store_${scalar}_${words.name}`, `(at: u32, value: ${type}) { ${body} }`);
  }
}
