/** The process of one JavaScript peer: `node-session.js PEER`. Requests and replies are lines of JSON. */
import { createInterface } from 'node:readline';
import { useBuild } from '../lib/build.js';
import { REPLY_MARK, createSession } from '../lib/session.js';
import { PEERS } from './peers.js';

const peer = process.argv[2];
if (PEERS[peer].ours) useBuild();
const session = createSession(() => import(`../peers/${peer}.js`));

for await (const line of createInterface({ input: process.stdin })) {
  const [method, ...args] = JSON.parse(line);
  const reply = await session[method](...args).then(
    (value) => ({ value }),
    (error) => ({ error: String(error) }),
  );
  console.log(REPLY_MARK + JSON.stringify(reply));
}
process.exit();
