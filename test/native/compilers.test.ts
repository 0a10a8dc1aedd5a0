import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NativeError, assign, createRuntime, explain, map, struct, sum } from 'broadside';
import { compile } from '../../src/backends/native/compiler.js';
import { expectError } from '../support/arrays.js';
import { REAL_CC, emptyCache, fakeCompiler, runtimeOf, setEnv, temporaryFolder } from './support.js';

const textFor = (rt) => explain((v) => v, rt.arange(9)).text;

function isAlive(pid) {
  try {
    // An orphan may stay a zombie where nothing reaps it.
    return (
      process.kill(pid, 0) &&
      !/\) Z /.test(existsSync('/proc') ? readFileSync(`/proc/${pid}/stat`, 'utf8') : '')
    );
  } catch {
    return false;
  }
}

test.each([1, 'yes', null])('native: %j is refused', async (native) => {
  await expect(createRuntime({ native })).rejects.toMatchObject({ code: 'BAD_OPTIONS' });
});

test('a BROADSIDE_NATIVE that means nothing is refused, and the option wins over it', async () => {
  setEnv({ BROADSIDE_NATIVE: 'please' });
  await expect(createRuntime()).rejects.toThrow('BROADSIDE_NATIVE is 1, 0 or auto');
  expect((await runtimeOf({ native: false })).native).toBe(null);
});

describe.skipIf(process.platform === 'win32')('a compiler', () => {
  test.each([
    ['is missing', () => setEnv({ CC: '/nowhere/cc' }), 'NO_COMPILER', 'could not be started'],
    ['is some other program', () => fakeCompiler('echo hello'), 'NO_COMPILER', 'not gcc or clang'],
    [
      'fails',
      () => fakeCompiler('echo out of order >&2; exit 3'),
      'COMPILER_FAILED',
      'status 3): out of order',
    ],
  ])("that %s is an error for true, and leaves 'auto' on Wasm", async (_, arrange, code, reason) => {
    arrange();
    setEnv({ BROADSIDE_NATIVE: '1' });
    const error = await createRuntime().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(NativeError);
    expect(error.code).toBe(code);
    const rt = await runtimeOf({ native: 'auto' });
    expect([rt.native, sum(rt.arange(5))]).toEqual([null, 10]);
    expect(textFor(rt)).toContain(reason);
  });

  test("that hangs leaves 'auto' on Wasm, and is killed with its children", async () => {
    const here = fakeCompiler('sleep 600 & echo $! > "$here/pid"; wait');
    const rt = await runtimeOf({ native: 'auto' });
    expect([rt.native, sum(rt.arange(5))]).toEqual([null, 10]);
    expect(textFor(rt)).toContain('did not finish');
    await expect.poll(() => isAlive(Number(readFileSync(join(here, 'pid'), 'utf8')))).toBe(false);
  });

  test('that hangs on a kernel is a typed error', async () => {
    const command = [join(fakeCompiler('sleep 600'), 'cc')];
    const building = compile({ command }, 'int run;', temporaryFolder(), { timeoutMs: 50 });
    await expect(building).rejects.toMatchObject({ name: 'NativeError', code: 'COMPILER_HUNG' });
  });
});

describe.runIf(REAL_CC)('with a real compiler behind it', () => {
  test('one that breaks later fails the call before it writes, or leaves the kernel on Wasm', async () => {
    emptyCache();
    const here = fakeCompiler(
      `[ -e "$here/broken" ] && { echo disk full >&2; exit 1; }; exec ${REAL_CC} "$@"`,
    );
    const [strict, lenient] = [await runtimeOf({ native: true }), await runtimeOf({ native: 'auto' })];
    writeFileSync(join(here, 'broken'), '');
    const x = strict.array([1, 2]);
    expectError(() => assign(x, (v) => v + 1, x), NativeError, 'disk full');
    expect(x.toArray()).toEqual([1, 2]);

    const y = lenient.array(new Float64Array(1 << 16).fill(2));
    const textAfterWork = () => {
      for (let i = 0; i < 100; i++) expect(sum(y)).toBe(1 << 17);
      return textFor(lenient);
    };
    await expect.poll(textAfterWork, { timeout: 50_000 }).toMatch(/stays on Wasm.*disk full/);
  });

  test("no name or string of the user's reaches it", async () => {
    emptyCache();
    const here = fakeCompiler(`echo "$@" >> "$here/seen"; tee -a "$here/seen" | ${REAL_CC} "$@"`);
    const rt = await runtimeOf({ native: true });
    const rows = rt.array([{ secretField: 2 }], { dtype: struct({ secretField: 'float64' }) });
    const secretKernel = (secretRow) => {
      if (secretRow.secretField < 0) throw new Error('secret message */ "; $(x)');
      return secretRow.secretField + 1;
    };
    expect(map(secretKernel, rows).toArray()).toEqual([3]);
    const seen = readFileSync(join(here, 'seen'), 'utf8');
    expect(seen).toContain('struct host');
    expect(seen).not.toMatch(/secret|broadside-native-test/i);
  });

  test("the user's flags cannot turn on fast-math, fused multiply-add or short constants", async () => {
    setEnv({ BROADSIDE_CFLAGS: '-O3 -ffast-math -ffp-contract=fast -fsingle-precision-constant' });
    const rt = await runtimeOf({ native: true });
    const values = Array.from({ length: 40 }, (_, i) => 0.1 * i);
    const sensitive = (v) => [v * v - 0.3, v + 1e16 - 1e16, v / 3, v / v === v / v ? 1 : 0];
    expect(map(sensitive, rt.array(values)).toArray()).toEqual(values.map(sensitive));
  });
});
