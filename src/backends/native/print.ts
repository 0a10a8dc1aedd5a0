import type { Launch, LaunchKind } from '../../ir/launch/launch.js';
import { COMPACTIONS, MATRIX_PRODUCTS, NESTS, SCANS, SCATTERS, SORTS, type Emitters } from '../wasm/index.js';
import { targetInC } from './c/target.js';

const EMITTERS: Emitters<LaunchKind> = {
  ...NESTS,
  ...SCANS,
  ...COMPACTIONS,
  ...SCATTERS,
  ...SORTS,
  ...MATRIX_PRODUCTS,
};

/** A launch's code as C, and the length of the argument list that it reads. */
export function printInC<K extends LaunchKind>(
  { kind, spec }: Pick<Launch<K>, 'kind' | 'spec'>,
  vectorBits: number,
): { source: string; slotCount: number } {
  const { bytes, slotCount } = EMITTERS[kind](spec, targetInC(vectorBits / 8));
  return { source: new TextDecoder().decode(bytes), slotCount };
}
