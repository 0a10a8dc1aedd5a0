/** Marks the loops whose rounds can give their scratch back, because no address of it outlives the round. */
import {
  forEachStep,
  receiversOf,
  valuesMadeBy,
  type Access,
  type Loop,
  type Step,
  type Value,
} from '../ir.js';
import type { Pass } from './pass.js';

const namesOf = ({ buffers }: Access): string[] => buffers.map(({ name }) => name);

export const freeEachRound: Pass = (routine) => {
  const allocationsIn = (steps: readonly Step[]): Value[] => {
    const found: Value[] = [];
    forEachStep(steps, (step) => step.kind === 'value' && step.op === 'allocate' && found.push(step));
    return found;
  };
  const all = allocationsIn(routine.steps);
  forEachStep(routine.steps, (loop) => {
    const own = loop.kind === 'loop' ? allocationsIn(loop.body.steps) : [];
    if (loop.kind !== 'loop' || own.length === 0) return;
    const older = new Set(
      all.filter((made) => !own.includes(made)).flatMap(({ access }) => namesOf(access!)),
    );
    loop.freesEachRound = !escapes(loop, new Set(own), older);
  });
  return routine;
};

/** `addresses` start as the round's allocations. `older` names the buffers that may have been made before the round. */
function escapes(loop: Loop, addresses: Set<Value>, older: ReadonlySet<string>): boolean {
  const made = new Set<Value>();
  forEachStep(loop.body.steps, (step) => valuesMadeBy(step).forEach((value) => made.add(value)));
  let found = false;
  const pass = (targets: readonly Value[], values: readonly Value[]): void =>
    values.forEach((value, i) => {
      if (addresses.has(value)) addresses.add(targets[i]);
      found ||= addresses.has(value) && !made.has(targets[i]);
    });
  const visit = (step: Step): void => {
    if ('body' in step) pass(receiversOf(step), step.body.exit.values);
    if (step.kind === 'loop') pass(step.carried, step.initial);
    if (!('args' in step) || !step.args.some((arg) => addresses.has(arg))) return;
    if (step.kind === 'call') found = true;
    else if (step.kind === 'store')
      found ||= addresses.has(step.args[1]) && namesOf(step.access).some((name) => older.has(name));
    else if (
      step.op === 'load'
        ? step.access!.buffers.some(({ holdsAddresses }) => holdsAddresses)
        : step.type !== 'bool'
    )
      addresses.add(step);
  };
  for (let known = 0; known < addresses.size && !found;) {
    known = addresses.size;
    forEachStep([loop], visit);
  }
  return found;
}
