import { writeFileSync } from 'node:fs';
import { assemble } from './assemble.ts';

writeFileSync(
  new URL('../../src/store/formats/codecs/blosc/binary.ts', import.meta.url),
  `/** Written by \`npm run build:blosc\`, from scripts/blosc/. */\nexport const BINARY =\n  '${await assemble()}';\n`,
);
