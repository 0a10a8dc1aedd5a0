/** What is asked of the device, and what happens when it fails. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as B from 'broadside';
import { assign, copy, fill, index, lazy, map, whole } from 'broadside';
import { createGpu, GpuError } from 'broadside/gpu';
import { onGpu, range, rejection, rt, watchedGpu } from './devices.js';

const { gpu, device, counts } = await watchedGpu();
const { array, zeros, values } = onGpu(gpu);

afterEach(() => void vi.restoreAllMocks());

async function countsOf(action) {
  const before = { ...counts };
  await action();
  return Object.fromEntries(Object.keys(counts).map((name) => [name, counts[name] - before[name]]));
}

describe('a warm call makes no pipeline or buffer, and reads nothing back', async () => {
  const [x, y, rows, row] = await Promise.all([[5000], [5000], [9000, 2], [2]].map((shape) => zeros(shape)));
  const rng = rt.rng(1);
  const record = () => rt.plan(() => (assign(x, (v) => v + 1, y), assign(y, (n) => n.at(1), B.neighbors(x))));
  let plan;

  test.each(
    Object.entries({
      'with new numbers': (k) => assign.async(y, (v, i, k) => v * k + i, x, index(5000), k),
      'with the arrays swapped': (k) => assign.async(k > 1 ? x : y, (v) => -v, k > 1 ? y : x),
      'shifted in place': () => copy.async(x.view('1:'), x.view(':-1')),
      'into a new array that is disposed': async () => (await map.async((v) => v * v, x)).dispose(),
      'of a reduction into out': () => B.max.async(rows, { axis: 0, out: row }),
      'with random numbers': () => copy.async(x, rng.uniform(5000)),
      'of 300 rounds of a plan': () => (plan ??= record()).runAsync({ repeat: 300 }),
    }),
  )('%s', async (_, call) => {
    expect((await countsOf(() => call(1))).pipelines).toBeGreaterThan(0);
    const { submits, ...others } = await countsOf(async () => (await call(2), await call(0.5)));
    expect(others).toEqual({ pipelines: 0, buffers: 0, reads: 0 });
    expect(submits).toBeLessThanOrEqual(20);
  });
});

describe('neighbouring threads read neighbouring addresses', () => {
  /** Runs `call` with shaders that write, over each word of their last page that they read, the number of the thread. */
  async function readersIn(call) {
    const probe = await watchedGpu();
    const [module, layout] = ['createShaderModule', 'createBindGroupLayout'].map((name) =>
      probe.device[name].bind(probe.device),
    );
    const noting = (code) =>
      code
        .replaceAll('<storage, read>', '<storage, read_write>')
        .replace(/return (page1\[.*?\]);/, '$1 = reader; return 0u;')
        .replace('let isStopped', 'reader = thread; let isStopped') + '\nvar<private> reader: u32;';
    probe.device.createShaderModule = ({ code }) => module({ code: noting(code) });
    probe.device.createBindGroupLayout = ({ entries }) =>
      layout({
        entries: entries.map((entry, i) => (i > 0 ? { ...entry, buffer: { type: 'storage' } } : entry)),
      });
    const source = await probe.gpu.zeros([100, 256], 'int32');
    await call(source, probe.gpu);
    return { readers: (await source.view(0, ':32').read()).toArray(), code: probe.shaders[0] };
  }

  test('of a transposed view', async () => {
    const { readers } = await readersIn(async (a, gpu) =>
      copy.async((await gpu.zeros(a.shape, 'int32')).transpose(), a.transpose()),
    );
    expect(readers).toEqual(range(32));
  });

  test.each([[0], [1], [[0, 1]]])(
    'in a reduction along %j, which combines in workgroup memory',
    async (axis) => {
      const { readers, code } = await readersIn((a) => B.any.async(a, { axis }));
      expect(readers).toEqual(range(32));
      expect(code).toMatch(/var<workgroup> [^]*workgroupBarrier/);
    },
  );
});

