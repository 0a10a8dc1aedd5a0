/** Node's module hooks behind `useBuild`. */
let places;

export function initialize(data) {
  places = data;
}

export function resolve(specifier, context, next) {
  const entry = /^broadside(\/(?:io|linalg|fft))?$/.exec(specifier);
  if (entry) return next(`${places.dist}node${entry[1] ?? ''}/index.js`, context);
  // A copy of the build has no node_modules beside it, so it borrows the project's.
  const borrows = context.parentURL?.startsWith(places.dist) && !specifier.startsWith('.');
  return next(specifier, borrows ? { ...context, parentURL: places.root } : context);
}
