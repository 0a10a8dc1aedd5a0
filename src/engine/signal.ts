/** How an `.async` call is given its abort signal: as the key `signal` of its last argument. */
import { requireSignal } from '../pool/index.js';

/** What every `.async` call takes: among its options if it has any, and otherwise as a last argument. */
export interface Abortable {
  /** Aborting rejects the call with the signal's reason, once no thread is in it. An output may be partly written. */
  readonly signal?: AbortSignal;
  /** Told how many chunks of a stored array's job are done. A job in memory is one chunk. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** The operands that a kernel gets: all but a last `{ signal, onProgress }`. */
export type WithoutSignal<Operands extends unknown[]> = Operands extends [
  ...infer Rest,
  infer Last extends Abortable,
]
  ? [keyof Last] extends [never]
    ? Operands
    : [keyof Last] extends [keyof Abortable]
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
): { args: Args } & Abortable {
  const last = given.at(-1);
  const isPlain =
    typeof last === 'object' &&
    last !== null &&
    Object.getPrototypeOf(Object.getPrototypeOf(last) ?? last) === null;
  if (!isPlain || !('signal' in last || 'onProgress' in last)) return { args: given as Args };
  const { signal, onProgress, ...others } = last as Abortable;
  if (onProgress !== undefined && typeof onProgress !== 'function') Object.assign(others, { onProgress });
  const hasOthers = Object.keys(others).length > 0;
  const isOperand =
    kernelAt !== undefined &&
    (hasOthers || (given[kernelAt] as { length: number })?.length >= given.length - kernelAt - 1);
  if (signal === undefined ? isOperand : !isMeantAsSignal(signal)) return { args: given as Args };
  requireSignal(signal);
  return {
    args: [...given.slice(0, -1), ...(hasOthers ? [others] : [])] as Args,
    signal,
    onProgress: 'onProgress' in others ? undefined : onProgress,
  };
}
