// Every pair of particles in a periodic box, to spherical coordinates, to a complex term: frame after frame.
//   node examples/particle-pairs.js [FILE.csv | FILE.xyz] [--box 10]
import assert from 'node:assert/strict';
import { assign, complex, createRuntime, lazy, map, sum, vec, whole } from 'broadside';
import { assertClose } from './support/check.js';
import { readArguments, run } from './support/command-line.js';
import { readPositions } from './support/positions.js';

const FRAMES = 20;

/** From particle i to the nearest periodic image of particle j. */
const separation = (i, j, positions, box) => {
  const from = positions.get(i);
  return positions.get(j).map((x, axis) => x - from[axis] - box * Math.round((x - from[axis]) / box));
};

const toSpherical = ([x, y, z]) => ({
  r: Math.sqrt(x * x + y * y + z * z),
  theta: Math.atan2(Math.sqrt(x * x + y * y), z),
  phi: Math.atan2(y, x),
});

/** The spherical harmonic with l = m = 2, fading with distance. */
const toTerm = ({ r, theta, phi }) => complex.polar(Math.exp(-r) * Math.sin(theta) ** 2, 2 * phi);

const jiggle = (position, dx, dy, dz) => vec.add(position, vec.scale([dx, dy, dz], 0.01));

function listPairs(rt, n) {
  const [first, second] = [0, 1].map(() => rt.zeros([(n * (n - 1)) / 2], 'int32'));
  const [firsts, seconds] = [first.data, second.data];
  for (let i = 0, pair = 0; i < n; i++) {
    for (let j = i + 1; j < n; j++, pair++) [firsts[pair], seconds[pair]] = [i, j];
  }
  return [first, second];
}

/** Kernels are ordinary functions, so the check calls the very same ones. */
function plainTotal(points, box) {
  const positions = { get: (i) => points[i] };
  let total = complex.of(0);
  for (let i = 0; i < points.length; i++) {
    for (let j = i + 1; j < points.length; j++)
      total = complex.add(total, toTerm(toSpherical(separation(i, j, positions, box))));
  }
  return total;
}

await run(async () => {
  const { file, box } = readArguments('node examples/particle-pairs.js [FILE.csv | FILE.xyz] [--box 10]', {
    box: 10,
  });
  const rt = await createRuntime();
  const rng = rt.rng(13);
  const u = rng.uniform(666);
  const positions =
    file === undefined
      ? map((x, y, z, box) => [box * x, box * y, box * z], u, u, u, box)
      : readPositions(rt, file);
  const [first, second] = listPairs(rt, positions.size);
  const terms = rt.zeros(first.shape, 'complex128');
  const kick = rng.normal(positions.shape);

  const { allocations } = rt.stats();
  let total;
  for (let frame = 0; frame < FRAMES; frame++) {
    assign(positions, jiggle, positions, kick, kick, kick);
    assign(terms, toTerm, lazy(toSpherical, lazy(separation, first, second, whole(positions), box)));
    total = sum(terms);
  }
  assert.equal(rt.stats().allocations, allocations, 'A frame allocates nothing');

  const error = complex.abs(complex.sub(total, plainTotal(positions.toArray(), box)));
  assertClose(error, 0, 1e-12 * terms.size, 'The distance from the plain total');
  console.log(`${positions.size} particles, ${terms.size} pairs, ${FRAMES} frames with no allocation`);
  console.log(`sum of terms: re ${total.re.toFixed(9)}, im ${total.im.toFixed(9)}`);
});