test("an array's buffer serves a renderer on the page's device, with no copy", async () => {
  const stars = await array(
    [
      { mass: 1, kind: -2 },
      { mass: 3, kind: 4 },
    ],
    B.struct({ mass: 'float32', kind: 'int8' }),
  );
  const { buffer } = stars;
  await assign.async(stars, (s) => ({ mass: s.mass / 2, kind: s.kind * 50 }), stars);
  expect([gpu.device === device, stars.buffer === buffer, stars.field('kind').byteOffset]).toEqual([
    true,
    true,
    8,
  ]);
  expect(buffer.usage & GPUBufferUsage.VERTEX).toBeTruthy();
  const mapped = device.createBuffer({ size: 16, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffer, 0, mapped, 0, 16);
  device.queue.submit([encoder.finish()]);
  await mapped.mapAsync(GPUMapMode.READ);
  const bytes = mapped.getMappedRange();
  expect([...new Float32Array(bytes, 0, 2), ...new Int32Array(bytes, 8, 2)]).toEqual([0.5, 1.5, -100, -56]);
});

test('upload, write and read take the elements as they are at the call', async () => {
  const source = rt.array(
    [
      [1, 2],
      [3, 4],
    ],
    { dtype: 'uint8' },
  );
  const pending = gpu.upload(source.transpose());
  fill(source, 9);
  const a = await pending;
  const data = Float32Array.of(7, 8);
  const [before, written, after] = [a.read(), a.view(0).write(data), a.read()];
  data.fill(0);
  const last = fill.async(a, 0);
  a.dispose();
  await Promise.all([written, last]);
  expect([(await before).toArray(), (await after).toArray()]).toEqual([
    [
      [1, 3],
      [2, 4],
    ],
    [
      [7, 8],
      [2, 4],
    ],
  ]);
});

test('a view is read as it is at the call, and a buffer that is used again starts as zeros', async () => {
  const a = await array([1, 2, 3]);
  const [odd] = [a.view('::2').read(), fill.async(a, 5)];
  expect((await odd).toArray()).toEqual([1, 3]);
  a.dispose();
  expect(await values(await zeros([3]))).toEqual([0, 0, 0]);
});

test('a scope frees the arrays that it does not return', async () => {
  let dropped;
  const kept = await rt.scope.async(async () => {
    dropped = await array([1, 2]);
    return (await map.async((v) => v + 1, dropped)).view('1:');
  });
  expect([dropped.disposed, await values(kept)]).toEqual([true, [3]]);
});

describe('it refuses, and says what to do,', async () => {
  const x = await array([1, 2, 3]);
  const other = await (await watchedGpu()).gpu.zeros([3]);
  const inMemory = rt.array([1, 2, 3], { dtype: 'float32' });
  const gone = await zeros([3]);
  gone.dispose();
  const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));

  test.each([
    ['float64', () => gpu.upload(rt.zeros([2])), 'NOT_ON_GPU', /astype\('float32'\)/],
    ['a Float64Array', () => x.write(new Float64Array(3)), 'NOT_ON_GPU', /float32/],
    ['a 64-bit field', () => gpu.zeros([2], B.struct({ id: 'uint64' })), 'NOT_ON_GPU', /`id` as 'uint32'/],
    ['a plain array', () => gpu.upload([1, 2]), 'NOT_AN_ARRAY', /rt\.array/],
    ['an upload of its own array', () => gpu.upload(x), 'WRONG_PLACE', /copy\.async/],
    ['toArray', async () => x.toArray(), 'WRONG_PLACE', /`toArray`.*read\(\)/],
    ['data', async () => x.data, 'WRONG_PLACE', /`data`.*read\(\)/],
    ['sort', () => B.sort.async(x), 'NOT_ON_GPU', /^sort does not run on the GPU/],
    ['cumsum', () => B.cumsum.async(x), 'NOT_ON_GPU', /^cumsum .*read\(\)/],
    ['median', () => B.median.async(x), 'NOT_ON_GPU', /^median/],
    ['a blocking call', async () => B.sum(x), 'NEEDS_ASYNC', /await sum\.async/],
    ['a blocking run', async () => rt.plan(() => fill(x, 0)).run(), 'NEEDS_ASYNC', /runAsync/],
    ['a plain result in a plan', async () => rt.plan(() => B.sum(x)), 'NOT_IN_PLAN', /`out`/],
    [
      'a flag in memory',
      () => rt.plan(() => fill(x, 0)).runAsync({ until: rt.array(true) }),
      'WRONG_PLACE',
      /until/,
    ],
    ['an operand in memory', () => assign.async(x, (v) => v, inMemory), 'WRONG_PLACE', /gpu\.upload/],
    ['an output in memory', () => copy.async(inMemory, x), 'WRONG_PLACE', /read\(\)/],
    ['a typed array', () => copy.async(x, new Float32Array(3)), 'WRONG_PLACE', /gpu\.upload/],
    [
      'an outer array in memory',
      () => assign.async(x, (i) => inMemory[i], index(3)),
      'WRONG_PLACE',
      /^An outer array is in memory/,
    ],
    ['an outer array on the GPU', () => assign.async(x, (i) => 2 * x[i], index(3)), 'WRONG_PLACE', /whole\(/],
    ["another GPU's array", () => copy.async(x, other), 'WRONG_PLACE', /another/],
    ['a disposed array', () => copy.async(x, gone), 'DISPOSED', /disposed/],
    ['a wrong shape', () => copy.async(x.view('1:'), x), 'NO_BROADCAST', /\[3\]/],
    ['recursion', () => assign.async(x, (v) => fibonacci(v), x), 'NOT_ON_GPU', /recursion/],
    [
      'much scratch',
      () => assign.async(x, (v) => new Int32Array(2000 * v).fill(1)[v], x),
      'SCRATCH_FULL',
      /4096 bytes/,
    ],
    ['what is no device', () => createGpu(rt, { device: {} }), 'BAD_OPTION', /requestDevice/],
    ['what is no runtime', () => createGpu({ device }), 'BAD_VALUE', /createRuntime/],
  ])('%s', async (_, call, code, message) => {
    const error = await rejection(call());
    expect(error).toBeInstanceOf(B.BroadsideError);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(await values(x)).toEqual([1, 2, 3]);
  });
});

