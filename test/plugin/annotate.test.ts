import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { broadside } from 'broadside/vite';
import { createServer } from 'vite';
import { describe, expect, test } from 'vitest';

/** What the dev server's hook makes of a module. */
function transform(code, id = '/app/main.js', options = {}) {
  const plugin = broadside(options).find(({ transform }) => transform);
  return plugin.transform(code, id)?.code ?? code;
}

const listsIn = (code) =>
  [...transform(code).matchAll(/(?:\{ value: |writable: true \}\)\)\)\()\(\) => \[(.*?)\]/g)].map(
    ([, list]) => list,
  );

describe('a list holds', () => {
  test.each([
    [
      'no parameter, local or built-in',
      'let a, b; use((b) => { let c = Math.PI; return a + b + c; })',
      ['a'],
    ],
    ['no property name', 'let a, b; use((p) => ({ a: p.a, b }))', ['b']],
    ['no name that a later var shadows', 'let a, b; use(() => { a = b; var a; return a; })', ['b']],
    ['a name that only an inner block shadows', 'let a; use(() => { { let a; } return a; })', ['a']],
    ['the names in defaults', 'let a; use((x = a) => x)', ['a']],
    ["not a function expression's own name", 'let a; use(function f(x) { return f(a); })', ['a']],
    ["an arrow's this, but not a function's", 'use(() => this.a, function () { return this.a; })', ['this']],
    ["no transpiler's helper", 'let a, __name; use((x) => __name(() => a, "f")())', ['a', 'a']],
    [
      'the names of code that the compiler may refuse',
      'let a, A; use((x) => document.body.append(a + "s"), (x) => new A(`${x}`))',
      ['a', 'A'],
    ],
    ['the names of a function that hands itself out', 'let a; (function f() { return [f, a]; })()', ['a']],
  ])('%s', (_, code, lists) => expect(listsIn(code)).toEqual(lists));
});

describe('no list is written for', () => {
  test.each([
    ['a function with no outer names', 'export const f = (x) => Math.sin(x);'],
    [
      'async functions and generators',
      'let a; export async function f(x) { return a; } use(function* () { return a; });',
    ],
    ['callbacks of arrays', 'let a, v; v.map((x) => x * a).reduce((s, x) => s + x * a, 0);'],
    ['a function that is only ever called', 'let a; function f(x) { return x * a; } f(1);'],
    [
      'inner functions that a kernel only calls',
      'export const f = (x) => { const g = (y) => x * y; return g(2); };',
    ],
    ['text that is not JavaScript', '<template>{{ (x) => a }}</template>'],
  ])('%s', (_, code) => expect(transform(code)).toBe(code));

  test('the library and the files that `exclude` names, but one is for other dependencies', () => {
    const code = 'let a; export const f = (x) => x * a;';
    expect(transform(code, '/app/node_modules/lib/index.js?v=1')).toContain('[a]');
    expect(transform(code, '/app/node_modules/broadside/dist/browser/index.js')).toBe(code);
    expect(transform(code, '/app/node_modules/lib/index.js', { exclude: '**/lib/**' })).toBe(code);
    expect(transform(code, '/app/old/index.js', { exclude: /old/ })).toBe(code);
  });
});

