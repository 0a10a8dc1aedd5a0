/**
 * An HTTP server on loopback, in a 512 MiB heap, answers requests 50 at a time. Each makes two arrays of 8 MB and frees
 * neither, and a tenth are aborted. No answer may be wrong, and resident memory must be flat over the second half.
 *
 *   npm run soak [-- --requests 20000 --minutes 30]
 */
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { parseArgs } from 'node:util';
import { createRuntime, index, map, sum } from 'broadside';

const MiB = 2 ** 20;
const LENGTH = 1e6;
const AT_A_TIME = 50;
/** How far the median of the last quarter may lie above that of the third. */
const ALLOWED_RISE = 0.05;

const { values } = parseArgs({
  options: { requests: { type: 'string', default: '20000' }, minutes: { type: 'string', default: '30' } },
});
const [requests, minutes] = [Number(values.requests), Number(values.minutes)];
if (!(Number.isInteger(requests) && requests >= 4 * AT_A_TIME && minutes > 0)) {
  console.error(`--requests is a whole number from ${4 * AT_A_TIME}, and --minutes a positive number.`);
  process.exit(2);
}

const rt = await createRuntime({ maxMemory: 512 * MiB });
const counts = { started: 0, right: 0, abortedByClient: 0, abortedInServer: 0 };
const problems = [];
const resident = [];

setTimeout(() => {
  console.error(`soak: not done after ${minutes} minutes`, counts);
  process.exit(1);
}, minutes * 60_000).unref();

/** The sum of 2 (i + k) + 1. The inner array is in use until the outer is made, so 50 requests want 800 MB. */
async function answer(k, signal) {
  const x = await map.async((i, k) => i + k, index([LENGTH], 0), k, { signal });
  const y = await map.async((v) => 2 * v + 1, x, { signal });
  return sum.async(y, { signal });
}
const expected = (k) => LENGTH * (LENGTH + 2 * k);

const server = createServer((request, response) => {
  const controller = new AbortController();
  response.on('close', () => controller.abort());
  response.flushHeaders();
  answer(Number(request.url.slice(1)), controller.signal).then(
    (total) => response.end(String(total)),
    (error) => {
      if (error === controller.signal.reason) counts.abortedInServer++;
      else problems.push(String(error));
      response.end();
    },
  );
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const agent = new Agent({ keepAlive: true });

let latestMs = 0;

async function ask(k) {
  const started = performance.now();
  const request = get({ host: '127.0.0.1', port: server.address().port, path: `/${k}`, agent });
  const [response] = await once(request, 'response');
  if (k % 10 === 9) {
    // At different points of the work.
    await new Promise((resolve) => setTimeout(resolve, (latestMs * (k % 70)) / 80));
    request.destroy();
    return void counts.abortedByClient++;
  }
  const text = (await response.toArray()).join('');
  latestMs = performance.now() - started;
  if (text === String(expected(k))) counts.right++;
  else problems.push(`Request ${k} got "${text}", and not ${expected(k)}.`);
}

await Promise.all(
  Array.from({ length: AT_A_TIME }, async () => {
    while (counts.started < requests) {
      await ask(counts.started++);
      resident.push(process.memoryUsage.rss() / MiB);
    }
  }),
);
agent.destroy();
server.close();
await rt.close();

const quarters = [0, 1, 2, 3].map((quarter) => {
  const part = resident.slice((quarter * requests) / 4, ((quarter + 1) * requests) / 4);
  return Math.round(part.sort((a, b) => a - b)[part.length >> 1]);
});
if (quarters[3] > quarters[2] * (1 + ALLOWED_RISE)) problems.push('Resident memory is still rising.');
if (counts.abortedInServer === 0) problems.push('No abort reached a job.');

for (const problem of problems.slice(0, 10)) console.log(problem);
console.log(counts, `\nResident MiB, the median of each quarter: ${quarters.join(', ')}`);
console.log(`soak: ${problems.length} problems in ${Math.round(performance.now() / 1000)} s`);
process.exit(problems.length > 0 ? 1 : 0);
