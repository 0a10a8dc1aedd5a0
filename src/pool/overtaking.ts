/** Which jobs may change places: those that touch no memory in common, since no result can then show the order. */
import type { AddressRange, Needs } from './contract.js';

const EVERYTHING: readonly AddressRange[] = [[-Infinity, Infinity]];

/** The memory that some jobs touch. */
export class Touched {
  readonly #ranges: AddressRange[] = [];

  add(needs: Pick<Needs, 'ranges'> | undefined): this {
    for (const range of needs?.ranges() ?? EVERYTHING) {
      const isKnown = this.#ranges.some(([start, end]) => start <= range[0] && range[1] <= end);
      if (!isKnown) this.#ranges.push(range);
    }
    return this;
  }

  overlaps(needs: Needs | undefined): boolean {
    return (needs?.ranges() ?? EVERYTHING).some(([start, end]) =>
      this.#ranges.some((range) => start < range[1] && range[0] < end),
    );
  }
}

/** Those of `earlier` that must run before a call, directly or through one another, in their order. */
export function prerequisites<E extends { readonly needs: Needs | undefined }>(
  earlier: readonly E[],
  call: Pick<Needs, 'ranges'> | undefined,
): E[] {
  if (!call) return [...earlier];
  const touched = new Touched().add(call);
  return earlier
    .toReversed()
    .filter(({ needs }) => touched.overlaps(needs) && touched.add(needs))
    .reverse();
}
