/** `#native` for Node: the back end that prints a launch as C, and has the system's compiler build it. */
import { builderVersion, nodeWorkerFile } from '#worker-bundle';
import { NativeError } from '../../errors.js';
import { nodeModule } from '../../platform.js';
import type { NativeSetup } from '../../pool/contract.js';
import { foreignCalls, loadLibrary } from '../../pool/native/libraries.js';
import { hashOf, readSealed, writeSealed } from '../../pool/native/sealed.js';
import type { NativeBackend, NativeMode, NativePlatform } from './backend.js';
import { Builder } from './builder.js';
import { noteUse, openCache } from './cache.js';
import { compile, findCompiler, type Compiler, type Limits } from './compiler.js';

const MODES: Record<string, NativeMode | undefined> = {
  '': false,
  0: false,
  false: false,
  1: true,
  true: true,
  auto: 'auto',
};

/** For each step of trying the compiler out. `'auto'` can do without it, and so gives up sooner. */
const TRIAL_MS = { urgent: 15_000, auto: 3000 };
const TRIAL_SOURCE = 'int run(void) { return 0; }';

let builder: Builder | undefined;

function defaultMode(): NativeMode {
  const text = process.env.BROADSIDE_NATIVE ?? '';
  if (Object.hasOwn(MODES, text)) return MODES[text]!;
  throw new NativeError('BAD_OPTIONS', `BROADSIDE_NATIVE is 1, 0 or auto; got ${JSON.stringify(text)}.`);
}

/** Beside the library, or else beside the program, which may be a bundle that has taken the library in. */
function findKoffi(): string {
  let cause: unknown;
  for (const from of [nodeWorkerFile(), process.argv[1]]) {
    try {
      const file = nodeModule('node:module')!.createRequire(from).resolve('koffi');
      foreignCalls(file);
      return file;
    } catch (error) {
      cause ??= error;
    }
  }
  const problem = String((cause as Error).message).split('\n')[0];
  throw new NativeError(
    'NO_KOFFI',
    `Native code needs the package koffi: run \`npm install koffi\`. (${problem})`,
    { cause },
  );
}

/** Equal Wasm means an equal launch, and is far quicker to hash than its C is to print. */
const keyFor = ({ identity }: Compiler, code: string | Uint8Array): string =>
  hashOf(builderVersion(), identity, code).toString('hex', 0, 20);

/** Builds and loads a library, so that what cannot work is known before the first kernel. */
async function tryOut(compiler: Compiler, setup: NativeSetup, limits: Limits): Promise<void> {
  const { folder } = setup;
  const key = keyFor(compiler, TRIAL_SOURCE);
  if (!readSealed(folder, key))
    writeSealed(folder, key, await compile(compiler, TRIAL_SOURCE, folder, limits));
  loadLibrary(setup, key);
}

async function open(mode: true | 'auto'): Promise<NativeBackend> {
  const { platform, arch } = process;
  if (platform === 'win32' || (arch !== 'x64' && arch !== 'arm64'))
    throw new NativeError('UNSUPPORTED_PLATFORM', `There is no native code for ${platform} on ${arch}.`);
  const isUrgent = mode === true;
  const limits = { timeoutMs: isUrgent ? TRIAL_MS.urgent : TRIAL_MS.auto };
  const compiler = await findCompiler(limits);
  const shared = (builder ??= new Builder());
  const [owner, folder] = [nodeModule('node:crypto')!.randomUUID(), openCache()];
  const loads = new Int32Array(new SharedArrayBuffer(4));
  const setup = { koffiFile: findKoffi(), folder, channel: shared.channel, owner, loads };
  await tryOut(compiler, setup, limits);
  if (!isUrgent) await shared.start();
  return {
    info: Object.freeze({ compiler: compiler.compiler, vectorBits: compiler.vectorBits }),
    setup,
    twinOf({ kind, spec }, { bytes, slotCount }) {
      const key = keyFor(compiler, bytes);
      if (readSealed(folder, key)) noteUse(folder, key);
      else shared.send({ kind, spec, owner, key, isUrgent, slotCount, compiler, folder });
      return { key, isUrgent };
    },
    latestFailure: () => shared.latestFailure(owner),
  };
}

export const platform: NativePlatform = {
  defaultMode,
  open: (mode) =>
    open(mode).catch((cause: unknown) => {
      if (cause instanceof NativeError) throw cause;
      throw new NativeError('LOAD_FAILED', `Native code cannot be loaded here: ${String(cause)}`, { cause });
    }),
};
