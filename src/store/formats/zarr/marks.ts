/** The mark of an unfinished output: a key beside the metadata, which other readers ignore and a person can see. */
import type { ByteStore } from '../bytes/byte-store.js';
import { statusOf } from '../bytes/http.js';

export const MARK_KEY = 'broadside-unfinished';

const TEXTS = {
  /** No job has ever finished on the array, so it holds nothing that anyone could want. */
  new: 'A job began to write this new array, and has not finished.\n',
  changed: 'A job began to change this array, and has not finished.\n',
};

export type Mark = keyof typeof TEXTS;

/** What some servers answer for a key that is not there, to a client that may not list them. */
export const FORBIDDEN = 403;

/** The part of an array that a job writes, if that is all of it. */
export const ALL = 'all';

/** After its first line, a mark has one for each part that is unfinished. */
async function readParts(bytes: ByteStore): Promise<{ mark?: Mark; parts: string[] }> {
  const stored = await bytes.get(MARK_KEY).catch((error: unknown) => {
    if (statusOf(error) !== FORBIDDEN) throw error;
  });
  const text = stored ? new TextDecoder().decode(stored.slice()) : '';
  const mark = (['new', 'changed'] as const).find((mark) => text.startsWith(TEXTS[mark]));
  return { mark, parts: mark ? text.slice(TEXTS[mark].length).split('\n').filter(Boolean) : [] };
}

export const readMark = async (bytes: ByteStore): Promise<Mark | undefined> => (await readParts(bytes)).mark;

export async function setMark(bytes: ByteStore, mark: Mark, parts = [ALL]): Promise<void> {
  await bytes.set!(MARK_KEY, new TextEncoder().encode(`${TEXTS[mark]}${parts.join('\n')}\n`));
}

const changing = /* @__PURE__ */ new Map<string, Promise<void>>();

/** One change at a time for each array, since it reads the mark and then writes it. */
function change(bytes: ByteStore, apply: (parts: string[]) => Promise<void>): Promise<void> {
  const { identity } = bytes;
  const run = async (): Promise<void> => apply((await readParts(bytes)).parts);
  const done: Promise<void> = (changing.get(identity)?.then(run, run) ?? run()).finally(() => {
    if (changing.get(identity) === done) changing.delete(identity);
  });
  changing.set(identity, done);
  return done;
}

export const markPart = (bytes: ByteStore, mark: Mark, part: string): Promise<void> =>
  change(bytes, (parts) => setMark(bytes, mark, [...new Set([...parts, part])]));

/** A job that writes another part says nothing of what an earlier one has left unfinished. */
export const unmarkPart = (bytes: ByteStore, part: string): Promise<void> =>
  change(bytes, (parts) => {
    const left = part === ALL ? [] : parts.filter((other) => other !== part);
    return left.length > 0 ? setMark(bytes, 'changed', left) : clearMark(bytes);
  });

export async function clearMark(bytes: ByteStore): Promise<void> {
  await bytes.tidy?.();
  await (bytes.delete ? bytes.delete(MARK_KEY) : bytes.set!(MARK_KEY, new Uint8Array()));
}
