/** What to say of an outer name that has no value, or that is slow to read. */
import { closures } from '#closures';
import { Refusal } from '../source/diagnostics.js';
import type { Closure } from './closure.js';

export function unknownOuter(name: string, isText = false): Refusal {
  const refusal = (problem: string, fix: string): Refusal => new Refusal('UNKNOWN_NAME', problem, fix);
  const list = `list it: kernel(fn, () => [${name}]).`;
  const obstacle = closures.obstacle();
  if (name in globalThis && !(obstacle && Object.prototype.propertyIsEnumerable.call(globalThis, name)))
    return refusal(
      `Kernels cannot use the global \`${name}\`.`,
      'Use it outside, and pass the result as an operand.',
    );
  const outside = `\`${name}\` is defined outside this kernel.`;
  if (isText)
    return refusal(
      outside,
      `Pass it as an operand, give it to kernelFromText(text, { ${name} }), or, for a function, ${list}`,
    );
  if (obstacle)
    return Object.assign(refusal(outside, `${obstacle}\nOr pass it as an operand, or ${list}`), {
      fixInPackage: obstacle,
    });
  if (name === 'this')
    return refusal(
      "An arrow function's `this` cannot be read from outside it.",
      `Write const self = this before the kernel, start Node with --import broadside/register, or ${list}`,
    );
  return refusal(`\`${name}\` is not defined.`, 'Declare it, or pass it as an operand.');
}

/** Lines for `explain`. */
export function lookUpNotes(names: readonly [Closure, string][]): string[] {
  const kinds = names.map(([closure, name]) => closure.lookUpOf(name));
  const note = (kind: string, cause: string, fix: string): string[] => {
    const list = [
      ...new Set(names.filter((_, i) => kinds[i] === kind).map(([, name]) => `\`${name}\``)),
    ].join(', ');
    const register = 'start Node with --import broadside/register';
    return list
      ? [`Each call looks up ${list}, which takes about 0.2 ms: ${cause}. ${fix}, or ${register}.`]
      : [];
  };
  return [
    ...note(
      'call',
      'the value may be reassigned',
      'If it is yours, make it a const or pass it as an operand',
    ),
    ...note('function', 'the function is made anew', 'Make it once, pass the value as an operand'),
  ];
}
