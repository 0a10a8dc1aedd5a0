/** How an `.async` call is given its abort signal: as the key `signal` of its last argument. */
import { requireSignal } from '../pool/index.js';

/** What every `.async` call takes: among its options if it has any, and otherwise as a last argument. */
export interface Abortable {
  /** Aborting rejects the call with the signal's reason, once no thread is in it. An output may be partly written. */
  readonly signal?: AbortSignal;
}

/** The operands that a kernel gets: all but a last `{ signal }`. */
export type WithoutSignal<Operands extends unknown[]> = Operands extends [
  ...infer Rest,
  infer Last extends Abortable,
]
  ? [keyof Last, 'signal'] extends ['signal', keyof Last]
    ? Rest
    : Operands
  : Operands;

/** A controller counts, so that it is refused and not taken for a value that no kernel reads. */
const isMeantAsSignal = (value: unknown): boolean =>
  typeof (value as AbortSignal | undefined)?.addEventListener === 'function' ||
  value instanceof AbortController;

/**
 * Splits off the signal, and throws if it is already aborted. Data may have a field called `signal` too, and stays.
 * `kernelAt` is the position of a kernel that gets all the later arguments.
 */
export function takeSignal<Args extends unknown[]>(
  given: readonly unknown[],
  kernelAt?: number,
): { args: Args; signal?: AbortSignal } {
  const last = given.at(-1);
  const isPlain =
    typeof last === 'object' &&
    last !== null &&
    Object.getPrototypeOf(Object.getPrototypeOf(last) ?? last) === null;
  if (!isPlain || !('signal' in last)) return { args: given as Args };
  const { signal, ...others } = last;
  const hasOthers = Object.keys(others).length > 0;
  const isOperand =
    kernelAt !== undefined &&
    (hasOthers || (given[kernelAt] as { length: number })?.length >= given.length - kernelAt - 1);
  if (signal === undefined ? isOperand : !isMeantAsSignal(signal)) return { args: given as Args };
  requireSignal(signal);
  return { args: [...given.slice(0, -1), ...(hasOthers ? [others] : [])] as Args, signal };
}
