/** Node's module hooks behind `useBuild`. */
import { posix } from 'node:path';
import { LIBRARY_ENTRIES } from '../../scripts/build/entries.js';

let places;

export function initialize(data) {
  places = data;
}

export function resolve(specifier, context, next) {
  const entry = LIBRARY_ENTRIES.find(({ name }) => specifier === posix.join('broadside', name));
  if (entry) return next(`${places.dist}node/${entry.source}.js`, context);
  // A copy of the build has no node_modules beside it, so it borrows the project's.
  const borrows = context.parentURL?.startsWith(places.dist) && !specifier.startsWith('.');
  return next(specifier, borrows ? { ...context, parentURL: places.root } : context);
}
