import type { NDArray } from '../../array/ndarray.js';
import { copy } from '../../ops/broadcast/copy.js';
import { requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import { applyAll, factorQr } from './householder.js';
import { matrices, outsOf, type Options } from './operands.js';
import { ALL, part } from './views.js';
import { setIdentity, Workspace } from './workspace.js';

export function buildQr(call: Call, given: unknown, options: Options = {}): Record<'q' | 'r', NDArray> {
  requireOptions(options, 'qr', ['out']);
  const outs = outsOf('qr', options, ['q', 'r']);
  const a = matrices(call, 'qr', given);
  const space = new Workspace(call, 'qr', a);
  const [m, n] = a.shape.slice(-2);
  const count = Math.min(m, n);
  const [q, r] = [space.output([m, count], outs.q), space.output([count, n], outs.r)];
  if (a.size === 0) return { q, r };
  const work = copy(space.byColumns(m, n), a);
  const reflections = factorQr(space, work);
  space.requireFinite(work);
  const basis = setIdentity(space.array([m, count]));
  applyAll(space, reflections, basis, 'Q', true);
  copy(q, basis);
  space.keepUpper(r, part(work, [0, count], ALL));
  return { q, r };
}