describe('failures are typed, and leave nothing pending:', () => {
  test('no adapter, or no WebGPU', async () => {
    vi.spyOn(navigator.gpu, 'requestAdapter').mockResolvedValue(null);
    expect(await rejection(createGpu(rt))).toMatchObject({ name: 'GpuError', code: 'NO_ADAPTER' });
    vi.spyOn(navigator, 'gpu', 'get').mockReturnValue(undefined);
    expect(await rejection(createGpu(rt))).toMatchObject({ name: 'GpuError', code: 'NO_ADAPTER' });
  });

  test.each([
    ['a lost device', 'DEVICE_LOST', ({ device }) => device.destroy()],
    ['a disposed GPU', 'DISPOSED', ({ gpu }) => gpu.dispose()],
  ])('%s', async (_, code, end) => {
    const own = await watchedGpu();
    const x = await own.gpu.zeros([100]);
    const plan = rt.plan(() => assign(x, (v) => v + 1, x));
    await plan.runAsync();
    const all = () => [plan.runAsync({ repeat: Infinity }), fill.async(x, 1), B.max.async(x), x.read()];
    const pending = all();
    await new Promise((resolve) => setTimeout(resolve, 30));
    end(own);
    for (const error of await Promise.all([...pending, ...all(), own.gpu.zeros([9])].map(rejection))) {
      expect(error).toBeInstanceOf(GpuError);
      expect(error.code).toBe(code);
    }
  });

  test.each(['assign', 'read', 'upload'])(
    'a device that is destroyed just before a warm %s',
    async (name) => {
      const own = await watchedGpu();
      const x = await own.gpu.zeros([100]);
      const call = {
        assign: () => fill.async(x, 1),
        read: () => x.read(),
        upload: () => own.gpu.upload(new Int8Array(9)),
      }[name];
      await call();
      own.device.destroy();
      expect((await rejection(call())).code).toBe('DEVICE_LOST');
    },
  );

  test('no memory, for an array or in a call, after which the GPU still works', async () => {
    const own = await watchedGpu();
    const x = await own.gpu.upload(Float32Array.from(range(300_000)));
    // The device is told to make an invalid buffer, and its complaint is passed on as a shortage.
    const [create, push, pop] = ['createBuffer', 'pushErrorScope', 'popErrorScope'].map((name) =>
      own.device[name].bind(own.device),
    );
    const scopes = [];
    own.device.pushErrorScope = (filter) => (scopes.push({ filter }), push(filter));
    own.device.popErrorScope = (scope = scopes.pop()) => pop().then((error) => scope.error ?? error);
    own.device.createBuffer = (request) => {
      if (request.size < 1e6) return create(request);
      scopes.findLast(({ filter }) => filter === 'out-of-memory').error = new GPUOutOfMemoryError('full');
      return create({ ...request, usage: 0 });
    };
    const calls = () => [
      own.gpu.zeros([1e6]),
      own.gpu.upload(new Int32Array(1e6)),
      map.async((v) => v, x),
      copy.async(x, x.view('::-1')),
      x.read(),
    ];
    for (const error of await Promise.all(calls().map(rejection)))
      expect(error).toMatchObject({ name: 'MemoryError', code: 'OUT_OF_MEMORY' });
    own.device.createBuffer = create;
    expect((await Promise.all(calls())).at(-1).get(0)).toBe(299_999);
  });

  test('an aborted call, and a fault, leave the next calls alone', async () => {
    const x = await array([1, 7], 'int32');
    const stop = new AbortController();
    const calls = [
      fill.async(x, 0, { signal: stop.signal }),
      B.any.async(lazy((i, t) => t[i], x, whole(x))),
      x.read(),
    ];
    stop.abort();
    const [aborted, faulty, read] = await Promise.allSettled(calls);
    expect([aborted.reason.name, faulty.reason.name, read.value.toArray()]).toEqual([
      'AbortError',
      'BoundsError',
      [1, 7],
    ]);
  });
});
