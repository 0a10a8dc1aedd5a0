/** Hands launches to a back end. No other file outside `backends/` imports one. */
import { platform } from '#native';
import type { NativeBackend, NativeInfo, NativeMode } from '../backends/native/backend.js';
import {
  COMPACTIONS,
  MATRIX_PRODUCTS,
  NESTS,
  SCANS,
  SCATTERS,
  SORTS,
  type Emitters,
} from '../backends/wasm/index.js';
import { describeValue, NativeError, WorkerError } from '../errors.js';
import type { ArgsOf, Launch, LaunchKind } from '../ir/launch/launch.js';
import type { Executor } from '../pool/contract.js';
import { sharingObstacle } from '../pool/index.js';
import type { Generated } from './code-cache.js';
import type { Traced } from './expression/tracing.js';
import type { Job } from './job.js';

export type { NativeInfo, NativeMode };

/** A runtime's native back end; or, if it has asked for one in vain, why it has none. */
export interface NativeChoice {
  readonly backend?: NativeBackend;
  readonly obstacle?: string;
}

export const nativeChoices = /* @__PURE__ */ new WeakMap<Executor, NativeChoice>();

export async function chooseNative(option: NativeMode | undefined): Promise<NativeChoice> {
  if (option !== undefined && typeof option !== 'boolean' && option !== 'auto')
    throw new WorkerError('BAD_OPTIONS', `native is true, false or 'auto'; got ${describeValue(option)}.`);
  // What forbids threads may forbid reading the environment too.
  const obstacle = sharingObstacle();
  const mode = option ?? (obstacle === null && platform.defaultMode());
  if (!mode) return {};
  try {
    if (obstacle !== null && globalThis.process) throw new NativeError('UNSUPPORTED_PLATFORM', obstacle);
    return { backend: await platform.open(mode) };
  } catch (error) {
    if (mode === true) throw error;
    return { obstacle: (error as Error).message };
  }
}

/** What `explain` says of the back end, where native code was asked for. */
export function nativeNotes(executor: Executor): string[] {
  const { backend, obstacle } = nativeChoices.get(executor) ?? {};
  if (!backend) return obstacle ? [`No native code, so this runs as Wasm. ${obstacle}`] : [];
  const failure = backend.latestFailure();
  return [
    `Native code: ${backend.info.compiler}, with vectors of ${backend.info.vectorBits} bits.`,
    ...(failure ? [`A kernel stays on Wasm. ${failure}`] : []),
  ];
}

/** Adds a launch to a job. `traced` brings the faults and run-time values of its routines. */
type Launcher<K extends LaunchKind> = <Kind extends K>(
  job: Job,
  launch: Launch<Kind>,
  traced?: Traced<unknown>,
) => void;

function onCpu<K extends LaunchKind>(emitters: Emitters<K>): Launcher<K> {
  return (job, launch, traced) => {
    const args = traced?.allocates ? { ...launch.args, arena: job.arena(launch.chunks) } : launch.args;
    const generate = (): Generated<ArgsOf<typeof launch.kind>> => {
      const { heap, executor } = job.engine;
      const code = emitters[launch.kind](launch.spec, heap.wasm);
      return { ...code, twin: nativeChoices.get(executor)?.backend?.twinOf(launch, code) };
    };
    job.addStage({ ...launch, args }, generate, traced);
  };
}

export const launchNest = /* @__PURE__ */ onCpu<keyof typeof NESTS>(NESTS);
export const launchScan = /* @__PURE__ */ onCpu<keyof typeof SCANS>(SCANS);
export const launchCompaction = /* @__PURE__ */ onCpu<keyof typeof COMPACTIONS>(COMPACTIONS);
export const launchScatter = /* @__PURE__ */ onCpu<keyof typeof SCATTERS>(SCATTERS);
export const launchSort = /* @__PURE__ */ onCpu<keyof typeof SORTS>(SORTS);
export const launchMatrixProduct = /* @__PURE__ */ onCpu<keyof typeof MATRIX_PRODUCTS>(MATRIX_PRODUCTS);
