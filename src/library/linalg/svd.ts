import type { NDArray } from '../../array/ndarray.js';
import { copy, fill } from '../../ops/broadcast/copy.js';
import { requireOptions } from '../../options.js';
import type { Call } from '../define.js';
import { conjugate, decompose } from './bidiagonal.js';
import { matrices, outsOf, type Options } from './operands.js';
import { unscaled } from './scaling.js';
import { ALL, part, transposed } from './views.js';
import { Workspace } from './workspace.js';

export function buildSvd(
  call: Call,
  given: unknown,
  options: Options = {},
): Record<'u' | 's' | 'vh', NDArray> {
  requireOptions(options, 'svd', ['out']);
  const outs = outsOf('svd', options, ['u', 's', 'vh']);
  const a = matrices(call, 'svd', given);
  const space = new Workspace(call, 'svd', a);
  const [m, n] = a.shape.slice(-2);
  const [short, long] = [Math.min(m, n), Math.max(m, n)];
  const u = space.output([m, short], outs.u);
  const s = space.output([short], outs.s, { isReal: true });
  const vh = space.output([short, n], outs.vh);
  if (a.size === 0) return { u, s, vh };

  // The factors of a wide matrix are those of its transpose, transposed and in the other order.
  const [tall, tallU, tallVh] = m >= n ? [a, u, vh] : [a, vh, u].map(transposed);
  const parts = decompose(space, copy(space.byColumns(long, short), tall));
  const left = space.array([long, short]);
  copy(part(left, [0, short], ALL), parts.left);
  fill(part(left, [short], ALL), 0);
  parts.applyQ(left, 'Q');
  const right = space.copyOf(parts.right);
  parts.applyP(right, 'Q');
  copy(tallU, left);
  space.assign(s, unscaled, parts.d, parts.scales.view('...', 0));
  space.assign(tallVh, conjugate, transposed(right));
  return { u, s, vh };
}
