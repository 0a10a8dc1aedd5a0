import { randomNormal, randomUniform } from 'd3-random';
import { uniformInt } from 'pure-rand/distribution/uniformInt';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';
import { createNoise2D, createNoise3D, createNoise4D } from 'simplex-noise';
import { ImprovedNoise } from 'three/addons/math/ImprovedNoise.js';

const PLANE = [-50, 50];
const noise2D = createNoise2D();
const noise3D = createNoise3D();
const noise4D = createNoise4D();
const perlin = new ImprovedNoise();
const normal = randomNormal(0, 1);
const uniform = randomUniform(2, 5);

/** Draws from `Math.random`, so it is held to the plain call's mean and spread, and not to its values. */
const random = (kernel) => Object.assign(kernel, { isRandom: true });

export const noise = {
  'simplex-noise noise2D': [(x, y) => noise2D(x, y), PLANE, PLANE],
  'simplex-noise noise3D': [(x, y, z) => noise3D(x, y, z), PLANE, PLANE, PLANE],
  'simplex-noise noise4D': [(x, y) => noise4D(x, y, x - y, 0.5), PLANE, PLANE],
  'three ImprovedNoise': [(x, y, z) => perlin.noise(x, y, z), PLANE, PLANE, PLANE],
  'd3-random randomUniform': [random((x) => x + uniform()), [0, 1]],
  'd3-random randomNormal': [random((x) => x + normal()), [0, 1]],
  'pure-rand uniformInt': [(seed) => uniformInt(xoroshiro128plus(seed | 0), 1, 6), [0, 1e9]],
};
