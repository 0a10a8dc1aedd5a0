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

export async function readMark(bytes: ByteStore): Promise<Mark | undefined> {
  const stored = await bytes.get(MARK_KEY).catch((error: unknown) => {
    if (statusOf(error) !== FORBIDDEN) throw error;
  });
  const text = stored && new TextDecoder().decode(stored.slice());
  return (['new', 'changed'] as const).find((mark) => TEXTS[mark] === text);
}

export async function setMark(bytes: ByteStore, mark: Mark): Promise<void> {
  await bytes.set!(MARK_KEY, new TextEncoder().encode(TEXTS[mark]));
}

export async function clearMark(bytes: ByteStore): Promise<void> {
  await bytes.tidy?.();
  await (bytes.delete ? bytes.delete(MARK_KEY) : bytes.set!(MARK_KEY, new Uint8Array()));
}
