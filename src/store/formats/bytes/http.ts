/** zarrita's `FetchStore`, with a limit on silence, and a few more tries after a passing failure. */
import { BroadsideError, StoreError } from '../../../errors.js';
import { corrupt, messageOf, outsideRoots } from '../failures.js';
import type { AccessOptions, ByteStore, ReadOptions, StoredFile } from './byte-store.js';

/** Milliseconds before each further try. */
const PAUSES = [100, 500];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
const NOT_FOUND = 404;
const PAST_THE_END = 416;
/** The most bytes that are fetched only to reach a range. */
const MAX_SKIPPED = 256 << 20;

/** Without the password and the query, which may hold a signature. */
const nameOf = ({ origin, pathname }: URL): string => origin + pathname.replace(/\/$/, '');

export function openHttp(given: URL, inside: string, access: AccessOptions): ByteStore {
  const url = new URL(given);
  if (inside)
    url.pathname = [url.pathname.replace(/\/$/, ''), ...inside.split('/').map(encodeURIComponent)].join('/');
  const name = nameOf(url);
  return {
    name,
    identity: name,
    address: url.href,
    async get(key, options = {}) {
      if (access.allows?.(nameOf(new URL(`${name}/${key}`))) === false) throw outsideRoots('it');
      for (let tries = 0; ; tries++) {
        try {
          return await request(url, key, options, access);
        } catch (error) {
          options.signal?.throwIfAborted();
          const isPassing = !(error instanceof BroadsideError) || PASSING_STATUSES.includes(statusOf(error));
          if (!isPassing || tries === PAUSES.length) throw asHttpError(error);
          await new Promise((resolve) => setTimeout(resolve, PAUSES[tries]));
        }
      }
    },
  };
}

export function openHttpFile(url: URL, access: AccessOptions): StoredFile {
  const folder = new URL(url);
  const slash = url.pathname.lastIndexOf('/');
  folder.pathname = url.pathname.slice(0, slash + 1);
  // With `./`, a colon in the name is not taken for a scheme's.
  const key = `./${url.pathname.slice(slash + 1)}`;
  return { store: openHttp(folder, '', access), key, name: nameOf(url), address: url.href };
}

/** Of the response that caused an error, or 0. */
export const statusOf = (error: unknown): number =>
  (error as { cause?: { status?: number } }).cause?.status ?? 0;

function asHttpError(error: unknown): BroadsideError {
  if (error instanceof BroadsideError) return error;
  const { cause } = error as Error;
  return new StoreError('HTTP_ERROR', messageOf(cause ?? error) || messageOf(error), { cause: error });
}

async function request(
  url: URL,
  key: string,
  { range, signal, limit = Infinity }: ReadOptions,
  { timeout, allows }: AccessOptions,
): Promise<Uint8Array | undefined> {
  const { FetchStore } = await import('zarrita');
  const stop = new AbortController();
  const abort = (): void => stop.abort(signal!.reason);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const heard = (): void => {
    clearTimeout(timer);
    const silence = (): void =>
      stop.abort(new StoreError('TIMEOUT', `the server was silent for ${timeout} ms`));
    timer = setTimeout(silence, timeout);
  };
  const watchedFetch = async (asked: Request): Promise<Response> => {
    heard();
    if (url.username) asked.headers.set('Authorization', basicAuthorization(url));
    // A redirect could lead a worker away from its roots.
    const response = await fetch(asked, { signal: stop.signal, redirect: allows ? 'manual' : 'follow' });
    const { status, statusText, headers, body } = response;
    if (status === NOT_FOUND) return new Response(null, { status });
    if (status === PAST_THE_END && range) return new Response(null, { status: 206 });
    if (status !== 200 && status !== 206)
      throw new StoreError('HTTP_ERROR', `the server answered ${status} ${statusText}`.trim(), {
        cause: { status },
      });
    const part = status === 200 ? partAskedFor(asked) : undefined;
    let received = 0;
    const watcher = new TransformStream<Uint8Array, Uint8Array>({
      transform(piece, controller) {
        heard();
        if ((received += piece.length) > limit && !range) throw corrupt(`it has more than ${limit} bytes`);
        if (!part) return controller.enqueue(piece);
        const at = (position: number): number => Math.max(0, position - (received - piece.length));
        controller.enqueue(piece.subarray(at(part.start), at(part.end)));
        if (received >= part.end) controller.terminate();
      },
    });
    return new Response(body?.pipeThrough(watcher), { status: part ? 206 : status, headers });
  };
  signal?.throwIfAborted();
  signal?.addEventListener('abort', abort);
  try {
    const store = new FetchStore(`${nameOf(url)}/${url.search}`, { fetch: watchedFetch });
    return await (range ? store.getRange(`/${key}`, range) : store.get(`/${key}`));
  } catch (error) {
    throw stop.signal.aborted ? stop.signal.reason : error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    // Lets go of a body that nobody read.
    stop.abort();
  }
}

/** For a server that ignores `Range`, as Python's http.server does. The part is then cut from the whole file. */
function partAskedFor({ headers }: Request): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d+)-(\d+)$/.exec(headers.get('Range') ?? '') ?? [];
  if (first === undefined) return undefined;
  if (Number(first) <= MAX_SKIPPED) return { start: Number(first), end: Number(last) + 1 };
  throw new StoreError('HTTP_ERROR', 'the server ignores Range requests, which a file this large needs');
}

const basicAuthorization = ({ username, password }: URL): string =>
  `Basic ${btoa(`${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))))}`;
