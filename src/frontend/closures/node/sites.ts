/** What is known of each place in a script where a function is written. All closures that are made there share it. */
import { Parser } from 'acorn';
import type { AnyFunction } from '../../source/definition.js';
import type { Place, Shortcut } from '../closure.js';
import { Declarations, type Declaration } from '../declarations.js';
import { Question, askV8 } from './natives.js';

/** Reading this much of a script takes about as long as a few look-ups. */
const CHARACTERS_PER_LOOK_UP = 4000;

function declarationsIn(text: string): Declarations | null {
  for (const sourceType of ['script', 'module'] as const) {
    try {
      const isModule = sourceType === 'module';
      const program = Parser.parse(text, {
        ecmaVersion: 'latest',
        sourceType,
        allowReturnOutsideFunction: !isModule,
      });
      const [first] = program.body;
      return new Declarations(
        program,
        isModule || (first && 'directive' in first && first.directive === 'use strict'),
      );
    } catch {
      // Not of this type, or in a syntax that is newer than the parser.
    }
  }
  return null;
}

export class Script {
  readonly sites = new Map<number, Site>();
  /** Undefined until it has been read; null if it cannot be. */
  declarations: Declarations | null | undefined;
  #lookUps = 0;

  /** A script is read once look-ups have cost as much, so that a large library does not slow a first call. */
  countLookUp(fn: AnyFunction, isUrgent: boolean): void {
    if (this.declarations !== undefined) return;
    const text = askV8(fn, Question.scriptText);
    if (text === undefined) this.declarations = null;
    else if (isUrgent || this.#lookUps++ * CHARACTERS_PER_LOOK_UP > text.length)
      this.declarations = declarationsIn(text);
  }
}

export class Site implements Place {
  origin: Place['origin'];
  readonly script: Script;
  /** For the names that mean the same in every closure that is made here. */
  readonly shortcuts = new Map<string, Shortcut>();
  /** The names that were found at the top level of an ES module. */
  readonly moduleNames = new Set<string>();
  /** How many closures made here have needed a look-up of their own. */
  closures = 0;
  readonly #position: number;

  constructor(script: Script, position: number) {
    this.script = script;
    this.#position = position;
  }

  lasting(name: string): Declaration | undefined {
    return this.script.declarations?.lasting(name, this.#position);
  }
}

/** Bounds a program that makes scripts without end. */
const MAX_SCRIPTS = 2000;
const scripts = new Map<number, Script>();

/** Undefined where V8 does not say, and for a function of another realm, where the same script has other globals. */
export function siteOf(fn: AnyFunction): Site | undefined {
  const id = askV8(fn, Question.scriptId);
  if (id === undefined || id < 0 || !(fn instanceof Function)) return undefined;
  let script = scripts.get(id);
  if (!script) {
    if (scripts.size >= MAX_SCRIPTS) scripts.clear();
    scripts.set(id, (script = new Script()));
  }
  const position = askV8(fn, Question.position)!;
  let site = script.sites.get(position);
  if (!site) script.sites.set(position, (site = new Site(script, position)));
  return site;
}
