/** The particle-in-cell step of examples/support/plasma.js, and the same step over typed arrays. */
import { DT, createPlasma } from '../../examples/support/plasma.js';

const columnOf = ({ electrons }, name) => electrons.field(name).toTypedArray();

export function plasmaCase(rt, particles) {
  const plasma = createPlasma(rt, { particles });
  return { plasma, run: () => plasma.step(), read: () => [columnOf(plasma, 'x'), plasma.field.data] };
}

/**
 * Starts from where `plasma` is now, and moves, drops and scatters in one pass.
 * Its first step, which must follow `plasma`'s, takes that one's new electrons, so that the answers can be compared.
 */
export function plainPlasmaCase(plasma) {
  const xs = columnOf(plasma, 'x');
  const vs = columnOf(plasma, 'v');
  const field = plasma.field.toTypedArray();
  const particles = xs.length;
  const cells = field.length;
  const left = new Float64Array(cells);
  const right = new Float64Array(cells);
  const vacancies = new Int32Array(particles);
  const dt = DT;
  let isFirst = true;

  function place(i, x, v) {
    const cell = x | 0;
    xs[i] = x;
    vs[i] = v;
    left[cell] += 1 - (x - cell);
    right[cell] += x - cell;
  }

  function push() {
    let lost = 0;
    for (let i = 0; i < particles; i++) {
      const v = vs[i] - field[xs[i] | 0] * dt;
      const x = xs[i] + v * dt;
      if (x >= 0 && x < cells) place(i, x, v);
      else vacancies[lost++] = i;
    }
    return lost;
  }

  function inject(i) {
    if (isFirst) {
      const { x, v } = plasma.electrons.get(i);
      place(i, x, v);
    } else {
      const speed = Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());
      place(i, Math.random() * cells, speed);
    }
  }

  function solveField() {
    const perElectron = cells / particles;
    let [enclosed, total] = [0, 0];
    for (let cell = 0; cell < cells; cell++) {
      enclosed += 1 - (left[cell] + right[cell]) * perElectron;
      total += field[cell] = enclosed + right[cell] * perElectron;
    }
    for (let cell = 0; cell < cells; cell++) field[cell] -= total / cells;
  }

  function run() {
    left.fill(0);
    right.fill(0);
    for (let k = 0, lost = push(); k < lost; k++) inject(vacancies[k]);
    solveField();
    isFirst = false;
  }

  return { run, read: () => [xs, field] };
}
