/** Child processes, each in a group of its own, so that what they start ends with them. */
import { spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';

const COMMAND_LIMIT_MS = 900_000;
const TOOLS = 'node_modules/.bin';
const CHECKOUT_VARIABLE = /^npm_(package|lifecycle|config_local_prefix)/;
const NO_CALLS_HOME = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

/** The folder of each child. */
const running = new Map();

/** `npm run` puts the checkout's tools on PATH, and its place in the environment. A command gets its folder's. */
function environmentIn(folder) {
  const inherited = Object.entries(process.env).filter(([name]) => !CHECKOUT_VARIABLE.test(name));
  const path = process.env.PATH.split(':').filter((entry) => !entry.endsWith(TOOLS));
  return {
    ...Object.fromEntries(inherited),
    ...NO_CALLS_HOME,
    PATH: [`${folder}/${TOOLS}`, ...path].join(':'),
  };
}

function end(child) {
  running.delete(child);
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/** Ends those that run in `folder`, or all. */
export function endProcesses(folder) {
  for (const [child, cwd] of running) if (!folder || cwd === folder) end(child);
}

/**
 * Resolves with all that the command printed, once it has exited with code 0. Given `ready`, resolves as soon as
 * the output matches it, and leaves the command running until `endProcesses`.
 */
export function run(command, args, cwd, ready) {
  return new Promise((resolve, reject) => {
    const env = environmentIn(cwd);
    const child = spawn(command, args, { cwd, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
    running.set(child, cwd);
    const timer = setTimeout(end, COMMAND_LIMIT_MS, child);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += stripVTControlCharacters(text);
        if (ready?.test(output)) resolve(output);
      });
    }
    child.on('error', reject).on('close', (code, signal) => {
      clearTimeout(timer);
      end(child);
      if (code === 0) resolve(output);
      else reject(new Error(`\`${[command, ...args].join(' ')}\` ended with ${signal ?? code}:\n${output}`));
    });
  });
}
