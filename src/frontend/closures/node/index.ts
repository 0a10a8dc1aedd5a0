/** Closures in Node, and in the runtimes that load Node's build. */
import type { FunctionSource } from '../../source/parse.js';
import { isFromText } from '../../source/text-mark.js';
import type { ClosureReader } from '../closure.js';
import { Declarations } from '../declarations.js';
import { Inspector } from './inspector.js';
import { isShared, packageOf } from './provenance.js';
import { Reading, forgetModules } from './reading.js';
import { siteOf } from './sites.js';

let inspector: Inspector | undefined;
let obstacle: string | undefined;

function connect(): Inspector | undefined {
  if (inspector || obstacle) return inspector;
  const { bun, deno } = process.versions;
  if (bun || deno) {
    obstacle = `${bun ? 'Bun' : 'Deno'} cannot read closures. Bundle the program with the plugin 'broadside/esbuild'.`;
    return undefined;
  }
  try {
    return (inspector = new Inspector());
  } catch (error) {
    obstacle =
      (error as { code?: string }).code === 'ERR_ACCESS_DENIED'
        ? "Node's permission model forbids reading closures. Start it with --import broadside/register --allow-worker."
        : 'This Node has no inspector to read closures with. Start it with --import broadside/register.';
    return undefined;
  }
}

function freeNamesOf(source: FunctionSource): readonly string[] {
  try {
    return new Declarations(source.node, true).free;
  } catch {
    // The compiler will say why it has no syntax tree.
    return [];
  }
}

export const closures: ClosureReader = {
  hasOuterNames(fn, source) {
    const names = freeNamesOf(source);
    if (names.length === 0 || !connect()) return false;
    const reading = new Reading(fn, inspector!);
    return !reading.site || isFromText(fn) || !names.every((name) => reading.isLanguageGlobal(name));
  },
  placeOf: (fn) => (!isFromText(fn) && connect() ? siteOf(fn) : undefined),
  closureOf: (fn) => (!isFromText(fn) && connect() ? new Reading(fn, inspector!) : undefined),
  privateField: (owner, name) => connect()?.privateField(owner, name),
  isShared: (name, ...functions) =>
    connect() && !functions.some(isFromText) ? isShared(inspector!, name, functions) : undefined,
  packageOf: (fn) => (connect() ? packageOf(inspector!, fn) : undefined),
  forgetValues: forgetModules,
  obstacle: () => (connect(), obstacle),
};
