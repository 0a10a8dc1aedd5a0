import type { FormatError } from '../errors.js';

/**
 * Arrays by name, of which some could not be read. Those do not block the others, and are not listed;
 * asking for one throws its error. If none could be read, that is an error at once.
 */
export function withUnreadable<T>(
  read: ReadonlyMap<string, T>,
  unreadable: ReadonlyMap<string, FormatError>,
): Record<string, T> {
  const record = Object.fromEntries(read);
  for (const [name, error] of unreadable) {
    if (read.size === 0) throw error;
    // `await` asks every result for its `then`.
    if (name === 'then') continue;
    Object.defineProperty(record, name, {
      get() {
        throw error;
      },
    });
  }
  return record;
}