describe('annotated code behaves as before:', () => {
  test.each([
    [
      'inferred names',
      'const f = (x) => a; let g; g = function (x) { return a; }; const { h = (x) => a } = {}; [f.name, g.name, h.name, [(x) => a][0].name]',
    ],
    [
      'names of members',
      'const o = { f: (x) => a, "b c"(x) { return a; }, [a]: (x) => a, 7: (x) => a }; Object.values(o).map((f) => f.name)',
    ],
    [
      'class fields and methods',
      'class C { f = (x) => a; #g = (x) => a; m(x) { return a; } static s(x) { return C.#p + a; } static #p = 1; get g() { return this.#g; } } const c = new C(); [c.f.name, c.g.name, c.m(), C.s()]',
    ],
    [
      'getters and super',
      'const o = { __proto__: { m: (x) => a }, get g() { return a; }, m(x) { return super.m() + a; } }; [o.g, o.m()]',
    ],
    ['hoisting', 'const r = [f].map((g) => g(1)); function f(x) { return x + a; } r'],
    [
      'a declaration in a switch',
      'let r; switch (1) { case 1: r = [f][0](1); function f(x) { return x + a; } } r',
    ],
    [
      'a directive',
      'function f() { "use strict"; function g(x) { return a; } return [this === undefined, [g].length]; } f()',
    ],
    [
      'missing semicolons',
      'let r = []\nconst f = (x) => { return a }\n[1].forEach((x) => r.push(f))\nr.length',
    ],
    ['curried functions with no semicolon', 'const f = x => y => z => x + y + z + a\nf(1)(2)(3)'],
    [
      'an unterminated declaration as the body of a loop',
      'for (const i of [1]) var g = (x) => { return a }\n[1].map((x) => [g][0]())',
    ],
    ['a function that ends a for clause', 'let r; for (let f = (x) => a; !r; ) r = [f]; r[0]()'],
    ['functions that end together', 'const f = [(x) => (y) => (z) => x + y + z + a][0]; f(1)(2)(3)'],
    [
      'class expressions',
      'let A; A = class B { x = 1\n m(x) { return B.name + a; } }; [new A().m(), Object.getOwnPropertyNames(A)]',
    ],
    [
      'classes with no name of their own',
      'const A = class { m() { return a } }, o = { B: class extends A { static n = a } }; [A.name, o.B.name, o.B.n, new class { x = a }().x, new o.B().m()]',
    ],
    [
      'a class with private names inside a function',
      'const f = [(o) => new (class { #p = a; q() { return o?.#p ?? this.#p } })()][0]; f().q()',
    ],
    [
      'accessors of a literal that has no prototype, or replaces them',
      'const o = { __proto__: null, get g() { return a }, set g(v) { o.v = v + a } }, p = { get g() { return a }, ...{ g: 1 } }; o.g = 1; [o, p]',
    ],
    ['a constructor written after new', 'new function F() { this.x = [F.name, a] }'],
    ['CommonJS outside strict mode', 'with ({ b: 010 }) [function (x) { return a + b; }][0]()'],
    ['minified code', 'function f(){return()=>a}f()()'],
    [
      'constructors',
      'const F = function (x) { this.x = a; }; [F.name, new F().x, new (function (x) { this.y = a; })().y]',
    ],
    ['a shadowed Object and Symbol', '{ const Object = 1, Symbol = 2; [(x) => a + Object + Symbol][0]() }'],
    ['a name that is not yet initialised', 'const f = [(x) => late][0]; const late = a; f()'],
    [
      'a function sent away as text',
      'function sent(k) { return [(x) => x * k][0](2); } (0, eval)(`(${sent})(4)`)',
    ],
  ])('%s', (_, body) => {
    const code = `const a = 3;\n${body}`;
    const annotated = transform(code);
    expect(annotated).toContain('broadside.outer');
    expect(annotated.split('\n')).toHaveLength(code.split('\n').length);
    expect(JSON.stringify(runInNewContext(annotated))).toBe(JSON.stringify(runInNewContext(code)));
  });
});

async function withServer(plugins, use) {
  const root = join(import.meta.dirname, 'app');
  const config = {
    root,
    configFile: false,
    plugins,
    logLevel: 'silent',
    optimizeDeps: { noDiscovery: true },
  };
  const server = await createServer({ ...config, server: { host: '127.0.0.1', port: 0, watch: null } });
  try {
    await use(await server.listen());
  } finally {
    await server.close();
  }
}

test("Object.assign does not give one function another's list", () => {
  const code = 'const times = (k) => (x) => x * k; Object.assign(times(2), times(3));';
  expect(runInNewContext(transform(code))[Symbol.for('broadside.outer')]()).toEqual([2]);
});

test('an anonymous default export keeps its name', () =>
  withServer([broadside()], async (server) => {
    const { default: fn } = await server.ssrLoadModule('/helpers.ts');
    expect([fn.name, fn[Symbol.for('broadside.outer')]()]).toEqual(['default', [10]]);
  }));

test("a framework's file gets lists once its plugin has compiled it", () => {
  const framework = {
    name: 'framework',
    resolveId: (id) => (id === '/Plot.vue' ? id : null),
    load: (id) =>
      id === '/Plot.vue' ? '<script>const a = 2; export const f = (x) => x * a;</script>' : null,
    transform: (code, id) => (id === '/Plot.vue' ? code.replace(/<\/?script>/g, '') : null),
  };
  return withServer([broadside(), framework], async (server) => {
    const { f } = await server.ssrLoadModule('/Plot.vue');
    expect(f[Symbol.for('broadside.outer')]()).toEqual([2]);
  });
});

test('`isolate: false` sends no headers', () =>
  withServer([broadside({ isolate: false })], async (server) => {
    const { headers, status } = await fetch(server.resolvedUrls.local[0]);
    expect([status, headers.get('Cross-Origin-Embedder-Policy')]).toEqual([200, null]);
  }));
