/** Terms for JavaScript values from outside the kernel. Only the parts that the kernel touches are read. */
import { closures } from '#closures';
import { isList } from '../../array/element.js';
import { WHERE } from '../../array/host.js';
import { NDArray } from '../../array/ndarray.js';
import { Resource } from '../../array/scope.js';
import { describeValue } from '../../errors.js';
import { OuterList } from '../outer/lists.js';
import { OuterObject } from '../outer/objects.js';
import { isSameAs, ITSELF } from '../outer/probes.js';
import { arraySpan, nestedSpan } from '../outer/tables.js';
import type { Binding } from '../outer/variables.js';
import { checksForms, isFromText, sharedIdOf, sourceOf, type AnyFunction } from '../source/definition.js';
import { Refusal, type Owner } from '../source/diagnostics.js';
import { bigint } from '../terms/bigints.js';
import { outerWrite } from '../terms/forms.js';
import { constant, float } from '../terms/numbers.js';
import {
  boolean,
  NULL,
  opaque,
  Precision,
  UNDEFINED,
  unusable,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { text } from '../terms/text.js';
import { builtinPath } from './builtin-paths.js';
import { constructClass, needsNew, privateMethod } from './classes.js';
import { Scope, type Context, type OuterNames } from './context.js';
import { slotKey } from './host-reads.js';
import { outerReader } from './outer-reads.js';

/** Faults keep their sites, which must not keep the user's functions. */
function ownerOf(fn: AnyFunction): Owner {
  const held = new WeakRef(fn);
  const name: unknown = isFromText(fn) ? '' : Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  return {
    name: typeof name === 'string' ? name : '',
    checksForms: checksForms(fn),
    findPackage: packageFinder(held),
  };
}

const packageFinder = (held: WeakRef<AnyFunction>) => (): string | undefined => {
  const fn = held.deref();
  return fn && !isFromText(fn) ? closures.packageOf?.(fn) : undefined;
};

export class HostTerms {
  readonly #context: Context;
  readonly #byRead = new Map<number, Term>();
  /** An object has one term, however it is reached. */
  readonly #byObject = new Map<unknown, number>();

  constructor(context: Context) {
    this.#context = context;
  }

  root(position: number): Term {
    return this.term(this.#context.reads.root(position));
  }

  /** A function that needs no reads, because it has no outer names. */
  plainFunction(fn: AnyFunction): Term {
    const term: Opaque = opaque(
      'a function',
      this.#callable(
        fn,
        Object.assign(() => undefined, { owner: ownerOf(fn) }),
        () => term,
      ),
    );
    return term;
  }

  term(read: number): Term {
    const { b, reads } = this.#context;
    const value = reads.valueOf(read);
    if (typeof value === 'number' && reads.pinsNumbers) {
      const slot = reads.slotOf(read);
      reads.assume((numbers) => Object.is(numbers[slot], value));
      return constant(b, value);
    }
    if (typeof value === 'number' || typeof value === 'boolean') {
      const key = slotKey(reads.slotOf(read));
      return typeof value === 'number'
        ? float(b.input('f64', key), Precision.adaptive)
        : boolean(b.input('bool', key));
    }
    if (!this.#byRead.has(read)) this.#byRead.set(read, this.#fixedTerm(read, value));
    return this.#byRead.get(read)!;
  }

  #fixedTerm(read: number, value: unknown): Term {
    const context = this.#context;
    if (value === undefined || value === null) return value === null ? NULL : UNDEFINED;
    if (typeof value !== 'object' && typeof value !== 'function') {
      context.reads.ask(read, ITSELF);
      return typeof value === 'bigint' ? bigint(context, value) : text(value as string | symbol);
    }
    const path = builtinPath(value);
    if (path) return context.builtin(path)!;
    const first = this.#byObject.get(value);
    if (first !== undefined) return (context.reads.ask(read, isSameAs(first)), this.term(first));
    this.#byObject.set(value, read);
    if (value instanceof NDArray) return arraySpan(context, read);
    if (WHERE in value) {
      const problem = `This array is ${value[WHERE] as string}, so a kernel cannot reach it by a name or inside an object.`;
      return unusable(new Refusal('WRONG_PLACE', problem, 'Pass it as an operand: whole(array).'));
    }
    if (value instanceof Resource)
      return unusable(
        new Refusal(
          'BAD_OUTER_VALUE',
          `A kernel cannot use ${describeValue(value)}.`,
          'Use an array, such as its `items` or `values`.',
        ),
      );
    const nested = context.outerGroups && Array.isArray(value) ? nestedSpan(context, read) : undefined;
    if (isList(value)) return nested ?? new OuterList(context, read).term;
    const parts =
      typeof value === 'function'
        ? this.#callable(value as AnyFunction, this.#outerNames(read), () => term)
        : {};
    const term: Opaque = new OuterObject(context, read, parts).term;
    return term;
  }

  #callable(fn: AnyFunction, outer: OuterNames, itself: () => Opaque): Partial<Opaque> {
    const context = this.#context;
    const source = sourceOf(fn);
    const scope = Object.assign(new Scope(source, outer), { home: () => context.homes.get(itself()) });
    if (source.isClass) {
      const named = (): Scope => {
        const inner = scope.child();
        const { id } = source.classNode!;
        if (id) context.flow.state.set(inner.declare(id.name, true), itself());
        return inner;
      };
      return {
        call: needsNew,
        construct: (args, target) =>
          constructClass(context, source.classNode!, named(), itself(), args, target),
        privateMethod: (key) =>
          privateMethod(
            context,
            source.classNode!,
            Object.assign(named(), { home: () => itself().member!('prototype') }),
            key,
          ),
      };
    }
    let closure: Opaque | undefined;
    const traced = (): Opaque => {
      if (source.isNative && context.callStack.length > 0) {
        const problem = `\`${outer.owner!.name}\` is a bound or built-in function, which has no source to compile.`;
        throw new Refusal('NO_SOURCE', problem, 'Use it outside, and pass the result as an operand.');
      }
      return (closure ??= context.closure(source.node, scope, itself()));
    };
    return {
      call: (...args) => traced().call!(...args),
      construct: (...args) => traced().construct!(...args),
    };
  }

  #outerNames(functionRead: number): OuterNames {
    const { reads, outerWrites } = this.#context;
    const find = outerReader(reads, functionRead);
    const fn = reads.valueOf(functionRead) as AnyFunction;
    const bindingOf = (name: string, read: number): Binding => ({
      name,
      functionRead,
      value: reads.valueOf(read),
      isSameAs: (other) => {
        const second = reads.valueOf(other.functionRead) as AnyFunction;
        const ids = [fn, second].map((each) => sharedIdOf(each, name));
        return ids.some(Boolean) && !ids.includes(undefined)
          ? ids[0] === ids[1]
          : closures.isShared?.(name, fn, second);
      },
    });
    const outer = (path: string): Term | undefined => {
      const read = find(path);
      if (read === undefined) return undefined;
      const term = outerWrites.variables.read(bindingOf(path, read)) ?? this.term(read);
      if (term !== UNDEFINED) return term;
      const mistake = new Refusal(
        'BAD_OUTER_VALUE',
        `\`${path}\` is undefined.`,
        'Give it a value before the call.',
      );
      return { kind: 'undefined', mistake, allows: 'all but arithmetic' };
    };
    const write = (name: string, term: Term): void => {
      const read = find(name);
      if (read === undefined) throw outerWrite();
      outerWrites.variables.write(bindingOf(name, read), term);
    };
    return Object.assign(outer, { isText: isFromText(fn), owner: ownerOf(fn), write });
  }
}
