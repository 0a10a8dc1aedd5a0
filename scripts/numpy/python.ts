import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** A function that runs a script of this folder, and gives what it prints. Exits if no interpreter has `module`. */
export function pythonWith(module: string, script: string): (...args: string[]) => string {
  const candidates = process.env.PYTHON ? [process.env.PYTHON] : ['python3', '/usr/bin/python3'];
  const python = candidates.find((command) => spawnSync(command, ['-c', `import ${module}`]).status === 0);
  if (!python) {
    console.error(
      `\`import ${module}\` fails in ${candidates.join(' and ')}. Install what it lacks, or set PYTHON.`,
    );
    process.exit(2);
  }
  const path = fileURLToPath(new URL(script, import.meta.url));
  return (...args) => execFileSync(python, [path, ...args], { encoding: 'utf8', maxBuffer: 2 ** 28 });
}
