/** Two small packages in the styles that npm's have, and a module's text that calls them from `kernels`. */
export const PACKAGES = {
  'node_modules/curves/package.json': '{ "name": "curves", "type": "module", "exports": "./index.js" }',
  'node_modules/curves/index.js': `
    export { default as bounce, power, unused } from './easing.js';
    export { Counter, Spring } from './spring.js';`,
  'node_modules/curves/easing.js': `
    var b1 = 4 / 11, b0 = 1 / b1 / b1;
    function square(t) { return t * t; }
    export default function (t) { return t < b1 ? b0 * square(t) : t; }
    export var power = (function custom(e) {
      function power(t) { return square(t) * e; }
      power.exponent = custom;
      return power;
    })(3);
    export function unused(t) { return square(t) * 987654321; }`,
  'node_modules/curves/spring.js': `
    const REST = [0.5];
    const stretch = (x) => x - REST[0];
    class Force { limit(f) { return Math.min(f, REST[0] * 8); } }
    export class Spring extends Force {
      constructor(k) { super(); this.k = k; }
      get stiffness() { return this.k + REST[0]; }
      pull(x) { return this.limit(this.stiffness * stretch(x)); }
      static rest(x) { return stretch(x) * Spring.unit; }
    }
    Spring.unit = 2;
    export const Counter = class {
      static #step = 2;
      #count = REST[0];
      #scaled(x) { return stretch(x) * this.#count; }
      tick() { this.#count++; }
      at(x) { return this.#scaled(x) * Counter.#step; }
    };`,
  'node_modules/old-stats/package.json': '{ "name": "old-stats", "main": "index.js" }',
  'node_modules/old-stats/index.js': `
    var poly = require('./poly');
    (function (root, factory) { module.exports = factory(); })(this, function () {
      var stats = {}, HALF = 1 / 2;
      function Line(slope) { this.slope = slope; }
      Line.prototype.at = function (x) { return poly(x) * this.slope * HALF; };
      stats.curve = function curve(x) { return poly(x) + HALF; };
      stats.line = new Line(3);
      return stats;
    });`,
  'node_modules/old-stats/poly.js': `'use strict';
    var C = [1, 2, 3];
    module.exports = poly;
    function poly(x) { return C[0] + x * (C[1] + x * C[2]); }`,
};

export const USES_PACKAGES = `
  import { Spring, bounce, power } from 'curves';
  import stats from 'old-stats';
  const [spring, steep] = [new Spring(4), power.exponent(5)];
  const kernels = {
    itself: bounce,
    functions: (x) => bounce(x) + power(x) + steep(x),
    methods: (x) => spring.pull(x) + Spring.rest(x),
    constructs: (x) => new Spring(x).pull(x),
    commonJs: (x) => stats.curve(x) + stats.line.at(x),
  };`;
