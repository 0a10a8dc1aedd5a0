/** Measurements that need a process in which nothing has run. Prints JSON: `fresh-process.js NAME [ARGUMENT]`. */
import { setImmediate } from 'node:timers/promises';
import { useBuild } from '../lib/build.js';
import { summarise } from '../lib/statistics.js';
import { THREADS } from '../lib/timing.js';

useBuild();
const { assign, createRuntime, fill, lazy, sum } = await import('broadside');

const AUTO_MS = 1500;

function timed(fn) {
  const start = performance.now();
  fn();
  return performance.now() - start;
}

const measurements = {
  async start(native) {
    const start = performance.now();
    const rt = await createRuntime({ threads: THREADS, ...(native && { native: true }) });
    const runtime = performance.now() - start;
    const x = rt.linspace(0, 1, 1024);
    const out = rt.zeros(x.shape);
    const kernels = [
      (x) => 2 * x + 1,
      (x) => Math.sqrt(x * x + 1),
      (x) => Math.sin(x) * Math.exp(-x * x),
      (x) => (x > 0.5 ? x - 1 : x / 3),
      (x) => Math.log(1 + x) * 3,
      (x) => Math.min(Math.max(x, 0.25), 0.75),
    ];
    const [first, ...later] = kernels.map((fn) => {
      const ms = timed(() => assign(out, fn, x));
      if (!(Math.abs(out.get(700) - fn(x.get(700))) < 1e-14)) throw new Error(`${fn} is wrong.`);
      return ms;
    });
    return { runtime, first, later };
  },

  /** The time of each call, from the second, while a hot kernel is built in the background and swapped in. */
  async auto() {
    const rt = await createRuntime({ threads: THREADS, native: 'auto' });
    const x = rt.linspace(0, 1, 2 ** 13);
    const out = rt.zeros(x.shape);
    const call = () => assign(out, (x) => Math.sin(x) * Math.exp(-x * x), x);
    const calls = [];
    call();
    for (const end = performance.now() + AUTO_MS; performance.now() < end; await setImmediate())
      for (let i = 0; i < 10; i++) calls.push(timed(call));
    const [early, late] = [calls.slice(200, 400), calls.slice(-200)].map((some) => summarise(some).median);
    return { longest: calls.reduce((a, b) => Math.max(a, b)), early, late };
  },

  /** How much a nested expression, stored and then summed, adds. The heap keeps its pages, so a temporary would show. */
  async memory(size) {
    const rt = await createRuntime({ threads: THREADS });
    const arrays = (n) => [2, 3, 0].map((value) => fill(rt.zeros([n]), value));
    const evaluate = (x, y, out) => {
      const expression = lazy(
        (a, b) => a * b + 1,
        lazy((x, y) => x + y, x, y),
        lazy((x) => x * x, x),
      );
      assign(out, (value) => value / 3, expression);
      if (sum(expression) !== 21 * x.size || out.get(x.size - 1) !== 7)
        throw new Error('The answer is wrong.');
    };
    // The compiler's own memory is not the expression's, so it has run before, on every thread.
    const small = arrays(2 ** 16);
    for (let call = 0; call < 20; call++) evaluate(...small);
    const operands = arrays(Number(size));
    const usage = () => ({
      heap: operands[0].data.buffer.byteLength,
      resident: process.memoryUsage.rss(),
    });
    const before = usage();
    evaluate(...operands);
    const after = usage();
    return { heap: after.heap - before.heap, resident: after.resident - before.resident };
  },
};

console.log(JSON.stringify(await measurements[process.argv[2]](process.argv[3])));
