/**
 * Ordinary calls into npm packages. Beside simplex-noise, d3-ease, gl-matrix, three, jstat and @stdlib, these are the
 * most downloaded packages of each field, chosen before any was compiled. A call that fails stays in the list.
 *
 * A call is `'package function': [kernel, ...domains]`, with a `[low, high]` for each of the kernel's parameters.
 */
import { colour } from './colour.js';
import { easing } from './easing.js';
import { geometry } from './geometry.js';
import { noise } from './noise.js';
import { special } from './special.js';
import { statistics } from './statistics.js';

export const calls = Object.entries({
  ...noise,
  ...easing,
  ...colour,
  ...geometry,
  ...statistics,
  ...special,
}).map(([name, [kernel, ...domains]]) => ({ name, package: name.split(' ')[0], kernel, domains }));
