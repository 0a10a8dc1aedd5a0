/** Runs the corpus in plain Node. `node corpus/run.js NAME...` runs the calls whose names contain a NAME. */
import * as broadside from '../dist/node/index.js';
import { report } from './report.js';

const isMet = await report(broadside, `in Node ${process.versions.node}`, process.argv.slice(2), console.log);
process.exitCode = isMet ? 0 : 1;
