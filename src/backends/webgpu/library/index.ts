/** The WGSL functions that shaders call. A shader gets only those that it reaches. */
import { FLOAT } from './float.js';
import { LONG } from './long.js';
import { WIDE } from './wide.js';

const DEFINITION = /^fn (\w+)\([^]*?^}/gm;
const CALL = /\b(?:long|wide|float)_\w+(?=\()/g;

let definitions: Map<string, string> | undefined;

export function withLibrary(code: string): string {
  definitions ??= new Map(
    [...(LONG + WIDE + FLOAT).matchAll(DEFINITION)].map(([text, name]) => [name, text]),
  );
  const parts = new Set([code]);
  for (const part of parts) for (const [name] of part.matchAll(CALL)) parts.add(definitions.get(name) ?? '');
  return [...parts].join('\n');
}
