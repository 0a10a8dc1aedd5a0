/** Programs that run on a page. */
import assert from 'node:assert/strict';
import { parseHeaders, serve, startBrowser } from '../browser.js';
import { AREA, deployment, gettingStarted, portableProgram } from '../manual.js';
import { proveTwoThreads, readReport, withReport } from '../proof.js';

const LOCAL_URL = /http:\/\/127\.0\.0\.1:\d+\//;
const ON_LOOPBACK = '--host 127.0.0.1 --port 0';

const isolation = () => parseHeaders(deployment('Isolation headers').block('http'));
const strictPolicy = () => ({
  ...isolation(),
  ...parseHeaders(deployment('Content Security Policy').block('http')),
});

const pageOf = (script) => `<!doctype html><script type="module" src="${script}"></script>`;

async function provePage(project, url) {
  const visit = await startBrowser(project);
  return proveTwoThreads(() => visit(url), AREA);
}

/** Proves two threads with the isolation headers, and one, with the reason, without them. */
async function proveSite(project, folder) {
  const visit = await startBrowser(project);
  const { threads, fallbackReason } = readReport(await visit(await serve(project, folder, {})), AREA);
  assert.equal(threads, 1);
  for (const header of Object.keys(isolation())) assert.match(fallbackReason, new RegExp(header));
  const url = await serve(project, folder, isolation());
  return proveTwoThreads(() => visit(url), AREA);
}

async function buildCleanly(project, command) {
  const output = await project.shell(command);
  assert.doesNotMatch(output, /warning|\(!\)|externalized/i, `The build complains:\n${output}`);
}

async function viteProject(project, version = 'vite') {
  await project.install(version);
  project.write(withReport(gettingStarted('Vite').files, 'main.js', 'public'));
}

async function startVite(project, command) {
  return LOCAL_URL.exec(await project.shell(`vite ${command} ${ON_LOOPBACK}`, LOCAL_URL))[0];
}

const viteDev = (version) => async (project) => {
  await viteProject(project, version);
  return provePage(project, await startVite(project, 'dev'));
};

const viteBuild = (version) => async (project) => {
  await viteProject(project, version);
  await buildCleanly(project, 'vite build');
  const bundle = await project.shell('cat dist/assets/*.js');
  assert(!/\b(bell|gain)\s*=/.test(bundle.replace(/`[^`]*`/g, '')), 'The outer names were not minified.');
  return provePage(project, await startVite(project, 'preview'));
};

/** The portable program serves as it is, once bundled to dist/main.js. */
const bundledBy =
  (heading, ...tools) =>
  async (project) => {
    await project.install(...tools);
    const { files, block } = gettingStarted(heading);
    project.write(withReport({ ...portableProgram(), ...files }, 'main.js', 'dist'));
    await buildCleanly(project, block('sh'));
    project.write({ 'dist/index.html': pageOf('main.js') });
    return proveSite(project, 'dist');
  };

/** The portable program, with its runtime made as in `setUp`. */
function programWith(setUp) {
  const program = portableProgram()['main.js'];
  const changed = program.replace('const rt = await createRuntime();', setUp);
  assert.notEqual(changed, program);
  return changed;
}

export const browserCases = {
  'vite-dev': viteDev('vite'),
  'vite-build': viteBuild('vite'),
  // The oldest that package.json allows. It bundles with Rollup and esbuild, where Vite 8 has Rolldown.
  'vite-6-dev': viteDev('vite@6'),
  'vite-6-build': viteBuild('vite@6'),
  webpack: bundledBy('webpack', 'webpack@5', 'webpack-cli@6'),
  esbuild: bundledBy('esbuild', 'esbuild'),

  async 'plain-page'(project) {
    await project.install();
    const { files, block } = gettingStarted('A page with no bundler');
    const cors = parseHeaders(block('http'));
    const secondOrigin = await serve(project, 'node_modules/broadside/dist/standalone', cors);
    const page = files['index.html'].replaceAll('./broadside/', `${secondOrigin}/`);
    project.write(withReport({ ...portableProgram(), 'index.html': page }));
    return proveSite(project, '.');
  },

  async csp(project) {
    await project.install('esbuild');
    const { block } = deployment('Content Security Policy');
    const bundle = async (program) => {
      project.write(
        withReport({ 'main.js': program, 'dist/index.html': pageOf('main.js') }, 'main.js', 'dist'),
      );
      await buildCleanly(project, `${gettingStarted('esbuild').block('sh')}\n${block('sh')}`);
    };
    const visit = await startBrowser(project);
    const url = await serve(project, 'dist', strictPolicy());
    // The policy must really be in force: it refuses the default worker.
    await bundle(portableProgram()['main.js']);
    await assert.rejects(visit(url), /Content Security Policy/);
    await bundle(programWith(block('js')));
    return proveTwoThreads(() => visit(url), AREA);
  },

  async 'csp-vite'(project) {
    await project.install('vite');
    const main = programWith(deployment('The worker file in a bundler').block('js'));
    project.write(withReport({ 'main.js': main, 'index.html': pageOf('/main.js') }, 'main.js', 'public'));
    // With no plugin, an app allows for the library's size itself, as the manual says.
    project.write({ 'vite.config.js': 'export default { build: { chunkSizeWarningLimit: 1050 } };' });
    await buildCleanly(project, 'vite build');
    return provePage(project, await serve(project, 'dist', strictPolicy()));
  },
};
