/** A page cannot read closures: the plugin lists their names when it is built. */
import type { ClosureReader } from './closure.js';

export const closures: ClosureReader = {
  hasOuterNames: () => false,
  placeOf: () => undefined,
  closureOf: () => undefined,
  privateField: () => undefined,
  forgetValues() {},
  obstacle: () =>
    "A page cannot read closures. Add the plugin to its build: 'broadside/vite', '/webpack', '/rspack', '/rollup' or '/esbuild'.",
};
