/** `broadside/rollup` */
import type { BroadsideOptions } from './options.js';
import { plugin } from './plugin.js';

export type { BroadsideOptions };

/**
 * Lets kernels use outer names and call dependencies.
 *
 * @example
 * ```js fragment
 * export default { input: 'main.js', plugins: [nodeResolve(), broadside()] };
 * ```
 */
export function broadside(options?: BroadsideOptions): { name: string } {
  return [plugin.rollup(options)].flat()[0];
}

export default broadside;
