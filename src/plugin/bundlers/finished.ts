/** Gives lists to a bundle that is already minified. Its source map tells which file each function came from. */
import { SourceMap, type SourceMapPayload } from 'node:module';
import remapping from '@jridgewell/remapping';
import type { Filter } from '../filter.js';
import { annotate } from '../lists/annotate.js';

function lineStartsOf(code: string): number[] {
  return [0, ...Array.from(code.matchAll(/\n/g), ({ index }) => index + 1)];
}

/** `isIncluded` takes one of the map's `sources`. */
export function annotateFinished(
  code: string,
  map: object | null,
  isIncluded: Filter,
): { code: string; map(): object } | null {
  const entries = map && new SourceMap(map as SourceMapPayload);
  const lineStarts = lineStartsOf(code);
  const verdicts = new Map<string, boolean>();
  const isExcludedAt = (position: number): boolean => {
    let line = 0;
    for (let step = 2 ** Math.floor(Math.log2(lineStarts.length)); step >= 1; step /= 2)
      if (lineStarts[line + step] <= position) line += step;
    const entry = entries?.findEntry(line, position - lineStarts[line]);
    const source = entry && 'originalSource' in entry ? entry.originalSource : undefined;
    if (source && !verdicts.has(source)) verdicts.set(source, !isIncluded(source));
    return !!source && verdicts.get(source)!;
  };
  // A minifier may join code from several files in one function, so its two ends and its middle are all asked.
  const annotated = annotate(code, ({ start, end }) =>
    [start, (start + end) >> 1, end - 1].every(isExcludedAt),
  );
  return (
    annotated && {
      code: annotated.code,
      map: () => ({ ...remapping([annotated.map, JSON.stringify(map)], () => null) }),
    }
  );
}
