/** Where paths meet, a form says what their terms have in common and which IR values carry the rest. */
import { takeId, type Builder } from '../../ir/builder.js';
import { isGiven, type Type, type Value } from '../../ir/ir.js';
import { between, INT32, isExact, UINT32, within, type Range } from '../../ir/range.js';
import { Refusal } from '../source/diagnostics.js';
import { asFloat, constant, precisionOf, tagOf, tagsOf, toInt32, toNumber, truthy } from './numbers.js';
import {
  boolean,
  dependsOnData,
  fieldsIn,
  type Choice,
  formDependsOnBranch,
  isPrimitive,
  Precision,
  Tag,
  tolerated,
  UNDEFINED,
  unusable,
  type NothingTerm,
  type Fields,
  type Movable,
  type NumberTerm,
  type ObjectTerm,
  type Opaque,
  type Primitive,
  type State,
  type Term,
  type Wide,
} from './term.js';
import { pairOf, wideNumber, widestOf } from './wide.js';

/** What one path holds. */
export interface Sample {
  readonly held: Term | Fields;
  readonly state: State;
}

interface PrimitiveForm {
  readonly kind: 'primitive';
  readonly tags: number;
  readonly precision: Precision;
  readonly range?: Range;
  /** Set where some paths hold a 64-bit number, which is then carried whole. */
  readonly wide?: Wide;
  /** Set where some paths hold an object. */
  readonly object?: Form;
}

export type Form =
  | { readonly kind: 'same'; readonly held: Term | Fields }
  | PrimitiveForm
  | { readonly kind: 'choice'; readonly options: readonly Term[]; readonly oneOf: (choice: Choice) => Term }
  /** `shared` has each of the values that is the same on all paths. */
  | { readonly kind: 'movable'; readonly like: Movable; readonly shared: readonly (Value | undefined)[] }
  | {
      readonly kind: 'fields';
      readonly isArray: boolean;
      readonly entries: ReadonlyMap<string, Form>;
      readonly optional?: ReadonlySet<string>;
    }
  | {
      readonly kind: 'object';
      readonly origins: Set<ObjectTerm>;
      readonly readOnly?: Refusal;
      readonly contents: Form;
    };

export interface JoinOptions {
  /** What was made from this id on is not visible after the join. */
  readonly since: number;
  /** Rounds ranges outwards, so that a loop's forms settle in a few passes. */
  readonly widen?: 'at once' | 'in steps';
  /** Makes the term for a choice among functions or strings. */
  readonly oneOf: (choice: Choice) => Term;
  /** Counts work, since objects that share their parts can unfold into a huge tree. */
  readonly spend: (work: number) => void;
}

const MAX_DEPTH = 16;

