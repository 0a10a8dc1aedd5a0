/** Flags that decide which module a name means, and how it is read, or what a thread is allowed to do. */
const WITH_VALUE = /^(-C|--conditions|--(experimental-)?loader|--experimental-default-type|--allow-fs-\w+)$/;
const SWITCH = new RegExp(
  '^--(no-)?(addons|global-search-paths|preserve-symlinks|warnings|allow-[\\w-]+|(experimental-)?' +
    '(permission|strip-types|transform-types|require-module|detect-module|(wasm|addon)-modules))$',
);

/**
 * The flags of this thread that a worker needs, so that a region imports what this thread would, with no more rights.
 * It cannot have them all: `--input-type` kills a worker, V8's flags are refused, and a preload may open a port.
 */
export function flagsForWorkers(flags: readonly string[]): string[] {
  const kept: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const name = flags[i].split('=')[0].replaceAll('_', '-');
    if (WITH_VALUE.test(name) && !flags[i].includes('=')) kept.push(flags[i], flags[++i]);
    else if (WITH_VALUE.test(name) || SWITCH.test(name)) kept.push(flags[i]);
  }
  return kept;
}
