/** Stored arrays: `npm run bench:store -- [--js-only] [--large]`. The stores go in the system's temporary folder. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { useBuild } from './lib/build.js';

const { values: flags } = parseArgs({
  options: { 'js-only': { type: 'boolean' }, large: { type: 'boolean' } },
});
useBuild();
const folder = mkdtempSync(join(tmpdir(), 'broadside-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const { measure } = await import(flags.large ? './store/large.js' : './store/speed.js');
await measure(folder, flags['js-only']);
console.log(`\nIn ${Math.round(performance.now() / 1000)} s.`);
