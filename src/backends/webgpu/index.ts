/** The back end that prints a launch as WGSL. Only `broadside/gpu` loads it. */
export { shaderMath } from './math.js';
export { OUTER_TABLES } from './memory.js';
export { END_OF_ROUND, printShader } from './nests.js';
export * from './spec.js';
