/** Programs that run in Node, Bun and Deno. Each must also exit by itself. */
import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { AREA, deployment, gettingStarted, portableProgram, readmeExample } from '../manual.js';
import { projectFile, root } from '../project.js';
import { proveTwoThreads, withReport, withoutTopLevelAwait } from '../proof.js';

async function runReadmeExample(project) {
  const { language, text } = readmeExample();
  project.write(
    withReport({ 'main.js': language === 'ts' ? transformSync(text, { loader: 'ts' }).code : text }),
  );
  return proveTwoThreads(() => project.shell('node main.js'));
}

/** A program that both imports and requires the library. */
const BOTH_WAYS = {
  'both-ways.js': projectFile('both-ways.js'),
  'required.cjs': projectFile('required.cjs'),
};

/** `command` runs a file. */
async function proveProgram(project, command, files = portableProgram()) {
  project.write({ ...withReport(files), ...BOTH_WAYS });
  assert.match(await project.shell(`${command} both-ways.js`), /^one copy$/m);
  return proveTwoThreads(() => project.shell(`${command} main.js`), AREA);
}

/** `command` withholds a permission, and the runtime must name the `flag` that grants it. */
async function proveOneThread(project, command, flag) {
  const ending = `import 'broadside/io';
    console.log([rt.threads, await sum.async(rt.arange(1000)), rt.fallbackReason].join(' '));`;
  project.write({ 'confined.js': portableProgram()['main.js'] + ending });
  assert.match(await project.shell(`${command} confined.js`), new RegExp(`^${AREA}\\n1 499500 .*${flag}`));
}

const inNode = (major) => async (project) => {
  await project.install(`node@${major}`);
  const version = (await project.shell('node --version')).trim();
  assert(version.startsWith(`v${major}.`), `The project runs Node ${version}.`);
  const proof = await runReadmeExample(project);
  await proveProgram(project, 'node', gettingStarted('Node').files);
  const confined = `node --no-warnings --${major < 22 ? 'experimental-' : ''}permission --allow-fs-read="$PWD"`;
  await proveOneThread(project, confined, '--allow-worker');
  await proveProgram(project, `${confined} --allow-worker`);
  return `${version}, ${proof}`;
};

/** The manual's command for a runtime, less the file that it runs. */
const commandOf = (runtime) =>
  new RegExp(`^(${runtime} ?.*) main\\.js$`, 'm').exec(gettingStarted('Bun and Deno').block('sh'))[1];

export const nodeCases = {
  'node-20': inNode(20),
  'node-22': inNode(22),
  'node-24': inNode(24),

  async bun(project) {
    await project.install('bun@1');
    return proveProgram(project, commandOf('bun'));
  },

  async deno(project) {
    await project.install('deno@2');
    await proveOneThread(project, 'deno run', '--allow-read --allow-env');
    return proveProgram(project, commandOf('deno'));
  },

  /** Takes the last commit, and builds it as npm does. */
  async git(project) {
    project.library = `git+${pathToFileURL(root)}`;
    await project.install();
    return runReadmeExample(project);
  },

  async tsx(project) {
    await project.install('tsx');
    project.write(withReport(gettingStarted('TypeScript').files, 'main.ts'));
    return proveTwoThreads(() => project.shell('tsx main.ts'), AREA);
  },

  async 'esbuild-server'(project) {
    await project.install('esbuild');
    const files = withReport(gettingStarted('Node').files);
    project.write({ ...files, ...BOTH_WAYS, 'wrapped.js': withoutTopLevelAwait(files['main.js']) });
    const command = deployment('Bundling a server').block('sh');
    const asCommonJs = `${command.replace('main.js', 'wrapped.js')} --format=cjs --out-extension:.js=.cjs`;
    const bundling = [command, asCommonJs, command.replace('main.js', 'both-ways.js')].join('\n');
    assert.doesNotMatch(await project.shell(bundling), /warning/i);
    await project.shell(`${command} --external:broadside --outdir=external`);
    await proveTwoThreads(() => project.shell('node external/main.js'), AREA);

    renameSync(project.path('node_modules'), project.path('out-of-reach'));
    assert.match(await project.shell('node dist/both-ways.js'), /^one copy$/m);
    const proofOf = (file) => proveTwoThreads(() => project.shell(`node dist/${file}`), AREA);
    return `ESM, ${await proofOf('main.js')}; CommonJS, ${await proofOf('wrapped.cjs')}`;
  },
};
