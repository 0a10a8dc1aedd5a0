/** Brings package.json into line with entries.js. */
import { readFileSync, writeFileSync } from 'node:fs';
import { manifestFields } from './entries.js';

const manifest = { ...JSON.parse(readFileSync('package.json', 'utf8')), ...manifestFields() };
writeFileSync('package.json', `${JSON.stringify(manifest, null, 2)}\n`);
