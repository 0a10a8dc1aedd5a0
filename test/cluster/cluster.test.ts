/** What needs no Redis. `npm run check:cluster` has the rest. */
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { parseCommand } from '../../src/cluster/command/arguments.js';
import { connect } from '../../src/cluster/index.js';
import { RELEASE } from '../../src/cluster/protocol.js';
import { Passes } from '../../src/cluster/worker/passes.js';
import { resolveRoot, underAnyOf } from '../../src/cluster/worker/roots.js';
import { MemoryError } from '../../src/index.js';
import { createZarrStore, reopenStore } from '../../src/store/formats/index.js';
import { scratchFolder, serve } from '../store/formats/support.js';

test("the release that workers compare is package.json's", () =>
  expect(RELEASE).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version));

test('the command line is read', () => {
  const args = 'worker --root a --root b --threads 3 --max-memory 1.5GiB --stall 2'.split(' ');
  expect(parseCommand(args, { BROADSIDE_REDIS: 'the URL' })).toEqual({
    url: 'the URL',
    roots: ['a', 'b'],
    threads: 3,
    maxMemory: 1.5 * 2 ** 30,
    stallMs: 2000,
  });
  const bytesOf = (size: string) => parseCommand(['worker', 'u', '--root=a', `--max-memory=${size}`], {});
  expect(['300MB', '256m', '70000000'].map(bytesOf)).toMatchObject(
    [3e8, 2 ** 28, 7e7].map((maxMemory) => ({ maxMemory })),
  );
  expect(parseCommand(['worker', '-h'], {})).toBe('help');
});

test.each([
  ['URL', /only command/],
  ['worker --root a', /URL of Redis/],
  ['worker URL', /--root DIR/],
  ['worker x URL --root a', /one URL/],
  ['worker URL --root', /--root/],
  ['worker --URL', /Unknown option/],
  ['worker URL --root a --threads URL', /--threads/],
  ['worker URL --root a --max-memory lots', /--max-memory/],
  ['worker URL --root a --stall 0', /--stall/],
])('broadside %s is refused, with no password in the message', (line, message) => {
  const parse = () => parseCommand(line.replaceAll('URL', 'redis://:secret@host').split(' '), {});
  expect(parse).toThrow(message);
  expect(parse).not.toThrow(/secret/);
});

test.each([
  'host:6379',
  'http://:secret@host',
  'redis://me:12/secret@host',
  'redis://:se#secret@host',
  undefined,
])('the URL %s is refused, and not quoted', async (url) => {
  const error = await connect(url as string).catch((error: unknown) => error);
  expect(error).toMatchObject({ code: 'BAD_URL' });
  expect(inspect(error)).not.toMatch(/secret/);
});

test('a root holds what is under it, with links followed', async () => {
  const folder = scratchFolder();
  const at = (path: string) => join(folder, path);
  mkdirSync(at('data'));
  symlinkSync(at('data'), at('mount'));
  symlinkSync(at('data2'), at('data/link'));
  const inside = (await createZarrStore(at('data/x'), { shape: 1 })).location!;
  await createZarrStore(at('data2/x'), { shape: 1 });
  const url = await serve(folder);
  const allows = underAnyOf([at('mount'), `${url}/data`].map(resolveRoot));
  const reopen = (address: string) => reopenStore({ ...inside, address }, allows);
  for (const address of [at('data/x'), at('mount/x'), `${url}/data/x`])
    expect((await reopen(address)).shape).toEqual([1]);
  const outside = ['data2/x', 'data/../data2/x'].flatMap((path) => [`${folder}/${path}`, `${url}/${path}`]);
  for (const address of [...outside, at('data/link/x'), `${url}/data/..%2fdata2/x`])
    await expect(reopen(address)).rejects.toMatchObject({ code: 'OUTSIDE_ROOTS' });
  expect(() => resolveRoot(at('missing'))).toThrow(/does not exist/);
});

test.each([1, 2])('with room for %i passes, the tasks of four all run', async (room) => {
  let open = 0;
  const passes = new Passes(async (id) => {
    if (open === room || id === 'huge') throw new MemoryError('OUT_OF_MEMORY', id);
    open++;
    const run = () => new Promise<Uint8Array>((resolve) => setTimeout(resolve, 2, Buffer.from(id)));
    return { capacity: 1, run, close: async () => void open-- };
  });
  const run = (id: string) => passes.use(id, (runner) => runner.run({} as never)).then(String);
  expect((await Promise.all([...'abbcadca'].map(run))).join('')).toBe('abbcadca');
  await expect(run('huge')).rejects.toThrow(MemoryError);
});
