/** A peer's session in a process or page of its own, which is replaced after any failure. */
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { BENCH } from '../lib/build.js';
import { REPLY_MARK } from '../lib/session.js';
import { THREADS } from '../lib/timing.js';
import { PEERS } from './peers.js';
import { NODE, findPython, nativeEnvironment } from './setup.js';

const TIMEOUT_MS = 30_000;

/** Peers size their pools by this figure. */
const limitCores = (value) => Object.defineProperty(navigator, 'hardwareConcurrency', { value });

function openProcess(peer, dtype) {
  const limit = `data:text/javascript,${encodeURIComponent(`(${limitCores})(${THREADS})`)}`;
  const child = PEERS[peer].compiled
    ? spawn(findPython(peer), [join(BENCH, 'native/driver.py'), peer], {
        env: nativeEnvironment(dtype),
      })
    : spawn(NODE, ['--expose-gc', '--import', limit, join(BENCH, 'compare/node-session.js'), peer]);
  let [pending, complaints] = [undefined, ''];
  const fail = (cause) =>
    pending?.reject(new Error(`${/^\w*Error.*/m.exec(complaints) ?? `Its process ended (${cause})`}`));
  child.stderr.on('data', (text) => (complaints += text));
  child.on('error', fail).on('close', (code, signal) => fail(signal ?? code));
  child.stdin.on('error', fail);
  createInterface({ input: child.stdout }).on('line', (line) => {
    if (!line.startsWith(REPLY_MARK)) return;
    const { value, error } = JSON.parse(line.slice(REPLY_MARK.length));
    if (error) pending.reject(new Error(error));
    else pending.resolve(value);
  });
  return {
    send: (request) =>
      new Promise((resolve, reject) => {
        pending = { resolve, reject };
        child.stdin.write(`${JSON.stringify(request)}\n`);
      }),
    close: () => child.kill('SIGKILL'),
  };
}

async function openPage(peer, browser) {
  const page = await browser.open();
  await page.evaluate(`(${limitCores})(${THREADS}) && null`);
  await page.evaluate(async (peer) => {
    const { createSession } = await import('/lib/session.js');
    globalThis.session = createSession(() => import(`/peers/${peer}.js`));
  }, peer);
  // Straight to the protocol, since Playwright's own evaluation costs a millisecond or more a call.
  const protocol = await page.context().newCDPSession(page);
  return {
    async send([method, ...args]) {
      const expression = `session.${method}(...${JSON.stringify(args)}).then(JSON.stringify)`;
      const { result, exceptionDetails } = await protocol.send('Runtime.evaluate', {
        expression,
        awaitPromise: true,
      });
      if (exceptionDetails) throw new Error(result.description ?? result.value);
      return result.value && JSON.parse(result.value);
    },
    close: () => page.close(),
  };
}

export class Remote {
  #open;
  #channel;
  #cannotStart;
  /** What a peer says of its tools. */
  version;

  /** In a page of `browser` if there is one, else in a process. */
  constructor(peer, dtype, browser) {
    this.#open = () => (browser ? openPage(peer, browser) : openProcess(peer, dtype));
  }

  async start() {
    if (this.#cannotStart) throw this.#cannotStart;
    if (this.#channel) return;
    try {
      this.#channel = await this.#open();
      this.version = await this.call('start');
    } catch (error) {
      throw (this.#cannotStart = error);
    }
  }

  async call(...request) {
    let timer;
    const late = new Promise((_, reject) => {
      timer = setTimeout(reject, TIMEOUT_MS, new Error(`It gave no answer in ${TIMEOUT_MS / 1000} s`));
    });
    try {
      return await Promise.race([this.#channel.send(request), late]);
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  async close() {
    const channel = this.#channel;
    this.#channel = undefined;
    await channel?.close();
  }
}
