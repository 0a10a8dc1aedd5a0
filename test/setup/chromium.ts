/** Finds a real Chromium, or installs one. Browser tests are never skipped. */
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { root } from '../../scripts/build/workers.ts';

export const CHROMIUM_ARGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
];

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const USUAL_PLACES = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
];
/** A headless Chromium for Linux with its libraries, inside an npm package. */
const NPM_PACKAGE = '@sparticuz/chromium@143.0.4';
const NPM_FOLDER = join(root, '.cache/chromium');
const NPM_LAUNCHER = join(NPM_FOLDER, 'launch');

export function onPath(...names: string[]): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .filter((path) => existsSync(path));
}

const installed = () =>
  [...onPath(...NAMES), ...USUAL_PLACES, chromium.executablePath(), NPM_LAUNCHER].find((path) =>
    existsSync(path),
  );

const shell = (command: string, cwd = root) => execSync(command, { cwd, stdio: ['ignore', 2, 2] });

function installWithApt() {
  if (process.getuid?.() !== 0 || onPath('apt-get').length === 0) return;
  shell(
    'apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium',
  );
}

function installWithPlaywright() {
  shell('npx playwright-core install --no-shell chromium');
}

function installWithNpm() {
  if (process.platform !== 'linux' || process.arch !== 'x64') return;
  mkdirSync(NPM_FOLDER, { recursive: true });
  shell(`npm install --prefix . --no-save --ignore-scripts ${NPM_PACKAGE}`, NPM_FOLDER);
  // The package unpacks into TMPDIR, and brings its libraries only where it takes the host for a bare one.
  const unpack = `node -e "import('@sparticuz/chromium').then((module) => module.default.executablePath())"`;
  shell(`TMPDIR="$PWD" AWS_EXECUTION_ENV=AWS_Lambda_nodejs20.x ${unpack}`, NPM_FOLDER);
  const launcher =
    '#!/bin/sh\nhere=$(dirname "$0")\nLD_LIBRARY_PATH="$here/al2023/lib" exec "$here/chromium" "$@"\n';
  writeFileSync(NPM_LAUNCHER, launcher, { mode: 0o755 });
}

/** The path of the executable: `CHROMIUM_PATH` if that is set. */
export async function findChromium(): Promise<string> {
  const installers = [installWithApt, installWithPlaywright, installWithNpm];
  let path = process.env.CHROMIUM_PATH || installed();
  for (const install of installers) {
    if (path) break;
    try {
      install();
    } catch (error) {
      console.warn(`One way to install Chromium failed: ${error.message}`);
    }
    path = installed();
  }
  if (path && existsSync(path)) return path;
  throw new Error('The browser tests need Chromium. Put it on PATH, or set CHROMIUM_PATH to its executable.');
}

/** WebGPU in software, which gives the same results on every machine. */
export const WEBGPU_ARGS = ['--enable-unsafe-webgpu', '--use-webgpu-adapter=swiftshader'];
