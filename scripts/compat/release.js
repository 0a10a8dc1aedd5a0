/** Lays out the release's tests, examples and manual as a project that uses the packed library. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readFromRoot, root } from '../toolchains/project.js';

export const RELEASE = 'ae9e97511ab672915b2246ef8643d29ecf1f8482';

/** These reach below the entry points, or need a browser. */
const PRIVATE_FILES =
  /^test\/(browser\/|demo\/|pool\/|vite\/toolchain|core\/pool\/(async|faults|programs|region)\.)/;

/** Tests in public files that build a job by hand, or judge the release's manual and not its code. */
const PRIVATE_TESTS = [
  'positions beyond 2^32 carry into the fourth word of the counter',
  'its links lead somewhere',
  'every export is in the manual',
];

/** What the release's tests import besides the library. They are taken from the checkout. */
const TOOLS = `@babel/core @babel/preset-env @types/node acorn apache-arrow esbuild fast-check fflate
  istanbul-lib-instrument papaparse piscina terser tsx typescript vite vitest wabt`.split(/\s+/);

const VITEST_CONFIG = {
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
    provide: { where: 'node' },
    execArgv: ['--expose-gc'],
    testNamePattern: `^(?!.*(${PRIVATE_TESTS.join('|').replaceAll('^', '\\^')})$)`,
  },
};

/** In place of the release's source and build. The empty ones are used by private tests alone. */
const STAND_INS = {
  'src/index.ts': "export * from 'broadside';",
  // By its path, since the test that bundles this file makes `broadside` an alias of it.
  'test/kernel/library.ts':
    "export { complex, kernel, vec } from '../../node_modules/broadside/dist/browser/index.js';",
  'src/ops/engine/job.ts': '',
  'src/ops/expression/expression.ts': '',
  'src/ops/stages/store.ts': '',
  'src/pool/index.ts': '',
  'scripts/build/workers.ts': 'export const root = process.cwd();',
  'test/io/built-package.ts': readFromRoot('scripts/compat/built-package.js'),
  'vitest.config.js': `export default ${JSON.stringify(VITEST_CONFIG)};`,
};

const git = (...args) => execFileSync('git', args, { cwd: root, stdio: 'pipe', timeout: 120_000 });

function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** Whether git has the release. A shallow clone gets it from one of its remotes. */
export function findRelease() {
  const isThere = () => succeeds(() => git('cat-file', '-e', `${RELEASE}^{tree}`));
  if (isThere()) return true;
  succeeds(() => {
    // A depth would cut short a history that is whole.
    const depth = String(git('rev-parse', '--is-shallow-repository')).trim() === 'true' ? ['--depth=1'] : [];
    const remotes = String(git('remote')).split('\n').filter(Boolean);
    remotes.some((remote) => succeeds(() => git('fetch', ...depth, remote, RELEASE)));
  });
  return isThere();
}

/** Resolves with the paths of the public tests: those that Vitest runs, and those that `tsc` checks. */
export async function layOutRelease(project) {
  await project.install();
  const paths = ['test', 'examples', 'docs', 'README.md', 'tsconfig.json'];
  git('archive', '--output', project.path('release.tar'), RELEASE, ...paths);
  await project.shell('tar -xf release.tar');
  project.write(STAND_INS);
  for (const tool of TOOLS) {
    const link = project.path(`node_modules/${tool}`);
    mkdirSync(dirname(link), { recursive: true });
    if (!existsSync(link)) symlinkSync(join(root, 'node_modules', tool), link);
  }
  return readdirSync(project.path('test'), { recursive: true })
    .map((name) => `test/${name}`)
    .filter((path) => /\.test\.ts$|^test\/types\/.*\.ts$/.test(path) && !PRIVATE_FILES.test(path));
}
