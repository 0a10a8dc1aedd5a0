/**
 * Where a function was written, from three of V8's own functions. They take nanoseconds, where the inspector takes
 * a fifth of a millisecond, and gives a script's text only to a debugger. Without them each call takes a look-up.
 */
import type { AnyFunction } from '../../source/definition.js';

export const Question = { scriptId: 0, position: 1, scriptText: 2 } as const;

type Ask = (fn: AnyFunction, what: number) => unknown;

const ASK =
  '(function (f, what) { return what === 0 ? %FunctionGetScriptId(f) : ' +
  'what === 1 ? %FunctionGetScriptSourcePosition(f) : %FunctionGetScriptSource(f); })';

let ask: Ask | undefined;
let attempts = 0;

/** The syntax is allowed for as long as this one text takes to compile. */
function compile(): Ask | undefined {
  const attempt = (): Ask | undefined => {
    try {
      const filename = `broadside:natives:${attempts++}`;
      const compiled = process.getBuiltinModule('node:vm').runInThisContext(ASK, { filename }) as Ask;
      return typeof compiled(attempt, Question.scriptId) === 'number' ? compiled : undefined;
    } catch {
      return undefined;
    }
  };
  const allowedAlready = attempt();
  if (allowedAlready) return allowedAlready;
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString('--allow-natives-syntax');
  try {
    return attempt();
  } finally {
    setFlagsFromString('--no-allow-natives-syntax');
  }
}

export function askV8(fn: AnyFunction, what: typeof Question.scriptText): string | undefined;
export function askV8(fn: AnyFunction, what: number): number | undefined;
export function askV8(fn: AnyFunction, what: number): unknown {
  if (attempts === 0) ask = compile();
  try {
    return ask?.(fn, what);
  } catch {
    // V8 drops the code of a function that lies idle, and this one does not compile again unaided.
    ask = compile();
    return ask?.(fn, what);
  }
}
