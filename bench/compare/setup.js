/** Installs the peers, and prepares what their processes and pages load. */
import { execSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { DIGEST_SUMS } from '../lib/answers.js';
import { BENCH, DIST, ROOT } from '../lib/build.js';
import { pythonEnvironment } from '../lib/python.js';
import { REPLY_MARK } from '../lib/session.js';
import { THREADS } from '../lib/timing.js';
import * as formulas from '../workloads/formulas.js';
import { poolOf, sizeOf } from '../workloads/inputs.js';
import { PEERS } from './peers.js';

const MODULES = join(BENCH, 'node_modules');
const CACHE = join(BENCH, '.cache');
const POOLS = join(CACHE, 'pools');
/** jax-js and numpy-ts need a newer Node than Broadside does. */
export const NODE = join(MODULES, 'node/bin', process.platform === 'win32' ? 'node.exe' : 'node');

export function versionOf(name, folder = join(MODULES, name)) {
  const file = join(folder, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).version : undefined;
}

const npm = (command, cwd) => execSync(`npm ${command}`, { cwd, stdio: 'inherit' });

export function installPeers() {
  const { dependencies } = JSON.parse(readFileSync(join(BENCH, 'package.json'), 'utf8'));
  // Without scripts, gpu.js's native `gl` is not built. The `webasm` mode has no use for it.
  if (Object.entries(dependencies).some(([name, version]) => versionOf(name) !== version))
    npm('ci --ignore-scripts', BENCH);
  if (!existsSync(NODE)) npm('rebuild node', BENCH);
}

/** Installs the peers if they are missing, and builds the library in each of `modes`. */
export function install(modes) {
  installPeers();
  if (process.env.BROADSIDE_DIST) return;
  for (const mode of modes) npm(`exec -- vite build --mode ${mode} --logLevel warn`, ROOT);
}

/** Bundles each peer for a page, and returns the folder to serve. */
export async function bundlePages(peers) {
  const { build } = await import('esbuild');
  const outdir = join(CACHE, 'pages');
  const files = [...peers, 'task-worker'].map((peer) => `peers/${peer}.js`);
  await build({
    entryPoints: [...files, 'lib/session.js', 'workloads/loops.js'],
    absWorkingDir: BENCH,
    outbase: BENCH,
    outdir,
    bundle: true,
    format: 'esm',
    alias: { broadside: join(DIST, 'standalone/index.js') },
    external: ['node:*'],
    logLevel: 'error',
  });
  const binaries = join(MODULES, PEERS.tfjs.package, 'dist');
  for (const file of readdirSync(binaries).filter((name) => name.endsWith('.wasm')))
    copyFileSync(join(binaries, file), join(outdir, file));
  return outdir;
}

/** Saves the pools that a problem's inputs come from, where the compiled peers read them. */
export function savePools({ inputs }) {
  mkdirSync(POOLS, { recursive: true });
  for (const { pool, dtype, shape } of Object.values(inputs).filter(({ pool }) => pool)) {
    const file = join(POOLS, `${pool}.${dtype}`);
    const values = poolOf(pool, dtype, sizeOf(shape));
    if (!(statSync(file, { throwIfNoEntry: false })?.size >= values.byteLength)) writeFileSync(file, values);
  }
}

/** `PYTHON`, else the first usual one that has what the peer needs. */
export function findPython(peer) {
  const needed = peer === 'numba' ? 'numba' : 'numpy';
  const probe = `import importlib.util, sys; sys.exit(importlib.util.find_spec('${needed}') is None)`;
  const candidates = process.env.PYTHON ? [process.env.PYTHON] : ['/usr/bin/python3', 'python3'];
  const found = candidates.find((python) => spawnSync(python, ['-c', probe]).status === 0);
  if (!found) throw new Error(`No Python with ${needed} was found. Install it, or set PYTHON.`);
  return found;
}

/** The environment of native/driver.py. Its compiled code is kept for as long as the sources and constants stay. */
export function nativeEnvironment(dtype) {
  const [BIN_LOW, BIN_HIGH] = formulas.BIN_RANGE;
  const numbers = Object.entries(formulas).filter(([, value]) => typeof value === 'number');
  const constants = { ...Object.fromEntries(numbers), BIN_LOW, BIN_HIGH, THREADS };
  const hash = createHash('sha256').update(JSON.stringify(constants));
  for (const file of ['workloads.c', 'driver.py']) hash.update(readFileSync(join(BENCH, 'native', file)));
  const cache = join(CACHE, `${dtype}-${hash.digest('hex').slice(0, 12)}`);
  mkdirSync(cache, { recursive: true });
  const settings = { dtype, constants, cache, pools: POOLS, digestSums: DIGEST_SUMS, replyMark: REPLY_MARK };
  return {
    ...pythonEnvironment(cache),
    BENCH_SETTINGS: JSON.stringify(settings),
    // Freed arrays keep their pages, which makes the next large problem quicker to set up.
    MALLOC_MMAP_MAX_: '0',
    MALLOC_TRIM_THRESHOLD_: String(2 ** 32),
  };
}
