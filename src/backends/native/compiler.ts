/** Finds the system's C compiler, and runs it. Its command line holds nothing of a kernel's. */
import { NativeError } from '../../errors.js';
import { nodeModule } from '../../platform.js';
import { MAX_FRAME_BYTES } from '../../pool/contract.js';
import { draftName, hashOf } from '../../pool/native/sealed.js';
import type { NativeInfo } from './backend.js';

export interface Compiler extends NativeInfo {
  /** The program, and then its arguments for a library. */
  readonly command: readonly string[];
  /** Differs if the compiler, its flags or the processor's features do. */
  readonly identity: string;
}

export interface Limits {
  readonly timeoutMs: number;
  /** Told the process's id, and 0 when it has ended. */
  readonly onProcess?: (pid: number) => void;
}

const USUAL_NAMES = ['cc', 'gcc', 'clang'];
const MAX_SHOWN_CHARACTERS = 600;
/** A time limit is counted in ticks, so that time for which the process is suspended counts as only one. */
const TICKS_IN_TIMEOUT = 10;
const VECTOR_BITS = ['128', '256', '512'];

/** These come last, so that no flag of the user's changes a bit. */
const EXACT = ['-fno-fast-math', '-ffp-contract=off', '-fno-math-errno', '-fno-strict-aliasing'];

const wordsIn = (text = ''): string[] => text.split(/\s+/).filter(Boolean);

/** A compiler is several processes, so the whole group goes. */
export function killCompiler(pid: number): void {
  try {
    if (pid > 0) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended.
  }
}

/** Resolves with what it prints. */
function execute(
  [program, ...args]: readonly string[],
  input: string,
  limits: Limits,
  cwd?: string,
): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = nodeModule('node:child_process')!.spawn(program, args, { cwd, detached: true });
    const printed = { stdout: '', stderr: '' };
    const end = (code?: string, problem?: string, cause?: unknown): void => {
      timers.clearInterval(timer);
      limits.onProcess?.(0);
      if (code) reject(new NativeError(code, `The C compiler \`${program}\` ${problem!}`, { cause }));
      else resolve(printed.stdout);
    };
    const timers = nodeModule('node:timers')!;
    let ticks = 0;
    const timer = timers.setInterval(() => {
      if (++ticks < TICKS_IN_TIMEOUT) return;
      killCompiler(child.pid ?? 0);
      for (const stream of child.stdio) stream?.destroy();
      end('COMPILER_HUNG', `did not finish in ${Math.round(limits.timeoutMs / 1000)} s.`);
    }, limits.timeoutMs / TICKS_IN_TIMEOUT);
    limits.onProcess?.(child.pid ?? 0);
    child.on('error', (error: NodeJS.ErrnoException) =>
      end(
        'NO_COMPILER',
        `could not be started (${error.code ?? error.message}). Install gcc or clang, or name one in CC.`,
        error,
      ),
    );
    child.on('close', (status, signal) => {
      if (status === 0) return end();
      const said = printed.stderr.trim().slice(0, MAX_SHOWN_CHARACTERS);
      end('COMPILER_FAILED', `failed (${signal ?? `exit status ${status!}`})${said ? `: ${said}` : '.'}`);
    });
    for (const name of ['stdout', 'stderr'] as const)
      child[name]
        ?.setEncoding('utf8')
        .on('data', (text: string) => (printed[name] = (printed[name] + text).slice(0, 1 << 20)));
    // A compiler that ends without reading is reported by its status.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** `CC` may have arguments, as in `ccache gcc`. */
function candidates(): string[][] {
  const named = process.env.CC?.trim();
  if (!named) return USUAL_NAMES.map((name) => [name]);
  const [program, ...args] = nodeModule('node:fs')!.existsSync(named) ? [named] : wordsIn(named);
  return [[program.includes('/') ? nodeModule('node:path')!.resolve(program) : program, ...args]];
}

