/** Terms for JavaScript values from outside the kernel. Only the parts that the kernel touches are read. */
import { isList } from '../../array/element.js';
import { Resource } from '../../array/scope.js';
import { describeValue, KernelError } from '../../errors.js';
import { isFromText, sourceOf, type AnyFunction } from '../source/definition.js';
import { excerpt, LIMITS, Refusal } from '../source/diagnostics.js';
import { constant, float } from '../terms/numbers.js';
import {
  arrayFields,
  boolean,
  NULL,
  opaque,
  Precision,
  recordFields,
  UNDEFINED,
  unusable,
  type Fields,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { callTerm } from './array-methods.js';
import { Scope, type Context, type OuterNames } from './context.js';
import { builtinPath, globalTerm } from './globals.js';
import { Via, type HostReads } from './host-reads.js';
import { readField } from './objects.js';
import { outerReader } from './outer-reads.js';

/** The key of the input that carries a slot of `HostReads`. */
const slotKey = (slot: number): string => `value ${slot}`;

export const slotOfKey = (key: string): number | undefined =>
  key.startsWith('value ') ? Number(key.slice(6)) : undefined;

export class HostTerms {
  readonly #context: Context;
  readonly #reads: HostReads;
  readonly #known = new Map<number, Term>();

  constructor(context: Context, reads: HostReads) {
    this.#context = context;
    this.#reads = reads;
  }

  root(position: number): Term {
    return this.#term(this.#reads.root(position));
  }

  /** A function that needs no reads, because it lists no outer names. */
  plainFunction(fn: AnyFunction): Term {
    return this.#function(fn, () => undefined);
  }

  #term(read: number): Term {
    const { b } = this.#context;
    const value = this.#reads.valueOf(read);
    if (typeof value === 'number' || typeof value === 'boolean') {
      const key = slotKey(this.#reads.slotOf(read));
      return typeof value === 'number'
        ? float(b.input('f64', key), Precision.adaptive)
        : boolean(b.input('bool', key));
    }
    if (!this.#known.has(read)) this.#known.set(read, this.#builtin(value) ?? this.#fixedTerm(read, value));
    return this.#known.get(read)!;
  }

  #fixedTerm(read: number, value: unknown): Term {
    if (value === undefined || value === null) return value === null ? NULL : UNDEFINED;
    const child = (key: string): Term => this.#term(this.#reads.read(read, key));
    const member = (key: string): Term | undefined => {
      if (isList(value) && key === 'length') return constant(this.#context.b, value.length);
      const term = child(key);
      return term === UNDEFINED ? undefined : term;
    };
    if (typeof value === 'function')
      return { ...this.#function(value as AnyFunction, this.#outerNames(read)), member };
    const refuse = (problem: string, fix: string): Term =>
      unusable(new Refusal('BAD_OUTER_VALUE', problem, fix));
    if (value instanceof Resource) {
      return refuse(
        'A kernel cannot reach an array through an outer name or an object.',
        'Pass it as an operand, or as whole(array).',
      );
    }
    if (typeof value !== 'object')
      return refuse(`Kernels cannot use ${describeValue(value)}.`, 'Use a number or a boolean.');
    if (isList(value) && value.length > LIMITS.arrayLength) {
      return refuse(
        `A plain array in a kernel has at most ${LIMITS.arrayLength} elements.`,
        'Pass whole(rt.array(values)) as an operand.',
      );
    }
    const fields = (): Fields => {
      if (isList(value)) return arrayFields(Array.from(value, (_, i) => child(String(i))));
      this.#reads.read(read, Via.keys);
      return recordFields(Object.keys(value).map((key) => [key, child(key)]));
    };
    const list = Array.isArray(value) ? 'plain' : isList(value) ? 'typed' : undefined;
    return opaque(describeValue(value), { member, fields, list });
  }

  #builtin(value: unknown): Term | undefined {
    const [name, key] = builtinPath(value) ?? [];
    const global = name === undefined ? undefined : globalTerm(this.#context, name);
    return global && key !== undefined ? readField(this.#context, global, key) : global;
  }

  #function(fn: AnyFunction, outer: OuterNames): Opaque {
    const source = sourceOf(fn);
    const context = this.#context;
    const call = (args: readonly Term[], self: Term): Term => {
      try {
        return callTerm(context.closure(source.node, new Scope(source, outer)), args, self);
      } catch (error) {
        // The fault may lie in what the kernel gave its helper.
        if (error instanceof KernelError && context.callStack.length === 1)
          error.message += `\nIt is reached from this call:\n${excerpt(context.site)}`;
        throw error;
      }
    };
    return opaque('a function', { call });
  }

  #outerNames(functionRead: number): OuterNames {
    const find = outerReader(this.#reads, functionRead);
    const isText = isFromText(this.#reads.valueOf(functionRead) as AnyFunction);
    const outer: OuterNames = (path) => {
      const read = find(path);
      if (read === undefined) return undefined;
      const term = this.#term(read);
      if (term !== UNDEFINED) return term;
      return {
        kind: 'undefined',
        mistake: new Refusal(
          'BAD_OUTER_VALUE',
          `\`${path}\` is undefined.`,
          'Give it a value before the call.',
        ),
      };
    };
    return Object.assign(outer, { isText });
  }
}
