/**
 * Elements of arrays in memory. A struct or a vector is an object that writes through to its place, as an element of
 * a JavaScript array does. Its fields are read at once, and again after each store that may have changed them; the
 * loads that nothing needs are dropped later.
 */
import { describeConstantField, type Layout, type Part } from '../../array/layout.js';
import { takeId } from '../../ir/builder.js';
import { mayAlias, type Access, type Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { originsOf } from '../terms/forms.js';
import { float } from '../terms/numbers.js';
import { toStored } from '../terms/storage.js';
import {
  boolean,
  Precision,
  unusable,
  type BooleanTerm,
  type ElementHome,
  type Fields,
  type ObjectTerm,
  type Slot,
  type State,
  type Term,
} from '../terms/term.js';
import type { Context } from '../trace/context.js';
import { readElement, storedColumns } from '../trace/element-terms.js';

export interface ElementPlace {
  readonly layout: Layout;
  /** For each column. */
  readonly accesses: readonly Access[];
  readonly addresses: readonly Value[];
  readonly readOnly: Refusal | undefined;
}

export function readElementAt(context: Context, place: ElementPlace): Term {
  const { b, flow } = context;
  const { layout, accesses, addresses, readOnly } = place;
  if (context.halfSwap) throw context.halfSwap.refusal;
  // JavaScript's own Float32Array only stores in float32. What is read from it is computed with in float64.
  if (layout.dtype === 'float32' && accesses[0].buffers.every(({ kind }) => kind !== 'operand'))
    return float(b.convert('f64', b.load(accesses[0], addresses[0])), Precision.float64);
  if (layout.kind === 'scalar') return readElement(context, layout, () => b.load(accesses[0], addresses[0]));
  const parts = new Map(layout.parts.map((part) => [String(part.key), placeOfPart(place, part)]));
  const home: ElementHome = {
    inPlace: { born: takeId() },
    identity: [layout.id, addresses[0]],
    columns: new Map([...parts].map(([key, part]) => [key, part.accesses])),
    read: (key) => readElementAt(context, parts.get(key)!),
    write: (key, term) => {
      if (!isInPlace(flow.state, home)) throw mayHaveMoved();
      if (parts.has(key)) return writeElement(context, parts.get(key)!, term);
      throw new Refusal(
        'NO_SUCH_FIELD',
        `There is no field \`${key}\`.`,
        `The fields are: ${[...parts.keys()].join(', ')}.`,
      );
    },
  };
  const object: ObjectTerm = { kind: 'object', born: takeId(), readOnly, home };
  const entries = new Map([...parts.keys()].map((key) => [key, home.read(key)]));
  flow.state.set(object, { kind: 'fields', isArray: layout.kind === 'vector', entries });
  flow.state.set(home.inPlace, boolean(b.constant('bool', true)));
  return object;
}

function placeOfPart(
  { accesses, addresses, readOnly }: ElementPlace,
  { layout, firstColumn }: Part,
): ElementPlace {
  const end = firstColumn + layout.columns.length;
  return {
    layout,
    accesses: accesses.slice(firstColumn, end),
    addresses: addresses.slice(firstColumn, end),
    readOnly,
  };
}

export function writeElement(
  context: Context,
  { layout, accesses, addresses }: ElementPlace,
  term: Term,
): void {
  const { b } = context;
  if (context.halfSwap) throw context.halfSwap.refusal;
  const constant = layout.columns.find((column) => column.constant);
  if (constant) throw new Refusal(...describeConstantField(constant));
  const values =
    layout.kind === 'scalar' ? [toStored(b, accesses[0].scalar, term)] : storedColumns(context, layout, term);
  values.forEach((value, i) => b.store(accesses[i], addresses[i], value));
  noteStores(context, accesses, layout.kind !== 'scalar');
}

const isInPlace = (state: State, { inPlace }: ElementHome): boolean =>
  (state.get(inPlace) as BooleanTerm | undefined)?.value?.constant === true;

/** Whether two structs or vectors are one element of an array, if both have a known place. */
export function areOneElement({ b, flow }: Context, x: Term, y: Term): Value | undefined {
  const [p, q] = [x, y].map((term) =>
    term.kind === 'object' && term.home && isInPlace(flow.state, term.home) ? term.home.identity : undefined,
  );
  return p && q && b.and(b.constant('bool', p[0] === q[0]), b.eq(p[1], q[1]));
}

const mayHaveMoved = (): Refusal =>
  new Refusal(
    'AMBIGUOUS_OBJECT',
    'This element may have been replaced or changed in its array since it was read.',
    'Read it from the array again, or keep a copy: { ...element }.',
  );

/**
 * Brings the elements that the kernel holds up to date. Where whole elements are `replaced`, those that were read
 * before keep their values, as in a swap, and no longer have a known place.
 */
export function noteStores({ b, flow }: Context, stored: readonly Access[], replaced: boolean): void {
  if (stored.every(({ buffers }) => buffers.every(({ kind }) => kind === 'local'))) return;
  const isStored = (access: Access): boolean => stored.some((other) => mayAlias(access, other));
  const objects: [Slot, Fields][] = [];
  flow.state.forEach((held, slot) => held.kind === 'fields' && objects.push([slot, held]));
  for (const [slot, held] of objects) {
    const object = slot as ObjectTerm;
    const homes = originsOf(object).flatMap(({ home }) => home ?? []);
    const stale = [...held.entries.keys()].filter((key) =>
      homes.some(({ columns }) => columns.get(key)?.some(isStored)),
    );
    if (stale.length === 0) continue;
    const isWhole = homes.every(({ columns }) => [...columns.values()].flat().every(isStored));
    const { home } = object;
    if (replaced && isWhole) {
      if (home) flow.state.set(home.inPlace, boolean(b.constant('bool', false)));
      continue;
    }
    const entries = new Map(held.entries);
    for (const key of stale) {
      // A struct or a vector inside this one is brought up to date by itself, unless it is the one replaced.
      if (home && entries.get(key)!.kind === 'object' && !replaced) continue;
      entries.set(key, home && isInPlace(flow.state, home) ? home.read(key) : unusable(mayHaveMoved()));
    }
    flow.state.set(slot, { ...held, entries });
  }
}
