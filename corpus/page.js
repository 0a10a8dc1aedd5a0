/** What the bundlers build. */
import * as broadside from '../dist/browser/index.js';
import { report } from './report.js';

globalThis.runCorpus = async (place, filters) => {
  const lines = [];
  return { isMet: await report(broadside, place, filters, (line) => lines.push(line)), lines };
};
