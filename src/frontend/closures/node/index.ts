/** Closures in Node, and in the runtimes that load Node's build. */
import { isFromText } from '../../source/definition.js';
import type { FunctionSource } from '../../source/parse.js';
import type { ClosureReader } from '../closure.js';
import { Declarations } from '../declarations.js';
import { Inspector } from './inspector.js';
import { isShared, packageOf } from './provenance.js';
import { Reading } from './reading.js';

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

const freeNames = new WeakMap<FunctionSource, readonly string[]>();

function freeNamesOf(source: FunctionSource): readonly string[] {
  let names = freeNames.get(source);
  if (!names) {
    try {
      names = new Declarations(source.node, true).free;
    } catch {
      // The compiler will say why it has no syntax tree.
      names = [];
    }
    freeNames.set(source, names);
  }
  return names;
}

export const closures: ClosureReader = {
  hasOuterNames(fn, source) {
    const names = freeNamesOf(source);
    if (names.length === 0 || !connect()) return false;
    const reading = new Reading(fn, inspector!);
    const { site } = reading;
    return !site || (site.hasOuterNames ??= !names.every((name) => reading.isLanguageGlobal(name)));
  },
  closureOf: (fn) => (!isFromText(fn) && connect() ? new Reading(fn, inspector!) : undefined),
  privateField: (owner, name) => connect()?.privateField(owner, name),
  isShared: (name, ...functions) =>
    connect() && !functions.some(isFromText) ? isShared(inspector!, name, functions) : undefined,
  packageOf: (fn) => (connect() ? packageOf(inspector!, fn) : undefined),
  obstacle: () => (connect(), obstacle),
};
