/** The module `#worker-bundle`, which the build supplies: see scripts/build/workers.ts. */

/** Node: the path of the bundled workers/node.ts. In an application's bundle, no file is there. */
export function nodeWorkerFile(): string;

/** Node: the same for workers/codecs.ts. */
export function codecWorkerFile(): string;

/** Node: the text of the bundled workers/node-inline.ts. */
export function inlineWorkerSource(): string;

/** Node: the text of the bundled workers/builder.ts. */
export function builderSource(): string;

/** Node: changes whenever that text does, and so whenever a launch's C might. */
export function builderVersion(): string;

/** Browser: the text of the bundled workers/browser.ts. */
export const browserWorkerSource: string;
