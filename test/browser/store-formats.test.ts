import { expect, test } from 'vitest';
import { createRuntime } from '../../src/index.js';
import { createZarrStore, openZarrStore } from '../../src/store/formats/index.js';
import { readWhole, writeWhole } from '../store/formats/whole.js';

test('a page writes and reads every compressor, and notices a damaged chunk', async () => {
  const rt = await createRuntime({ threads: 2 });
  for (const compressor of ['blosc', 'zstd', 'gzip', 'zlib', null] as const) {
    const map = new Map<string, Uint8Array>();
    await writeWhole(await createZarrStore(map, { shape: 1000, chunks: 300, compressor }), rt.arange(1000));
    const store = await openZarrStore(map);
    expect((await readWhole(rt, store)).toArray()).toEqual(Array.from({ length: 1000 }, (_, i) => i));
    map.set('/2', map.get('/2')!.slice(0, -5));
    await expect(readWhole(rt, store)).rejects.toMatchObject({ code: 'CORRUPT_CHUNK' });
  }
  await rt.close();
});
