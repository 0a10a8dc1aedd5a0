/** What a loop's test proves about its counter. `j < n` leaves room for `j + 1`, so the counter can stay an i32. */
import type { Value } from '../../ir/ir.js';
import { between, INT32 } from '../../ir/range.js';
import type { State } from '../terms/term.js';

/** Narrows the ranges in `state`, on a path where `test` holds. The loop's own values have ids from `since` on. */
export function narrowCounters(state: State, { op, args: [lesser, greater] }: Value, since: number): void {
  if ((op !== 'lt' && op !== 'le') || lesser.type !== 'i32') return;
  const gap = op === 'lt' ? 1 : 0;
  const most = Number(greater.constant ?? INT32.high) - gap;
  const least = Number(lesser.constant ?? INT32.low) + gap;
  for (const [slot, term] of state) {
    if (term.kind !== 'number' || term.value.op !== 'carried' || term.value.id < since) continue;
    if (term.value !== lesser && term.value !== greater) continue;
    const { low, high } = term.range!;
    const range =
      term.value === lesser ? between(low, Math.min(high, most)) : between(Math.max(low, least), high);
    if (range.low <= range.high) state.set(slot, { ...term, range });
  }
}
