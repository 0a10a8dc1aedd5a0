import type { Routine } from '../ir.js';

export type Pass = (routine: Routine) => Routine;

/** The tests put the verifier here. Programs do not pay for it. */
export const passObserver: { afterEach?: (routine: Routine, pass: string) => void } = {};

/** Passes change the steps of `routine` in place. */
export function runPasses(routine: Routine, ...passes: Pass[]): Routine {
  passObserver.afterEach?.(routine, 'building');
  return passes.reduce((input, pass) => {
    const output = pass(input);
    passObserver.afterEach?.(output, pass.name);
    return output;
  }, routine);
}
