/** The parts of the library that kernels use, for bundling beside them. */
export { complex } from '../../src/complex.js';
export { kernel } from '../../src/frontend/source/definition.js';
export { vec } from '../../src/vec.js';
