import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { createRuntime } from 'broadside';

/** The compiler that the library would find. Without one, the tests that need it are skipped. */
export const REAL_CC = [process.env.CC, 'cc', 'gcc', 'clang'].find(
  (name) => name && process.platform !== 'win32' && spawnSync(name, ['--version']).status === 0,
);

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'broadside-native-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

export function setEnv(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** Returns the folder in which its kernels will lie. */
export function emptyCache() {
  const folder = temporaryFolder();
  setEnv({ BROADSIDE_CACHE: folder });
  return join(folder, 'native');
}

/** Makes a shell script the compiler, and returns the folder that it knows as $here. */
export function fakeCompiler(script) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'cc'), `#!/bin/sh\nhere='${folder}'\n${script}\n`, { mode: 0o700 });
  setEnv({ CC: join(folder, 'cc') });
  return folder;
}

export async function runtimeOf(options) {
  const rt = await createRuntime({ threads: 1, ...options });
  onTestFinished(() => rt.close());
  return rt;
}
