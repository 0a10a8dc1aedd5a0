/** What the examples that take a file share: flags, paths, and one-line errors. */
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { BroadsideError } from 'broadside';

/** Something that the user can put right. */
export class InputError extends Error {}

/** Runs `main`, and turns bad input into one line and an exit code. Any other error is a bug, and keeps its stack. */
export async function run(main) {
  // A reader such as `head` may stop early. Node ignores that only while no worker's output is piped here too.
  process.stdout.on('error', (error) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await main();
  } catch (error) {
    if (!(error instanceof InputError || error instanceof BroadsideError)) throw error;
    console.error(`Error: ${error.message.replaceAll('\n', ' ')}`);
    process.exitCode = 1;
  }
}

/**
 * Reads `[FILE] [--name VALUE]...`. `defaults` gives the flags that take a positive number, and `others` a function
 * for each other flag, which makes its value from the texts that were given.
 */
export function readArguments(usage, defaults, others = {}) {
  const refuse = (problem) => new InputError(`${problem}. Usage: ${usage}`);
  const options = Object.fromEntries(
    Object.keys({ ...defaults, ...others }).map((name) => [
      name,
      { type: 'string', multiple: name in others },
    ]),
  );
  const { values, positionals } = parseArgs({ options, strict: false });
  if (values.help || values.h) {
    console.log(`Usage: ${usage}`);
    process.exit(0);
  }
  const flags = { ...defaults };
  for (const [name, text] of Object.entries(values)) {
    if (Object.hasOwn(others, name)) {
      if (text.includes(true)) throw refuse(`--${name} needs a value`);
      flags[name] = others[name](text);
      continue;
    }
    if (!Object.hasOwn(defaults, name)) throw refuse(`There is no flag --${name}`);
    flags[name] = typeof text === 'string' ? Number(text) : NaN;
    if (!(flags[name] > 0 && flags[name] < Infinity)) throw refuse(`--${name} needs a positive number`);
  }
  if (positionals.length > 1) throw refuse(`Expected one file, but got ${positionals.join(' and ')}`);
  return { file: positionals[0], ...flags };
}

const READ_PROBLEMS = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

export function readUserFile(file) {
  // `npm start` moves to the package's folder, and notes where the user was.
  const { npm_lifecycle_event: script, INIT_CWD: usersFolder = '' } = process.env;
  const path = resolve(script === 'start' ? usersFolder : '', file);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${READ_PROBLEMS[error.code] ?? error.message}.`);
  }
}
