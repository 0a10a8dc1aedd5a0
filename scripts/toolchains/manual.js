/** Takes the projects' files and commands from the documentation, so that what it shows is what is tested. */
import assert from 'node:assert';
import { readFromRoot } from './project.js';

const blocksOf = (markdown) =>
  [...markdown.matchAll(/^```(\w+).*\n([^]*?)^```$/gm)].map(([, language, text]) => ({ language, text }));

export function readmeExample() {
  const example = blocksOf(readFromRoot('README.md')).find(({ language }) => /^[jt]s$/.test(language));
  assert(example, 'README.md has no js or ts block.');
  return example;
}

/**
 * The blocks under one heading of a page in docs/. A block whose first line is a comment with a file's name is
 * among `files`; `block(language)` gives the first one in a language.
 */
export function section(page, heading) {
  const text = readFromRoot(`docs/${page}.md`)
    .split(/^##+ /m)
    .find((part) => part.startsWith(`${heading}\n`));
  assert(text, `docs/${page}.md has no section "${heading}".`);
  const blocks = blocksOf(text);
  const named = blocks.map(({ text }) => [/^(?:\/\/|<!--) ([\w./-]+)(?: -->)?\n/.exec(text)?.[1], text]);
  return {
    files: Object.fromEntries(named.filter(([name]) => name)),
    block(language) {
      const block = blocks.find((block) => block.language === language);
      assert(block, `"${heading}" in docs/${page}.md has no ${language} block.`);
      return block.text.trim();
    },
  };
}

export const gettingStarted = (heading) => section('getting-started', heading);
/** The files of the program that needs neither a plugin nor Node's view of closures. */
export const portableProgram = () => gettingStarted('A portable program').files;
export const deployment = (heading) => section('deployment', heading);

/** What the manual's programs print: the area under 2·exp(−x²). */
export const AREA = (2 * Math.sqrt(Math.PI)).toFixed(6);