export function join(samples: readonly Sample[], options: JoinOptions, depth = 0): Form {
  const all = samples.map(({ held }) => (held.kind === 'undefined' ? tolerated(held) : held));
  const [first] = all;
  options.spend(all.length);
  if (all.every((held) => isSame(held, first)) && predates(first, options.since))
    return { kind: 'same', held: first };
  const broken = all.find((held) => held.kind === 'unusable' || (held.kind === 'undefined' && held.mistake));
  if (broken)
    return {
      kind: 'same',
      held: unusable(broken.kind === 'unusable' ? broken.why : (broken as NothingTerm).mistake!),
    };
  const choices = all.flatMap(optionsOf);
  const isOption = (held: Term | Fields): boolean =>
    held.kind === 'opaque'
      ? (held.known ?? held.call) !== undefined && held.born < options.since
      : held.kind === 'undefined' || held.kind === 'null';
  if (choices.some((held) => held.kind === 'opaque') && choices.every(isOption)) {
    const distinct = choices.filter((held, i) => choices.findIndex((other) => isSame(other, held)) === i);
    return { kind: 'choice', options: distinct as Term[], oneOf: options.oneOf };
  }
  if (all.some((held) => held.kind === 'opaque' && held.known !== undefined))
    return { kind: 'same', held: unusable(dependsOnData()) };
  if (all.some(isPrimitive) && all.every((held) => isPrimitive(held) || objectIn(held))) {
    const form = joinPrimitives(all.filter(isPrimitive), options, all.every(isPrimitive) ? 0 : Tag.object);
    if (!(form.tags & Tag.object)) return form;
    const objects = samples.flatMap(({ held, state }) =>
      objectIn(held) ? [{ held: objectIn(held)!, state }] : [],
    );
    const object = join(objects, options, depth);
    return isBroken(object) ? object : { ...form, object };
  }
  if (all.some(movableIn)) return joinMovables(all.map(movableIn), options.since) ?? unlikeArrays(all);
  if (depth < MAX_DEPTH && all.every((held) => held.kind === 'fields')) {
    if (all.every((fields) => areAlike(fields, all[0]))) {
      const keys = new Set(all.flatMap((fields) => [...fields.entries.keys()]));
      const optional = new Set(
        [...keys].filter((key) =>
          all.some(({ entries, optional }) => !entries.has(key) || optional?.has(key)),
        ),
      );
      if (all[0].prototype) keys.add(PROTOTYPE);
      const joinEntry = (key: string): Form =>
        join(
          samples.map(({ state }, i) => ({ held: entryOf(all[i], key), state })),
          options,
          depth + 1,
        );
      return {
        kind: 'fields',
        isArray: all[0].isArray,
        entries: new Map([...keys].map((key) => [key, joinEntry(key)])),
        optional,
      };
    }
  } else if (all.every(objectIn)) {
    const contents = join(
      samples.map(({ held, state }) => ({ held: fieldsIn(state, held as Term)!, state })),
      options,
      depth,
    );
    const areArrays = samples.every(({ held, state }) => (fieldsIn(state, held as Term) as Fields).isArray);
    if (isBroken(contents)) return areArrays ? unlikeArrays(all) : contents;
    const objects = all.filter((held) => held.kind === 'object');
    const readOnly =
      objects.length < all.length ? outerWrite() : objects.find((object) => object.readOnly)?.readOnly;
    return {
      kind: 'object',
      origins: new Set(all.flatMap((held) => originsOf(objectIn(held) as ObjectTerm))),
      readOnly,
      contents,
    };
  }
  return { kind: 'same', held: unusable(formDependsOnBranch()) };
}

const movableIn = (held: Term | Fields): Movable | undefined =>
  held.kind === 'opaque' ? held.movable : undefined;

function joinMovables(all: readonly (Movable | undefined)[], since: number): Form | undefined {
  const like = all.reduce((known, other) => known && other && known.union(other));
  if (!like) return undefined;
  const shared = all[0]!.values.map((value, i) =>
    (value.id < since || isGiven(value)) && all.every((other) => other!.values[i] === value)
      ? value
      : undefined,
  );
  return { kind: 'movable', like, shared };
}

/** Arrays of different lengths can still meet in memory. They are moved there only if the result is used. */
function unlikeArrays(all: readonly (Term | Fields)[]): Form {
  const why = formDependsOnBranch();
  why.remedy = () => {
    for (const held of all) {
      if (held.kind === 'object') for (const origin of originsOf(held)) origin.moveToMemory?.();
      for (const other of all) movableIn(held)?.matchKind?.(other);
    }
  };
  return { kind: 'same', held: unusable(why) };
}

const optionsOf = (held: Term | Fields): readonly (Term | Fields)[] =>
  (held.kind === 'opaque' && held.choice?.options) || [held];

const isBroken = (form: Form): boolean => form.kind === 'same' && form.held.kind === 'unusable';

/** The object or array that a term is, or is on some paths. */
function objectIn(held: Term | Fields): Term | undefined {
  if (held.kind === 'mixed') return held.object;
  return held.kind === 'object' || (held.kind === 'opaque' && (held.fields ?? held.movable))
    ? held
    : undefined;
}

export const outerWrite = (): Refusal =>
  new Refusal(
    'OUTER_WRITE',
    'A kernel cannot write to anything outside itself, since its elements run on many threads at once.',
    'Return the new value, or change a copy such as { ...value } or [...value].',
  );

export const originsOf = (object: ObjectTerm): ObjectTerm[] => [...(object.origins ?? [object])];

