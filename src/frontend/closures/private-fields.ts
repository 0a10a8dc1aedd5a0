/** Reads a private field from outside its class: by the plugin's list of them, or else as a closure is read. */
import { closures } from '#closures';
import { outerNames, sourceOf } from '../source/definition.js';
import { ABSENT } from './closure.js';

const FIELDS = /* @__PURE__ */ Symbol.for('broadside.fields');
const STATICS = /* @__PURE__ */ Symbol.for('broadside.statics');

type List = (owner: object) => unknown[];

/** For each list, the position of each `#name`. */
const positions = new WeakMap<List, Map<string, number>>();

function positionsIn(list: List): Map<string, number> {
  if (!positions.has(list)) {
    const entries = [...outerNames(sourceOf(list))];
    positions.set(
      list,
      new Map(entries.map(([path, position]) => [path.slice(path.indexOf('#')), position])),
    );
  }
  return positions.get(list)!;
}

/** `type` is the class that declares `name`. Gives `ABSENT` where the field cannot be read. */
export function privateFieldOf(owner: object, type: object, name: string): unknown {
  const key = typeof owner === 'function' ? STATICS : FIELDS;
  const list = Object.hasOwn(type, key) ? (type as Record<symbol, List>)[key] : undefined;
  const position = list && positionsIn(list).get(name);
  if (position !== undefined) return list!(owner)[position];
  return closures.obstacle() ? ABSENT : closures.privateField(owner, name);
}
