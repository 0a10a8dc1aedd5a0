/** Programs as a user runs them: plain Node, the built package, no lists. */
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { builtPackage } from '../io/built-package.ts';
import { PACKAGES, USES_PACKAGES } from './packages.js';

const { folder, node, install } = await builtPackage();
['@rollup', 'eslint-scope', 'magic-string'].forEach(install);

function write(files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}
write(PACKAGES);

/** `same` calls often enough for every shortcut to be taken. `lookUps` counts what the inspector is asked. */
const PRELUDE = `
  import assert from 'node:assert/strict';
  import inspector from 'node:inspector';
  import { createRequire } from 'node:module';
  import { assign, createRuntime, explain, kernel, map } from 'broadside';
  const require = createRequire(import.meta.url);
  const rt = await createRuntime({ threads: 1 });
  const INPUT = [0.25, 0.5, 2];
  const [xs, ys] = [rt.array(INPUT), rt.array(INPUT)];
  const same = (fn, calls = 30) => {
    for (let i = 0; i < calls; i++) assert.deepEqual(assign(ys, fn, xs).toArray(), INPUT.map((x) => fn(x)), String(fn));
  };
  let asked = 0;
  const { post } = inspector.Session.prototype;
  inspector.Session.prototype.post = function (method, ...rest) {
    if (method === 'Runtime.getProperties') asked++;
    return post.call(this, method, ...rest);
  };
  const lookUps = (call) => {
    for (let i = 0; i < 30; i++) call();
    asked = 0;
    call();
    return asked;
  };
  const failure = (fn) => { try { map(fn, xs); } catch (error) { return error.message; } };
`;

let programs = 0;
async function run(body, ...flags) {
  const name = `program-${programs++}.js`;
  write({ [name]: PRELUDE + body });
  const { code, stdout, stderr } = await node('--no-warnings', ...flags, name);
  expect([code, stderr]).toEqual([0, '']);
  return stdout.trim();
}

const CHANGES = {
  'a let, written anywhere': `
    let a = 1, b = 1, c = 1, d = 1;
    const f = (x) => x * a + b * c - d;
    const bump = () => b++;
    same(f); a = 2; same(f); bump(); same(f); ({ c } = { c: 5 }); same(f); for (d of [7]); same(f);`,
  'a var in a loop, declared twice, or set later': `
    const fs = [];
    for (const i of [1, 2]) { var k = i; fs[0] ??= (x) => x * k; same(fs[0]); }
    var twice = 1; const g = (x) => x * twice; same(g); var twice = 2; same(g);
    const h = (x) => x * (late ?? 3); same(h); var late = 4; same(h);`,
  'a parameter or a let that is written after its closure is in use': `
    (function (k) { k += 1; const f = (x) => x * k; same(f); k += 1; same(f); })(1);
    (function (k) { same(f); k = 5; same(f); function f(x) { return x * k; } })(1);
    (function (k) { const get = () => f; same(get()); k = 5; same(get()); function f(x) { return x * k; } })(1);
    (function (k, f) { while (k < 4) { k++; f ??= (x) => x * k; same(f); } })(1);
    (function (k) { class Bump { n = k++; } const f = (x) => x * k; same(f); new Bump(); same(f); })(1);
    let level = 1; level = 2; for (let i = 0; i < 30; i++) same((x) => x * level, 1);`,
  'a field of a constant, a function that is replaced, and a global': `
    const options = { gain: 1 };
    function shape(x) { return x; }
    globalThis.LEVEL = 1;
    const f = (x) => shape(x) * options.gain + LEVEL;
    same(f); options.gain = 3; same(f); shape = (x) => -x; same(f); globalThis.LEVEL = 9; same(f);`,
  'an import that its module reassigns, while another module exports the same value': `
    import { ease, level, choose } from './settings.js';
    import * as settings from './settings.js';
    const [f, g] = [(x) => ease(x) * level, (x) => settings.ease(x) + settings.level];
    same(f); same(g); choose((x) => 1 - x, 5); same(f); same(g); choose((x) => 2 * x, 6); same(f);`,
  'a name that eval or arguments writes': `
    const [f, setF, g, setG] = require('./sloppy.cjs');
    same(f); setF(4); same(f); same(g); setG(5); same(g);`,
  'closures with one text': `
    const scaleBy = (k) => (x) => x * k;
    const compose = (f, g) => (x) => f(g(x));
    const [two, three] = [scaleBy(2), scaleBy(3)];
    for (const f of [two, three, two, compose(two, three), compose(three, (x) => x + 1)]) same(f);
    for (let i = 0; i < 100; i++) { const step = i; same((x) => x + step, 1); }
    { const k = 5; same((x) => x * k); }
    { const k = 6; same((x) => x * k); }`,
  'a CommonJS module that is loaded again': `
    for (const seed of [2, 3]) {
      process.env.SEED = seed;
      delete require.cache[require.resolve('./seeded.cjs')];
      const make = require('./seeded.cjs');
      for (let i = 0; i < 30; i++) same(make(), 1);
    }`,
  'a name that shadows a global, beside the same text where it does not': `
    const plain = () => (x) => Math.abs(x);
    const shadowed = (Math) => (x) => Math.abs(x);
    for (let i = 0; i < 30; i++) { same(plain(), 1); same(shadowed({ abs: (x) => x + i }), 1); }
    { const Infinity = 3, isNaN = (x) => x > 1; same((x) => (isNaN(x) ? Infinity : 0)); }`,
  'a private field, and classes that differ only in their place': `
    import { Counter } from 'curves';
    const counter = new Counter(), f = (x) => counter.at(x);
    same(f); counter.tick(); same(f);
    class A { k = 1; } class B { k = 2; } class C extends A {} class D extends B {}
    same((x) => x * new A().k + new B().k + 10 * new C().k + 100 * new D().k);`,
  'a helper that is replaced inside a constant, or given a list later': `
    const k = 2, helper = (x) => x * k, tools = { helper }, table = [1, 2];
    const f = (x) => tools.helper(x) + table.length;
    same(f); tools.helper = (x) => x - k; same(f); table.push(3); same(f);
    const g = (x) => helper(x);
    same(g);
    kernel(helper, ((k) => () => [k])(5));
    assert.deepEqual(assign(ys, g, xs).toArray(), INPUT.map((x) => x * 5));`,
  'packages in both module formats': `${USES_PACKAGES} Object.values(kernels).forEach((f) => same(f));`,
};
write({
  'curves.js': 'export const ease = (x) => x * x; export const level = 1;',
  'settings.js': `import { ease as first } from './curves.js';
    export let ease = first, level = 1;
    export const choose = (f, n) => { ease = f; level = n; };`,
  'sloppy.cjs': `module.exports = [...require('./evaluates.cjs'),
    ...(function (k) { const all = arguments; return [(x) => x * k, (v) => { all[0] = v; }]; })(1)];`,
  'evaluates.cjs': `let k = 1; module.exports = [(x) => x * k, (v) => eval('k = v')];`,
  'seeded.cjs': 'const seed = Number(process.env.SEED); module.exports = () => (x) => x * seed;',
});

