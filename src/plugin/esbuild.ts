/** `broadside/esbuild` */
import type { BroadsideOptions } from './options.js';
import { plugin } from './plugin.js';

export type { BroadsideOptions };

/**
 * Lets kernels use outer names and call dependencies.
 *
 * @example
 * ```js fragment
 * await build({ entryPoints: ['main.js'], bundle: true, outdir: 'dist', plugins: [broadside()] });
 * ```
 */
export function broadside(options?: BroadsideOptions): {
  name: string;
  setup(build: object): void | Promise<void>;
} {
  return plugin.esbuild(options);
}

export default broadside;
