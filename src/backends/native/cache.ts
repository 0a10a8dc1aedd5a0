/** The folder of built kernels. What lies in it gets run, so only this user may write there. */
import { NativeError } from '../../errors.js';
import { nodeModule } from '../../platform.js';
import { fileFor } from '../../pool/native/sealed.js';

const MAX_CACHE_BYTES = 128 << 20;
/** A draft of this age was left by a process that died. */
const STALE_DRAFT_MS = 3600_000;

/** Makes it if need be. */
export function requirePrivate(folder: string): string {
  const fs = nodeModule('node:fs')!;
  const refuse = (problem: string, cause?: unknown): never => {
    const fix = 'Set BROADSIDE_CACHE to a folder of your own.';
    throw new NativeError('BAD_CACHE', `The cache of native kernels, ${folder}, ${problem}. ${fix}`, {
      cause,
    });
  };
  let found;
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.accessSync(folder, fs.constants.W_OK);
    found = fs.lstatSync(folder);
  } catch (error) {
    return refuse(`cannot be written (${(error as NodeJS.ErrnoException).code!})`, error);
  }
  if (!found.isDirectory()) refuse('is a link');
  if (found.uid !== process.geteuid!() || found.mode & 0o022) refuse('can be written by other users');
  if (found.mode & 0o077) fs.chmodSync(folder, 0o700);
  return folder;
}

export function openCache(): string {
  const [os, path] = [nodeModule('node:os')!, nodeModule('node:path')!];
  const { BROADSIDE_CACHE, XDG_CACHE_HOME } = process.env;
  if (BROADSIDE_CACHE) return requirePrivate(path.resolve(BROADSIDE_CACHE, 'native'));
  try {
    return requirePrivate(path.resolve(XDG_CACHE_HOME || `${os.homedir()}/.cache`, 'broadside/native'));
  } catch {
    // A server's home is often missing, or read-only.
    return requirePrivate(path.resolve(os.tmpdir(), `broadside-native-${process.geteuid!()}`));
  }
}

/** Puts off a kernel's eviction. */
export function noteUse(folder: string, key: string): void {
  const now = new Date();
  try {
    nodeModule('node:fs')!.utimesSync(fileFor(folder, key), now, now);
  } catch {
    // It is not there.
  }
}

/** Deletes the kernels that were used longest ago, until the rest fit. Other processes may be doing the same. */
export function trimCache(folder: string, maxBytes = MAX_CACHE_BYTES): void {
  const fs = nodeModule('node:fs')!;
  const files = fs
    .readdirSync(folder)
    .filter((name) => /\.(kernel|draft)$/.test(name))
    .flatMap((name) => {
      const found = fs.statSync(`${folder}/${name}`, { throwIfNoEntry: false });
      return found?.isFile() ? [{ name, size: found.size, usedMs: found.mtimeMs }] : [];
    });
  let bytes = 0;
  for (const { name, size, usedMs } of files.sort((a, b) => b.usedMs - a.usedMs)) {
    const goes = name.endsWith('.draft') ? Date.now() - usedMs > STALE_DRAFT_MS : (bytes += size) > maxBytes;
    if (goes) fs.rmSync(`${folder}/${name}`, { force: true });
  }
}
