import { KernelError } from '../../errors.js';

/** A span of a kernel's source. */
export interface Site {
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** The call in which it was reached. */
  readonly frame?: Frame;
}

/** A function from outside the kernel. Finding its package takes time, so that waits until an error is final. */
export interface Owner {
  readonly name: string;
  readonly checksForms: boolean;
  readonly findPackage: () => string | undefined;
}

export interface Frame {
  readonly owner: Owner;
  /** The kernel itself has none. */
  readonly caller?: Site;
}

/** Why something cannot be compiled. Code that does not know its place throws this; the interpreter adds the place. */
export class Refusal extends Error {
  readonly code: string;
  readonly fix: string;
  readonly site?: Site;
  /** For code that the user cannot edit. */
  fixInPackage?: string;
  /** Has a loop kernel traced again with its arrays kept in another way, if that may help. */
  remedy?: () => void;

  constructor(code: string, problem: string, fix: string, site?: Site) {
    super(problem);
    this.code = code;
    this.fix = fix;
    this.site = site;
  }

  at(site: Site): KernelError {
    const error = new KernelError(this.code, `${this.message}\n${excerpt(this.site ?? site)}\n${this.fix}`);
    refusals.set(error, [this, this.site ?? site]);
    return error;
  }
}

const refusals = /* @__PURE__ */ new WeakMap<object, readonly [Refusal, Site]>();

/** Faults that lie in what a function was given, as likely as in the function. */
const ABOUT_ARGUMENTS = ['WRONG_TYPE', 'NO_SUCH_FIELD', 'BAD_OUTER_VALUE', 'NOT_AN_OBJECT', 'TOO_DEEP'];
const AVOID_IT = 'Call it outside the kernel and pass its results as an operand, or use another function.';
/** A longer chain of calls loses its middle. */
const SHOWN_CALLS = 8;

function describeOwner({ name, findPackage }: Owner): string {
  const from = findPackage();
  return `${name ? `\`${name}\`` : 'a function'}${from ? ` of the package ${from}` : ''}`;
}

/** Adds to a refusal the function that it lies in, and the calls that lead there from the kernel. */
export function withCallChain<E>(error: E): E | KernelError {
  const [refusal, site] = refusals.get(error as object) ?? [];
  const isInPackage = site?.frame?.owner.findPackage() !== undefined;
  if (!refusal || !site?.frame || !(site.frame.caller || isInPackage)) return error;
  const calls: string[] = [];
  for (let { caller } = site.frame; caller; caller = caller.frame?.caller) {
    const place = caller.frame?.caller ? `, in ${describeOwner(caller.frame.owner)}` : '';
    calls.push(`It is reached from this call${place}:\n${excerpt(caller)}`);
  }
  if (calls.length > SHOWN_CALLS)
    calls.splice(SHOWN_CALLS / 2, calls.length - SHOWN_CALLS, `… ${calls.length - SHOWN_CALLS} more …`);
  const { code, message, fixInPackage } = refusal;
  const fix = !isInPackage
    ? refusal.fix
    : (fixInPackage ??
      (ABOUT_ARGUMENTS.includes(code) ? `Check what the kernel passes to it. ${AVOID_IT}` : AVOID_IT));
  return new KernelError(
    code,
    [message, excerpt(site), `This is in ${describeOwner(site.frame.owner)}.`, ...calls, fix].join('\n'),
  );
}

const CONTEXT_COLUMNS = 60;

/** The line that `site` starts on, with carets under the span. Minified lines are cut to fit. */
export function excerpt({ text, start, end }: Site): string {
  const lineStart = start === 0 ? 0 : text.lastIndexOf('\n', start - 1) + 1;
  const lineEnd = start + /[\r\n]|$/.exec(text.slice(start))!.index;
  const stop = Math.min(end, lineEnd, start + 2 * CONTEXT_COLUMNS);
  const before = text.slice(lineStart, start).trimStart().replaceAll('\t', ' ');
  const after = text.slice(stop, lineEnd);
  const lead = before.length > CONTEXT_COLUMNS ? `…${before.slice(-CONTEXT_COLUMNS)}` : before;
  const trail = after.length > CONTEXT_COLUMNS ? `${after.slice(0, CONTEXT_COLUMNS)}…` : after;
  return `  ${lead}${text.slice(start, stop)}${trail}\n  ${' '.repeat(lead.length)}${'^'.repeat(Math.max(1, stop - start))}`;
}

export const wholeOf = (text: string): Site => ({ text, start: 0, end: text.length });

export const LIMITS = {
  /** Characters in one function's source. */
  sourceLength: 100_000,
  /** Expressions, statements and calls inside one another. */
  nesting: 400,
  /** Syntax nodes visited and values made, counting each inlined call and each pass over a loop. */
  work: 600_000,
  /** IR steps that are left after clean-up. */
  steps: 12_000,
  /** Elements of an array inside a kernel. */
  arrayLength: 256,
  /** Calls of a recursive function inside one another, at run time. */
  recursion: 1000,
} as const;

export function tooLarge(what: string): Refusal {
  return new Refusal('TOO_LARGE', `This kernel is too large: ${what}.`, 'Split it into several calls.');
}

export const tooDeep = (): Refusal => tooLarge(`it nests more than ${LIMITS.nesting} levels deep`);