function vectorBitsFor(macros: ReadonlyMap<string, string>): number {
  const forced = process.env.BROADSIDE_VECTOR_BITS;
  if (!forced) return macros.has('__AVX512BW__') ? 512 : macros.has('__AVX2__') ? 256 : 128;
  if (VECTOR_BITS.includes(forced)) return Number(forced);
  throw new NativeError(
    'BAD_OPTIONS',
    `BROADSIDE_VECTOR_BITS is 128, 256 or 512; got ${JSON.stringify(forced)}.`,
  );
}

async function describe(program: readonly string[], limits: Limits): Promise<Compiler> {
  const chosen = [
    '-O2',
    ...(process.arch === 'x64' ? ['-march=native'] : []),
    ...wordsIn(process.env.BROADSIDE_CFLAGS),
  ];
  const printed = await execute([...program, ...chosen, '-dM', '-E', '-x', 'c', '-'], '', limits);
  const macros = new Map(
    [...printed.matchAll(/^#define (\w+) (.*)$/gm)].map(([, name, value]) => [name, value]),
  );
  const isClang = macros.has('__clang__');
  const version = (
    isClang
      ? ['__clang_major__', '__clang_minor__', '__clang_patchlevel__']
      : ['__GNUC__', '__GNUC_MINOR__', '__GNUC_PATCHLEVEL__']
  ).map((name) => macros.get(name));
  if (!(Number(version[0]) >= 9))
    throw new NativeError('NO_COMPILER', `\`${program[0]}\` is not gcc or clang, of version 9 or later.`);
  const command = [
    ...program,
    ...['-shared', '-fPIC', '-pipe', '-fno-stack-protector', '-fno-asynchronous-unwind-tables', '-Wno-psabi'],
    ...(isClang
      ? [`-Wframe-larger-than=${MAX_FRAME_BYTES}`, '-Werror=frame-larger-than']
      : [`-Werror=frame-larger-than=${MAX_FRAME_BYTES}`]),
    // The code is in vectors already. Elsewhere, the vectoriser joins the helpers that go a lane at a time.
    ...(macros.has('__AVX2__') ? ['-fno-tree-vectorize', '-fno-tree-slp-vectorize'] : []),
    // Linking is faster, and needs no development files of the C library.
    ...(process.platform === 'linux' ? ['-nostdlib'] : []),
    ...chosen,
    ...EXACT,
    ...(isClang ? [] : ['-fno-single-precision-constant']),
    ...(macros.has('__x86_64__') ? ['-mfpmath=sse'] : []),
  ];
  const vectorBits = vectorBitsFor(macros);
  return {
    compiler: `${isClang ? 'clang' : 'gcc'} ${version.join('.')}`,
    vectorBits,
    command,
    identity: hashOf(JSON.stringify([command, vectorBits, [...macros].sort()])).toString('hex'),
  };
}

export async function findCompiler(limits: Limits): Promise<Compiler> {
  let first: unknown;
  for (const program of candidates()) {
    try {
      return await describe(program, limits);
    } catch (error) {
      first ??= error;
      if ((error as NativeError).code !== 'NO_COMPILER') throw error;
    }
  }
  throw first;
}

/** Resolves with the library's bytes. The compiler writes them in `folder`. */
export async function compile(
  { command }: Compiler,
  source: string,
  folder: string,
  limits: Limits,
): Promise<Uint8Array> {
  const fs = nodeModule('node:fs')!;
  const name = draftName();
  try {
    await execute([...command, '-x', 'c', '-', '-o', name], source, limits, folder);
    if (fs.existsSync(`${folder}/${name}`)) return fs.readFileSync(`${folder}/${name}`);
    throw new NativeError('COMPILER_FAILED', `The C compiler \`${command[0]}\` wrote no library.`);
  } finally {
    fs.rmSync(`${folder}/${name}`, { force: true });
  }
}
