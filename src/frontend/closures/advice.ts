/** What to say of an outer name that has no value. */
import { closures } from '#closures';
import { Refusal } from '../source/diagnostics.js';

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
  if (obstacle) return refusal(outside, `${obstacle}\nOr pass it as an operand, or ${list}`);
  if (name === 'this')
    return refusal(
      "An arrow function's `this` cannot be read from outside it.",
      `Write const self = this before the kernel, start Node with --import broadside/register, or ${list}`,
    );
  return refusal(`\`${name}\` is not defined.`, 'Declare it, or pass it as an operand.');
}
