// A plasma of a million electrons. One pass gathers the field, pushes, drops and scatters the charge; then new ones are added.
import assert from 'node:assert/strict';
import { createRuntime } from 'broadside';
import { assertClose } from './support/check.js';
import { createPlasma } from './support/plasma.js';

const PARTICLES = 1_000_000;
const STEPS = 100;

const rt = await createRuntime();
const plasma = createPlasma(rt, { particles: PARTICLES });

let replaced = 0;
const start = performance.now();
for (let step = 0; step < STEPS; step++) {
  replaced += plasma.step();
  assertClose(plasma.chargeOnGrid(), PARTICLES, 1e-6, `The charge after step ${step}`);
}
const msPerStep = (performance.now() - start) / STEPS;

assert(replaced > 0, 'Some electrons reach the walls');
console.log(`${plasma.electrons.size} electrons, ${STEPS} steps of ${msPerStep.toFixed(1)} ms`);
console.log(
  `${replaced} left and were replaced; the charge on the grid is still ${plasma.chargeOnGrid().toFixed(3)}`,
);
