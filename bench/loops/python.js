/** A Python peer in a process of its own. */
import { findPython } from '../compare/setup.js';
import { startDriver } from '../lib/python.js';

function encode(operand) {
  if (typeof operand === 'number') return operand;
  const { data, shape, role } = operand;
  const dtype = data.constructor.name.replace('Array', '').toLowerCase();
  return { bytes: Buffer.from(data.buffer).toString('base64'), dtype, shape, role };
}

const decode = (text) => new Float64Array(new Uint8Array(Buffer.from(text, 'base64')).buffer);

export function startPython(peer) {
  const failure = `The ${peer} process ended. It needs NumPy, SciPy and Numba; or pass --js-only.`;
  const { ask, close } = startDriver(findPython(peer), ['loops/driver.py', peer], failure);
  return {
    async firstAnswer(name, operands) {
      const { parts, ms } = await ask('prepare', name, operands.map(encode));
      return { parts: parts.map(decode), ms };
    },
    time: (calls) => ask('time', calls),
    close,
  };
}
