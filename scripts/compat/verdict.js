/** Holds the outcomes of the release's tests against differences.txt. */

const REASON = /^\s+(refusal lifted|result corrected): \S/;

/** The names of the listed tests. Throws if one has no reason of an allowed kind. */
export function parseDifferences(text) {
  const lines = text.split(/\r?\n/).filter((line) => line.trim() && !line.startsWith('#'));
  const names = [];
  for (let i = 0; i < lines.length; i += 2) {
    if (!/^test\/\S+ > /.test(lines[i]) || !REASON.test(lines[i + 1] ?? '')) {
      throw new Error(
        `Expected "FILE > TEST", then an indented "refusal lifted: WHY" or "result corrected: WHY", at: ${lines[i]}`,
      );
    }
    names.push(lines[i].trimEnd());
  }
  return names;
}

/**
 * What is wrong, as messages. `failures` have a `name` and a `message`. A listed test is expected to fail unless
 * `wasLeftOut` says so of its file.
 */
export function problemsOf(failures, listed, wasLeftOut) {
  const broken = failures.filter(({ name }) => !listed.includes(name));
  const stale = listed.filter(
    (name) => !wasLeftOut(name.split(' > ')[0]) && !failures.some((failure) => failure.name === name),
  );
  return [
    ...broken.map(({ name, message }) => `BROKEN ${name}\n${message.replace(/^/gm, '    ')}`),
    ...stale.map((name) => `STALE ${name}\n    It is listed as a difference, but passes or does not exist.`),
  ];
}