describe.each([
  ['with no flag', []],
  ['with broadside/register', ['--import', 'broadside/register']],
])('%s, a kernel follows', (_, flags) => {
  test.concurrent.each(Object.entries(CHANGES))('%s', (_, body) => run(body, ...flags));
});

test('a written list wins over the closure', () =>
  run(`const k = 2;
       const listed = ((k) => () => [k])(5);
       assert.deepEqual(map(kernel((x) => x * k, listed), xs).toArray(), INPUT.map((x) => x * 5));`));

test('constants and imports need no look-up once warm, and explain names those that do', () =>
  run(`${USES_PACKAGES}
    import { level } from './settings.js';
    const gain = 2, table = { bias: 1 };
    let drifting = 1;
    const drift = () => drifting++;
    const local = (function (k) { k += 1; function f(x) { return x * k; } return f; })(3);
    for (const f of [local, (x) => x * level, ...Object.values(kernels)]) {
      assert.doesNotMatch(explain(f, xs).text, /looks up/);
      assert.equal(lookUps(() => assign(ys, f, xs)), 0, String(f));
    }
    assert.equal(lookUps(() => assign(ys, (x) => Math.sin(x) * gain + table.bias, xs)), 0);
    const helper = (x) => x + drifting;
    const drifts = (x) => helper(x) * drifting * gain;
    assert.equal(lookUps(() => assign(ys, drifts, xs)), 1);
    assert.match(explain(drifts, xs).text, /looks up \`drifting\`, .*const.*broadside.register/);
    const anew = (k) => (x) => x * k;
    assert.equal(lookUps(() => assign(ys, anew(2), xs)), 1);
    assert.match(explain(anew(2), xs).text, /looks up \`k\`, .*made anew/);`));

