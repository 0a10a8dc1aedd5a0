/** `broadside/rspack` */
import type { BroadsideOptions } from './options.js';
import { plugin } from './plugin.js';

export type { BroadsideOptions };

/**
 * Lets kernels use outer names and call dependencies.
 *
 * @example export default { mode: 'production', plugins: [broadside()] };
 */
export function broadside(options?: BroadsideOptions): { apply(compiler: object): void } {
  return plugin.rspack(options);
}

export default broadside;
