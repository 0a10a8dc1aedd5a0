import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'broadside-formats-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

interface ServerOptions {
  readonly ranges?: boolean;
  /** Returns something if it has dealt with the request. */
  readonly intercept?: (request: IncomingMessage, response: ServerResponse) => unknown;
}

/** Serves `folder` until the test ends, and gives its URL. */
export async function serve(
  folder: string,
  { ranges = true, intercept }: ServerOptions = {},
): Promise<string> {
  const server = createServer((request, response) => {
    if (intercept?.(request, response)) return;
    let bytes: Buffer;
    try {
      bytes = readFileSync(join(folder, decodeURIComponent(request.url!.split('?')[0])));
    } catch {
      return response.writeHead(404).end();
    }
    const [, first, last] = (ranges && /bytes=(\d+)-(\d+)/.exec(request.headers.range ?? '')) || [];
    if (first) bytes = bytes.subarray(+first, +last + 1);
    response
      .writeHead(!first ? 200 : bytes.length ? 206 : 416, { 'Content-Length': bytes.length })
      .end(bytes);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
