/** Exchanges files with NumPy, in both directions. PYTHON names the interpreter. Usage: npm run check:numpy */
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { constant, createRuntime, struct, vector, type NDArray } from '../src/index.js';
import { readNpy, readNpyAll, readNpz, writeNpy, writeNpz } from '../src/io/index.js';
import { assertMatches, check, toJson, type Expected } from './numpy/compare.js';
import { checkFft } from './numpy/fft.js';
import { checkLinalg } from './numpy/linalg.js';
import { pythonWith } from './numpy/python.js';
import { checkStatistics } from './numpy/statistics.js';

const numpy = pythonWith('numpy, pandas', 'exchange.py');

const rt = await createRuntime();
const scratch = mkdtempSync(join(tmpdir(), 'broadside-numpy-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const [theirs, ours] = ['theirs', 'ours'].map((name) => join(scratch, name));
for (const folder of [theirs, ours]) mkdirSync(folder);

type Contents = NDArray | Record<string, NDArray>;

function assertSame(name: string, contents: Contents, described: unknown): void {
  if (name.endsWith('.npy')) return assertMatches(contents as NDArray, described as Expected);
  const members = described as Record<string, Expected>;
  assert.deepEqual(Object.keys(contents), Object.keys(members));
  for (const [key, array] of Object.entries(contents)) assertMatches(array as NDArray, members[key]);
}

numpy('write', theirs);
const written = new Map<string, Contents>();
for (const [name, described] of Object.entries(JSON.parse(numpy('read', theirs)) as object)) {
  check(`we read NumPy's ${name}`, () => {
    const isArchive = name.endsWith('.npz');
    const contents = (isArchive ? readNpz : readNpy)(rt, readFileSync(join(theirs, name)));
    assertSame(name, contents, described);
    const compress = name.startsWith('deflated');
    const bytes = isArchive
      ? writeNpz(contents as Record<string, NDArray>, { compress })
      : writeNpy(contents as NDArray);
    writeFileSync(join(ours, name), bytes);
    written.set(name, contents);
  });
}

for (const name of readdirSync(join(theirs, 'refused'))) {
  check(`we refuse NumPy's ${name}`, () => {
    const bytes = readFileSync(join(theirs, 'refused', name));
    assert.throws(() => readNpy(rt, bytes), { name: 'FormatError', code: 'UNSUPPORTED_DTYPE' });
  });
}

const special = (name: string): Buffer => readFileSync(join(theirs, 'special', name));

check(
  "we read NumPy's dates and time spans, in every unit, as the milliseconds that it makes of them",
  () => {
    const arrays = readNpz(rt, special('times.npz'));
    const units = Object.keys(arrays).filter((name) => !name.endsWith(' in ms'));
    assert(units.length > 10);
    for (const unit of units)
      assert.deepEqual(arrays[unit].toArray(), arrays[`${unit} in ms`].toArray(), unit);
  },
);

check("we read pandas's records with a date index", () => {
  const expected = [
    { index: Date.UTC(2024, 1, 28), rain: 1.5 },
    { index: Date.UTC(2024, 1, 29), rain: 0 },
  ];
  assert.deepEqual(readNpy(rt, special('frame.npy')).toArray(), expected);
});

check("we read the numbers of NumPy's archive that also has strings and objects", () => {
  assert.deepEqual(readNpz(rt, special('mixed.npz')).x.toArray(), [1, 2]);
});

check('we read two arrays that NumPy saved into one file', () => {
  assert.deepEqual(
    readNpyAll(rt, special('two.npy')).map((array) => array.toArray()),
    [[1, 2], [[3]]],
  );
});

const Particle = struct({ pos: vector(3), id: 'int32', mass: constant('float32') });
const particles = [
  { pos: [1, 2, 3], id: 7, mass: 0.5 },
  { pos: [-4, 5.5, 6], id: -8, mass: 2 },
];
const particleArray = rt.array(particles, { dtype: Particle });
/** Arrays that no file of NumPy's turns into, and what NumPy should make of each. */
// prettier-ignore
const natives: Record<string, [Uint8Array, Expected]> = {
  'particles.npy': [writeNpy(particleArray), { dtype: "[('pos', '<f8', (3,)), ('id', '<i4'), ('mass', '<f4')]", shape: [2], values: particles }],
  'vectors.npy': [writeNpy(particleArray.field('pos')), { dtype: 'float64', shape: [2, 3], values: particles.map(({ pos }) => pos) }],
  'view.npy': [writeNpy(rt.arange(6).reshape([2, 3]).transpose().view('::-2')), { dtype: 'float64', shape: [2, 2], values: [[2, 5], [0, 3]] }],
  'clamped.npy': [writeNpy(rt.array([300, -1], { dtype: 'uint8c' })), { dtype: 'uint8', shape: [2], values: [255, 0] }],
};
for (const [name, [bytes]] of Object.entries(natives)) writeFileSync(join(ours, name), bytes);

const readBack = JSON.parse(numpy('read', ours)) as Record<string, unknown>;
for (const [name, contents] of written)
  check(`NumPy reads our ${name}`, () => assertSame(name, contents, readBack[name]));
for (const [name, [, expected]] of Object.entries(natives))
  check(`NumPy reads our ${name}`, () => assert.deepEqual(readBack[name], toJson(expected)));

checkFft(rt);
checkLinalg(rt);
checkStatistics(rt);
