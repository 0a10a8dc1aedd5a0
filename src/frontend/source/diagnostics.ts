import { KernelError } from '../../errors.js';

/** A span of a kernel's source. */
export interface Site {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** Why something cannot be compiled. Code that does not know its place throws this; the interpreter adds the place. */
export class Refusal extends Error {
  readonly code: string;
  readonly fix: string;
  readonly site?: Site;

  constructor(code: string, problem: string, fix: string, site?: Site) {
    super(problem);
    this.code = code;
    this.fix = fix;
    this.site = site;
  }

  at(site: Site): KernelError {
    return new KernelError(this.code, `${this.message}\n${excerpt(this.site ?? site)}\n${this.fix}`);
  }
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
} as const;

export function tooLarge(what: string): Refusal {
  return new Refusal('TOO_LARGE', `This kernel is too large: ${what}.`, 'Split it into several calls.');
}

export const tooDeep = (): Refusal => tooLarge(`it nests more than ${LIMITS.nesting} levels deep`);
