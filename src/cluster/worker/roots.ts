/** The folders and URLs under which a worker may touch stores. */
import { realpathSync } from 'node:fs';
import { sep } from 'node:path';
import { StoreError } from '../../errors.js';
import type { Allows } from '../../store/formats/bytes/byte-store.js';
import { codeOf } from '../../store/formats/failures.js';

const isUrl = (address: string): boolean => /^https?:\/\//i.test(address);

/** In the form that stores give their addresses: with links resolved, or with no password or query. */
export function resolveRoot(root: string): string {
  if (isUrl(root) && URL.canParse(root)) return new URL(root).origin + new URL(root).pathname;
  if (root === '' || root.includes('://'))
    throw new StoreError('BAD_ROOT', 'A --root is a folder, or an http:// or https:// URL.');
  try {
    return realpathSync.native(root);
  } catch (cause) {
    const problem =
      codeOf(cause) === 'ENOENT' ? 'does not exist' : `cannot be opened (${String(codeOf(cause))})`;
    throw new StoreError('BAD_ROOT', `The --root ${root} ${problem}.`, { cause });
  }
}

function isUnder(root: string, address: string): boolean {
  const separator = isUrl(root) ? '/' : sep;
  const start = root.endsWith(separator) ? root : root + separator;
  if (!(address + separator).startsWith(start)) return false;
  // A server may decode or drop these, and so find a `..` that the URL did not have.
  return !isUrl(root) || !/%2f|%5c|%25|;/i.test(address.slice(start.length));
}

export const underAnyOf =
  (roots: readonly string[]): Allows =>
  (address) =>
    roots.some((root) => isUnder(root, address));
