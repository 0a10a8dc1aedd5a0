/**
 * Electrons over fixed ions, between two grounded walls, by the particle-in-cell method.
 * Lengths are in cells, which are a Debye length wide; times are in units of the inverse plasma frequency.
 */
import { along, assign, copy, lazy, run, struct, sum, vector, whole } from 'broadside';

export const DT = 0.1;

/** The electrons are cut into up to this many groups. Each has a grid of its own, so that groups can run at once. */
const MAX_GROUPS = 64;

const Electron = struct({ x: 'float64', v: 'float64' });

const newElectron = (place, speed, cells) => ({ x: place * cells, v: speed });

/** An electron's charge goes to both ends of its cell, and the nearer end gets more. */
function deposit(charge, x) {
  const cell = Math.floor(x);
  charge[cell][0] += 1 - (x - cell);
  charge[cell][1] += x - cell;
}

/** One pass over a group: gathers the field, pushes, and scatters the charge. Returns how many reached a wall. */
function push(electrons, charge, vacancies, field, dt) {
  charge.fill([0, 0]);
  let lost = 0;
  for (let i = 0; i < electrons.length; i++) {
    const electron = electrons[i];
    electron.v -= field[Math.floor(electron.x)] * dt;
    electron.x += electron.v * dt;
    if (electron.x >= 0 && electron.x < field.length) deposit(charge, electron.x);
    else vacancies[lost++] = i;
  }
  return lost;
}

/** New electrons take the places of those that left. */
function replace(groups, charges, vacancies, lost, arrivals) {
  for (let group = 0, next = 0; group < groups.length; group++) {
    for (let k = 0; k < lost[group]; k++, next++) {
      groups[group][vacancies[group][k]] = arrivals[next];
      deposit(charges[group], arrivals[next].x);
    }
  }
}

/** Gauss's law: the field in a cell is the net charge to its left. Its own right end is not yet among that. */
function solveField(field, charge, perElectron) {
  let enclosed = 0;
  for (let cell = 0; cell < field.length; cell++) {
    const [left, right] = charge[cell];
    enclosed += 1 - (left + right) * perElectron;
    field[cell] = enclosed + right * perElectron;
  }
  // Both walls are at one potential, so the field averages to zero.
  const offset = field.reduce((total, e) => total + e) / field.length;
  for (let cell = 0; cell < field.length; cell++) field[cell] -= offset;
}

const gcd = (a, b) => (b === 0 ? a : gcd(b, a % b));

export function createPlasma(rt, { particles, cells = 256, seed = 19 }) {
  const rng = rt.rng(seed);
  const draw = (count) => lazy(newElectron, rng.uniform(count), rng.normal(count), cells);
  const electrons = copy(rt.zeros([particles], Electron), draw(particles));
  const groups = electrons.reshape([gcd(particles, MAX_GROUPS), -1]);
  /** For each group and cell: the electrons' charge at the cell's left end, and at its right end. */
  const charges = rt.zeros([groups.shape[0], cells], vector(2));
  const charge = rt.zeros([cells], vector(2));
  const field = rt.zeros([cells]);
  const vacancies = rt.zeros(groups.shape, 'int32');
  const lost = rt.zeros([groups.shape[0]], 'int32');
  const arrivals = rt.list(Electron);

  /** Moves the electrons, and replaces those that reach a wall with new ones. Returns how many that was. */
  function step(dt = DT) {
    assign(lost, push, along(groups, 1), along(charges, 1), along(vacancies, 1), whole(field), dt);
    arrivals.clear();
    arrivals.append(draw(sum(lost)));
    run(replace, groups, charges, vacancies, lost, arrivals.items);
    run(solveField, field, sum(charges, { axis: 0, out: charge }), cells / particles);
    return arrivals.length;
  }

  const chargeOnGrid = () => sum(lazy(([left, right]) => left + right, charge));

  arrivals.reserve(Math.ceil(particles / 100));
  step(0);
  return { electrons, field, step, chargeOnGrid };
}
