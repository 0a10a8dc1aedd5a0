import { BroadsideError, FormatError, StoreError } from '../../errors.js';

export const corrupt = (problem: string): FormatError => new FormatError('CORRUPT_CHUNK', problem);

export const outsideRoots = (name: string): StoreError =>
  new StoreError('OUTSIDE_ROOTS', `${name} is not under any --root of this worker`);

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | null)?.code;

/** What a decoder's failure says of its input. */
export const describeDamage = (error: unknown, codec: string): string =>
  error instanceof BroadsideError ? error.message : `it is not valid ${codec} data (${messageOf(error)})`;

const NO_ROOM = ['ENOSPC', 'EDQUOT', 'EFBIG'];

/** Runs `action`, and makes its failure a typed error that names `subject`. An abort stays as it is. */
export async function attempt<T>(
  verb: 'read' | 'write',
  subject: string,
  action: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  try {
    signal?.throwIfAborted();
    return await action();
  } catch (cause) {
    signal?.throwIfAborted();
    const message = `Cannot ${verb} ${subject}: ${messageOf(cause).replace(/\.$/, '')}.`;
    if (cause instanceof FormatError) throw new FormatError(cause.code, message, { cause: cause.cause });
    if (cause instanceof StoreError) throw new StoreError(cause.code, message, { cause: cause.cause });
    if (cause instanceof BroadsideError) throw cause;
    const isFull =
      NO_ROOM.includes(codeOf(cause) as string) || (cause as Error)?.name === 'QuotaExceededError';
    throw new StoreError(isFull ? 'DISK_FULL' : `${verb.toUpperCase()}_FAILED`, message, { cause });
  }
}