function isSame(a: Term | Fields, b: Term | Fields): boolean {
  if (a.kind === 'number' && b.kind === 'number')
    return (
      a.value === b.value &&
      a.precision === b.precision &&
      a.range?.low === b.range?.low &&
      a.range?.high === b.range?.high
    );
  if (a.kind === 'opaque' && b.kind === 'opaque' && a.known !== undefined) return a.known === b.known;
  return a === b || (a.kind === 'boolean' && b.kind === 'boolean' && a.value === b.value);
}

function predates(held: Term | Fields, since: number): boolean {
  const isOld = (value?: Value): boolean =>
    !value || value.id < since || value.op === 'const' || value.op === 'input';
  switch (held.kind) {
    case 'number':
      return isOld(held.value) && isOld(held.bits) && isOld(held.wide?.pair[1]) && isOld(held.stored?.raw);
    case 'boolean':
      return isOld(held.value) && isOld(held.stored?.raw);
    case 'mixed':
      return isOld(held.tag) && predates(held.number, since) && predates(held.object ?? held.number, since);
    case 'object':
    case 'opaque':
      return held.born < since;
    case 'fields':
      return [...held.entries.values(), held.prototype ?? UNDEFINED].every((entry) => predates(entry, since));
    case 'unusable':
      return !held.pieces;
    default:
      return true;
  }
}

/** The key under which a form keeps the prototype. */
const PROTOTYPE = '\0prototype';

const entryOf = (fields: Fields, key: string): Term =>
  (key === PROTOTYPE ? fields.prototype : fields.entries.get(key)) ?? UNDEFINED;

/** One object may have fields that the other lacks, as long as it has all of the other's. */
function areAlike(a: Fields, b: Fields): boolean {
  if (a.isArray !== b.isArray) return false;
  if (a.isArray) return a.entries.size === b.entries.size && !a.prototype === !b.prototype;
  const [fewer, more] = a.entries.size < b.entries.size ? [a, b] : [b, a];
  return a.prototype === b.prototype && [...fewer.entries.keys()].every((key) => more.entries.has(key));
}

function joinPrimitives(
  terms: readonly Primitive[],
  { widen }: JoinOptions,
  otherTags: number,
): PrimitiveForm {
  const tags = terms.reduce((known, term) => known | tagsOf(term), otherTags);
  const numbers = terms.flatMap((term) =>
    term.kind === 'mixed' ? [term.number] : term.kind === 'number' ? [term] : [],
  );
  const precision = precisionOf(...numbers);
  const wide = precision === Precision.float32 ? undefined : widestOf(numbers);
  if (wide || tags & Tag.undefined || numbers.some((number) => !number.range))
    return { kind: 'primitive', tags, precision, wide };
  const ranges = [...numbers.map((number) => number.range!), ...(tags === Tag.number ? [] : [between(0, 1)])];
  const low = Math.min(...ranges.map((range) => range.low));
  const high = Math.max(...ranges.map((range) => range.high));
  const range = between(
    low,
    high,
    ranges.some(({ negativeZero }) => negativeZero),
  );
  return { kind: 'primitive', tags, precision, range: widen ? widened(range, widen) : range };
}

/** Counters that stay within this leave room for sums such as `i + 1` in an i32. */
const ROOMY = 2 ** 30;

export function widened({ low, high, negativeZero }: Range, how: JoinOptions['widen']): Range {
  if (how === 'in steps' && low >= -ROOMY && high <= ROOMY)
    return between(low < 0 ? -ROOMY : 0, ROOMY, negativeZero);
  if (low < INT32.low || (high > INT32.high && high !== UINT32.high))
    return between(-Infinity, Infinity, true);
  return between(low < 0 ? INT32.low : 0, Math.max(high, INT32.high), negativeZero);
}

