/** Hands launches to a back end. No other file outside `backends/` imports one. */
import {
  COMPACTIONS,
  MATRIX_PRODUCTS,
  NESTS,
  SCANS,
  SCATTERS,
  SORTS,
  type Emitters,
} from '../backends/wasm/index.js';
import type { Launch, LaunchKind } from '../ir/launch/launch.js';
import type { Traced } from './expression/tracing.js';
import type { Job } from './job.js';

/** Adds a launch to a job. `traced` brings the faults and run-time values of its routines. */
type Launcher<K extends LaunchKind> = <Kind extends K>(
  job: Job,
  launch: Launch<Kind>,
  traced?: Traced<unknown>,
) => void;

function onWasm<K extends LaunchKind>(emitters: Emitters<K>): Launcher<K> {
  return (job, launch, traced) => {
    const args = traced?.allocates ? { ...launch.args, arena: job.arena(launch.chunks) } : launch.args;
    job.addStage({ ...launch, args }, () => emitters[launch.kind](launch.spec, job.engine.heap.wasm), traced);
  };
}

export const launchNest = /* @__PURE__ */ onWasm<keyof typeof NESTS>(NESTS);
export const launchScan = /* @__PURE__ */ onWasm<keyof typeof SCANS>(SCANS);
export const launchCompaction = /* @__PURE__ */ onWasm<keyof typeof COMPACTIONS>(COMPACTIONS);
export const launchScatter = /* @__PURE__ */ onWasm<keyof typeof SCATTERS>(SCATTERS);
export const launchSort = /* @__PURE__ */ onWasm<keyof typeof SORTS>(SORTS);
export const launchMatrixProduct = /* @__PURE__ */ onWasm<keyof typeof MATRIX_PRODUCTS>(MATRIX_PRODUCTS);
