/** Questions about outer values that are no plain property reads. Each call asks them again. */
import { keyOfSymbol, propertyOf } from '../terms/text.js';
import type { Probe } from '../trace/host-reads.js';

/** The code depends on the very answer, and not only on its form. */
export const exact = (name: string, look: Probe['look'], other?: number): Probe => ({
  name,
  look,
  other,
  formOf: (found) => found,
});

export const ITSELF: Probe = /* @__PURE__ */ exact('itself', (value) => value);

export const isSameAs = (other: number): Probe => exact('same', (a, b) => a === b, other);

export const inheritsFrom = (other: number): Probe =>
  exact('inherits', (value, prototype) => Object.prototype.isPrototypeOf.call(prototype, value), other);

export const PROTOTYPE: Probe = {
  name: 'prototype',
  look: (value) => Object.getPrototypeOf(value) as unknown,
};

export const symbolProperty = (key: string): Probe => ({
  name: `symbol ${key}`,
  look: (value) => value[propertyOf(key)],
});

export const hasProperty = (key: string, isOwn: boolean): Probe =>
  exact(`has ${isOwn} ${key}`, (value) =>
    isOwn ? Object.hasOwn(value, propertyOf(key)) : propertyOf(key) in value,
  );

export const ENUMERABLE_KEYS: Probe = /* @__PURE__ */ exact('for in', (value) => {
  const keys = [];
  for (const key in value as object) keys.push(key);
  return JSON.stringify(keys);
});

/** The object, or the one of its prototypes, that has `key`. */
export function holderOf(value: object | null, key: string): object | undefined {
  const property = propertyOf(key);
  while (value && !Object.hasOwn(value, property)) value = Object.getPrototypeOf(value) as object | null;
  return value ?? undefined;
}

export function descriptorOf(
  value: object,
  key: string,
): { get?: unknown; set?: unknown; writable?: boolean } {
  return Object.getOwnPropertyDescriptor(holderOf(value, key) ?? {}, propertyOf(key)) ?? { writable: true };
}

export const holder = (key: string): Probe => ({
  name: `holder ${key}`,
  look: (value) => holderOf(value, key),
});

export const accessor = (key: string, kind: 'get' | 'set'): Probe => ({
  name: `${kind} ${key}`,
  look: (value) => descriptorOf(value, key)[kind],
});

type Collection = Map<unknown, unknown>;

const spell = (key: unknown): string =>
  `${typeof key} ${typeof key === 'symbol' ? keyOfSymbol(key) : String(key)}`;

/** The key is the value of the read `other`, if there is one. */
export const hasEntry = (key: unknown, other?: number): Probe =>
  exact(`has entry ${spell(key)}`, (map, object) => (map as Collection).has(object ?? key), other);

export const entryAt = (key: unknown, other?: number): Probe => ({
  name: `entry ${spell(key)}`,
  look: (map, object) => (map as Collection).get(object ?? key),
  other,
});

export const listed = (part: 'keys' | 'values' | 'entries'): Probe => ({
  name: `list of ${part}`,
  look: (map) => [...(map as Collection)[part]()],
});

/** The keys of a collection or an object that are numbers, in order, and their values. */
export const SORTED: Probe = {
  name: 'sorted',
  look: (value: object) => {
    const isCollection = value instanceof Map || value instanceof Set;
    const keys = isCollection
      ? Float64Array.from([...value.keys()].filter((key) => typeof key === 'number'))
      : Float64Array.from(Object.keys(value).filter((key) => String(Number(key)) === key));
    keys.sort();
    const valueAt = (key: number): unknown => (value instanceof Map ? value.get(key) : value[key as never]);
    return { keys, values: value instanceof Set ? [] : Array.from(keys, valueAt) };
  },
};
