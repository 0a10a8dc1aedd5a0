/** esbuild has no step between bundling and minifying, so its outputs get their lists before they are written. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { OutputFile, PluginBuild } from 'esbuild';
import type { Filter } from '../filter.js';
import { annotateFinished } from './finished.js';

const INLINE_MAP = /(?<=\/\/# sourceMappingURL=data:application\/json;base64,)\S+(?=\s*$)/;

function annotateOutput(file: OutputFile, mapFile: OutputFile | undefined, isIncluded: Filter): void {
  const inline = INLINE_MAP.exec(file.text)?.[0];
  const mapText = mapFile?.text ?? (inline && Buffer.from(inline, 'base64').toString());
  const annotated = annotateFinished(file.text, mapText ? (JSON.parse(mapText) as object) : null, (source) =>
    isIncluded(resolve(dirname(file.path), source)),
  );
  if (!annotated) return;
  const map = Buffer.from(mapText ? JSON.stringify(annotated.map()) : '');
  if (mapFile) mapFile.contents = map;
  file.contents = Buffer.from(
    inline ? annotated.code.replace(INLINE_MAP, map.toString('base64')) : annotated.code,
  );
}

export function listsInOutputs(build: PluginBuild, isIncluded: Filter): void {
  const options = build.initialOptions;
  const { write = true, sourcemap } = options;
  const hasPath = Boolean(options.outdir ?? options.outfile);
  options.write = false;
  if (!sourcemap && hasPath) options.sourcemap = 'external';
  build.onEnd((result) => {
    // esbuild has read the options by now, and their owner may use them again.
    Object.assign(options, { write, sourcemap });
    const files = result.outputFiles ?? [];
    for (const file of files.filter(({ path }) => /\.[cm]?js$|^<stdout>$/.test(path)))
      annotateOutput(
        file,
        files.find(({ path }) => path === `${file.path}.map`),
        isIncluded,
      );
    if (!sourcemap) {
      const isAddedMap = (path: string): boolean => path.endsWith('.map');
      result.outputFiles &&= files.filter(({ path }) => !isAddedMap(path));
      for (const path of Object.keys(result.metafile?.outputs ?? {}))
        if (isAddedMap(path)) delete result.metafile!.outputs[path];
    }
    for (const { path, contents, text } of write ? (result.outputFiles ?? []) : []) {
      if (hasPath) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, contents, { mode: text.startsWith('#!') ? 0o777 : 0o666 });
      } else process.stdout.write(contents);
    }
  });
}