/** The IR values that carry a sample of `form`, converted in the builder's current sequence. */
export function carriersOf(b: Builder, form: Form, { held, state }: Sample): Value[] {
  switch (form.kind) {
    case 'same':
      return [];
    case 'choice': {
      const positions = optionsOf(tolerated(held as Term)).map((option) =>
        form.options.findIndex((other) => isSame(other, option)),
      );
      const selector = (held as Opaque).choice?.selector;
      return [
        positions
          .slice(1)
          .reduce(
            (found, position, i) => b.select(b.eq(selector!, i + 1), position, found),
            b.constant('i32', positions[0]),
          ),
      ];
    }
    case 'movable':
      return movableIn(held)!.values.filter((_, i) => !form.shared[i]);
    case 'object':
      return carriersOf(b, form.contents, { held: fieldsIn(state, held as Term)!, state });
    case 'fields':
      return [...form.entries].flatMap(([key, entry]) =>
        carriersOf(b, entry, { held: entryOf(held as Fields, key), state }),
      );
    case 'primitive': {
      if (form.tags === Tag.boolean) return [truthy(b, held as Term)];
      const object = objectIn(held);
      const number =
        held.kind === 'mixed' ? held.number : object ? constant(b, 0) : toNumber(b, tolerated(held as Term));
      const carriers = [
        ...(form.tags === Tag.number
          ? []
          : [isPrimitive(held) ? tagOf(b, held) : b.constant('i32', Tag.object)]),
        ...(isExact(form.range) ? [toInt32(b, number)] : []),
        ...(within(form.range, INT32)
          ? []
          : form.wide
            ? pairOf(b, number)
            : [asFloat(b, number, form.precision)]),
      ];
      if (object) return [...carriers, ...carriersOf(b, form.object!, { held: object, state })];
      // This path has no object, so zeros stand for its fields.
      if (form.object)
        instantiate(form.object, new Map(), (type) => carriers[carriers.push(b.constant(type, 0)) - 1]);
      return carriers;
    }
  }
}

/** Builds a term of `form`, and its objects in `state`. `next` is called in the order of `carriersOf`. */
export function instantiate(form: Form, state: State, next: (type: Type) => Value): Term | Fields {
  switch (form.kind) {
    case 'same':
      return form.held;
    case 'choice':
      return form.oneOf({ options: form.options, selector: next('i32') });
    case 'movable':
      return form.like.withValues(form.shared.map((value, i) => value ?? next(form.like.values[i].type)));
    case 'object': {
      const object: ObjectTerm = {
        kind: 'object',
        born: takeId(),
        origins: form.origins,
        readOnly: form.readOnly,
      };
      state.set(object, instantiate(form.contents, state, next));
      return object;
    }
    case 'fields': {
      const entries = new Map(
        [...form.entries].map(([key, entry]) => [key, instantiate(entry, state, next) as Term]),
      );
      const prototype = entries.get(PROTOTYPE);
      entries.delete(PROTOTYPE);
      return { kind: 'fields', isArray: form.isArray, entries, prototype, optional: form.optional };
    }
    case 'primitive': {
      const { tags, precision, range } = form;
      if (tags === Tag.boolean) return boolean(next('bool'));
      const tag = tags === Tag.number ? undefined : next('i32');
      const bits = isExact(range) ? next('i32') : undefined;
      const value = within(range, INT32) ? bits! : next(precision === Precision.float32 ? 'f32' : 'f64');
      const number: NumberTerm = form.wide
        ? wideNumber({ ...form.wide, pair: [value, next('f64')] })
        : { kind: 'number', value, precision, range, bits };
      const object = form.object && (instantiate(form.object, state, next) as Term);
      return tag ? { kind: 'mixed', number, tag, possibleTags: tags, object } : number;
    }
  }
}

/** Equal for two passes over a loop once its forms have settled, including which objects may be one and the same. */
export function signatureOf(forms: readonly Form[], since: number): string {
  const groups: Set<ObjectTerm>[] = [];
  const describe = (form: Form): string => {
    switch (form.kind) {
      case 'same':
        return form.held.kind;
      case 'choice':
        return `one of ${form.options.length}`;
      case 'movable':
        return `${form.like.signature} ${form.shared.map(Boolean).join()}`;
      case 'primitive':
        return `${form.tags} ${form.precision} ${form.wide && !form.wide.toValue} ${form.range?.low} ${form.range?.high} ${form.range?.negativeZero} ${form.object && describe(form.object)}`;
      case 'fields':
        return `{${[...form.entries.values()].map(describe).join()}}`;
      case 'object': {
        const origins = [...form.origins];
        const shared = groups.map((group) => origins.some((origin) => group.has(origin)));
        groups.push(form.origins);
        return `${origins.filter(({ born }) => born < since).length} ${shared.join()} ${!form.readOnly} ${describe(form.contents)}`;
      }
    }
  };
  return forms.map(describe).join(';');
}
