import { Refusal } from '../source/diagnostics.js';
import { opaque, type Term } from './term.js';

/** What `keys()`, `values()` and `entries()` give. JavaScript's is empty the second time, so a second use is refused. */
export function iteratorOver(context: { readonly loopDepth: number }, items: Term): Term {
  const { loopDepth } = context;
  let isUsed = false;
  const iterate = (): Term => {
    if (isUsed || context.loopDepth > loopDepth)
      throw new Refusal(
        'UNSUPPORTED',
        'This iterator may be used more than once, and it is empty after the first time.',
        'Spread it into an array, or ask for a new one each time.',
      );
    isUsed = true;
    return items;
  };
  return opaque('an iterator', { iterate });
}