test('broadside/register needs no look-up, and shows an arrow function its this', async () => {
  const body = `let k = 1; const bump = () => k++;
    const { f } = new (class { gain = 3; f = (x) => x * this.gain; })();
    console.log(lookUps(() => assign(ys, (x) => x * k, xs)), failure(f));`;
  expect(await run(body, '--import', 'broadside/register')).toBe('0 undefined');
  expect(await run(body)).toMatch(/^1 An arrow function's `this`[^]*const self = this/);
});

describe('where closures cannot be read, the error gives the fix', () => {
  const body = 'const k = [2]; same((x) => Math.abs(x)); console.log(failure((x) => x * k[0]));';

  test('under the permission model, and the fix works', async () => {
    const model = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const flags = [model, '--allow-fs-read=*'];
    const [, fix] = /`k` is defined outside[^]*Start it with (.*)\./.exec(await run(body, ...flags));
    expect(await run(body, ...flags, ...fix.split(' '))).toBe('undefined');
  });

  test.each(['Bun', 'Deno'])('in what says it is %s', async (name) => {
    const pretend = `data:text/javascript,process.versions.${name.toLowerCase()}='2'`;
    expect(await run(body, '--import', pretend)).toMatch(new RegExp(`${name} cannot.*broadside/esbuild`));
  });
});

describe('reading closures', () => {
  const READS = 'let k = 1; const bump = () => k++; const c = [3]; same((x) => x * k + c[0]);';

  test('opens no port, and leaves no flag or global behind', () =>
    run(`const before = Reflect.ownKeys(globalThis);
      ${READS}
      assert.equal(inspector.url(), undefined);
      assert.deepEqual(process.getActiveResourcesInfo().filter((name) => /TCP|UDP/.test(name)), []);
      assert.deepEqual(Reflect.ownKeys(globalThis), before);
      assert.throws(() => require('node:vm').runInThisContext('%IsSmi(1)'), SyntaxError);`));

  test("leaves a debugger's pauses and handles as they were", () =>
    run(`const session = new inspector.Session();
      session.connect();
      const ask = (method, parameters) => {
        let answer;
        session.post(method, parameters, (error, result) => (answer = error ?? result));
        return answer;
      };
      let pauses = 0;
      session.on('Debugger.paused', () => { pauses++; ask('Debugger.resume'); });
      ask('Debugger.enable');
      ask('Debugger.setPauseOnExceptions', { state: 'uncaught' });
      const { objectId } = ask('Runtime.evaluate', { expression: '({ a: 1 })', objectGroup: 'broadside' }).result;
      ${READS}
      assert.equal(pauses, 0);
      debugger;
      assert.equal(pauses, 1);
      assert.equal(ask('Runtime.getProperties', { objectId, ownProperties: true }).result[0].name, 'a');`));

  test("leaves a coverage run's counts as they are without it", async () => {
    const countsWith = async (reads) => {
      const out = join(folder, `coverage-${reads}`);
      write({
        'covered.js': `${PRELUDE}
          function counted(n) { if (n > 2) return 1; return 0; }
          counted(1); counted(3);
          if (process.argv[2] === 'true') { ${READS} }
          counted(4);`,
      });
      const spawn = `require('child_process').execFileSync(process.execPath, ['covered.js', '${reads}'],
        { env: { NODE_V8_COVERAGE: ${JSON.stringify(out)} } })`;
      expect((await node('--input-type=commonjs', '-e', spawn)).code).toBe(0);
      const { result } = JSON.parse(readFileSync(join(out, readdirSync(out)[0]), 'utf8'));
      const { functions } = result.find(({ url }) => url.endsWith('covered.js'));
      return functions.find(({ functionName }) => functionName === 'counted');
    };
    const counts = await countsWith(true);
    expect(counts.ranges.map(({ count }) => count)).toEqual([3, 2, 1]);
    expect(counts).toEqual(await countsWith(false));
  });

  test('leaks nothing over 100,000 calls, of which 20,000 look names up', () =>
    run(
      `const gain = 2;
      const anew = (table) => (x) => x * table[0];
      const calls = (count) => {
        for (let i = 0; i < count; i++) assign(ys, i % 5 ? (x) => x * gain : anew([i]), xs);
      };
      const used = async () => {
        for (let i = 0; i < 3; i++) { gc(); await new Promise((resolve) => setTimeout(resolve, 5)); }
        return process.memoryUsage().heapUsed;
      };
      calls(5000);
      const captured = ((table) => (same(anew(table)), new WeakRef(table)))([1]);
      const before = await used();
      // Weak tables keep the size that they reach between two collections.
      for (let round = 0; round < 20; round++) { calls(5000); gc(); }
      const grown = (await used()) - before;
      // One object kept by each look-up would be over 600 kB.
      assert(grown < 400_000, String(grown));
      assert.equal(captured.deref(), undefined);`,
      '--expose-gc',
    ));
});
