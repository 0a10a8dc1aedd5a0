import { runCases } from './cases.ts';

void runCases().then((results) => postMessage(results));
