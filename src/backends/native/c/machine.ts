/** Follows the instructions of one Wasm function, with a stack of C expressions, and collects C statements. */
import type { WasmType } from '../../wasm/encode/module.js';
import { scalar, typed, type CType, type Expression, type Source } from './source.js';

export const SCALAR_TYPES = { i32: 'u32', i64: 'u64', f32: 'f32', f64: 'f64' } as const;

/** A longer expression gets a name, since compilers limit the depth of brackets. */
const LONGEST_EXPRESSION = 400;

/** A constant or a temporary, which no statement changes. */
const isSettled = ({ text }: Expression): boolean => /^(t?\d+(u|ull)?|\(-?[\d.]+e[+-]\d+f?\))$/.test(text);

export class Reader {
  readonly #bytes: readonly number[];
  #at = 0;

  constructor(bytes: readonly number[]) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  byte(): number {
    return this.#bytes[this.#at++];
  }

  /** Little-endian. */
  fixed(bytes: number): bigint {
    let value = 0n;
    for (let i = 0; i < bytes; i++) value |= BigInt(this.byte()) << BigInt(8 * i);
    return value;
  }

  unsigned(): number {
    const byte = this.byte();
    return byte < 128 ? byte : byte - 128 + 128 * this.unsigned();
  }

  signed(): bigint {
    const byte = this.byte();
    return byte < 128 ? BigInt.asIntN(7, BigInt(byte)) : BigInt(byte - 128) + 128n * this.signed();
  }

  /** With its prefix, if it has one. */
  opcode(): number {
    const first = this.byte();
    return first >= 0xfc ? (first << 16) | this.unsigned() : first;
  }

  /** That of a load or a store, which follows its alignment. */
  offset(): number {
    this.unsigned();
    return this.unsigned();
  }
}

export class Machine {
  readonly c: Source;
  readonly read: Reader;
  readonly statements: string[] = [];
  /** A vector's type is that of the first value that it is set to. */
  readonly locals: (CType | undefined)[];
  readonly #stack: Expression[] = [];
  #temporaries = 0;

  constructor(c: Source, bytes: readonly number[], locals: readonly WasmType[]) {
    this.c = c;
    this.read = new Reader(bytes);
    this.locals = locals.map((type) => (type === 'v128' ? undefined : scalar(SCALAR_TYPES[type])));
  }

  push(value: Expression): void {
    this.#stack.push(value.text.length > LONGEST_EXPRESSION ? this.hold(value) : value);
  }

  /** In the order in which they were pushed. */
  pop(count: number): Expression[] {
    return this.#stack.splice(this.#stack.length - count);
  }

  /** Computes `value` now. */
  hold(value: Expression): Expression {
    return isSettled(value) ? value : this.temporary(value);
  }

  temporary(value: Expression): Expression {
    const name = `t${this.#temporaries++}`;
    this.statements.push(`${this.c.name(value)} ${name} = ${value.text};`);
    return typed(value, name);
  }

  /** What waits on the stack is computed first, since the statement may change what it reads. */
  run(statement: string): void {
    this.#stack.forEach((value, i) => (this.#stack[i] = this.hold(value)));
    this.statements.push(statement);
  }

  local(index: number): Expression {
    return typed(this.locals[index]!, `l${index}`);
  }

  setLocal(index: number): void {
    const [value] = this.pop(1);
    const { lane } = (this.locals[index] ??= value);
    this.run(`l${index} = ${this.c.as(lane, value).text};`);
  }

  store(address: Expression, value: Expression, offset: number): void {
    this.run(`${this.c.at(value, address, offset).text} = ${value.text};`);
  }
}

/** What an instruction does to the machine. It reads its own immediates. */
export type Step = (machine: Machine) => void;
