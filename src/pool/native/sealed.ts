/**
 * A built library in the cache ends with a hash of its key and its bytes. Loading one that was cut short would kill
 * the process, so no other is loaded.
 */
import { nodeModule } from '../../platform.js';

const SEAL_BYTES = 32;

export function hashOf(...parts: readonly (string | Uint8Array)[]): Buffer {
  const hash = nodeModule('node:crypto')!.createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest();
}

export const fileFor = (folder: string, key: string): string => `${folder}/${key}.kernel`;

/** A name that no other thread or process uses. */
export const draftName = (): string => `${nodeModule('node:crypto')!.randomUUID()}.draft`;

/** Others see the whole file, or none of it. */
export function writeAtOnce(folder: string, file: string, bytes: Uint8Array): void {
  const fs = nodeModule('node:fs')!;
  const draft = `${folder}/${draftName()}`;
  try {
    fs.writeFileSync(draft, bytes, { mode: 0o600, flag: 'wx' });
    fs.renameSync(draft, file);
  } catch (error) {
    fs.rmSync(draft, { force: true });
    throw error;
  }
}

export function writeSealed(folder: string, key: string, library: Uint8Array): void {
  writeAtOnce(folder, fileFor(folder, key), Buffer.concat([library, hashOf(key, library)]));
}

/** Undefined if it is missing or damaged. */
export function readSealed(folder: string, key: string): Uint8Array | undefined {
  const fs = nodeModule('node:fs')!;
  const file = fileFor(folder, key);
  try {
    if (!fs.existsSync(file)) return undefined;
    const bytes = fs.readFileSync(file);
    const library = bytes.subarray(0, -SEAL_BYTES);
    return hashOf(key, library).equals(bytes.subarray(-SEAL_BYTES)) ? library : undefined;
  } catch {
    // Another process has just evicted it.
    return undefined;
  }
}
