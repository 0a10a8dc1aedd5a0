/** What the stages of all loop nests share: their plan, and their place in a job. */
import type { MemoryType } from '../../wasm/encode/module.js';
import { chunkCount, type Axis, type NestPlan, type NestSpec } from '../../wasm/nest/plan.js';
import type { StageCode } from '../../wasm/stage.js';
import type { Job } from '../engine/job.js';
import type { Traced } from '../expression/tracing.js';
import type { Binding } from './binding.js';

export const nestPlan = (
  { streams, numbers }: Binding,
  axes: readonly Axis[],
  tilesPerChunk: number,
): NestPlan => ({
  axes,
  starts: streams.map(({ start }) => start),
  numbers,
  tilesPerChunk,
  repeatable: false,
});

export interface NestStage<Plan extends NestPlan> {
  /** Says all that `generate` depends on, beside the trace and the spec. */
  readonly name: string;
  readonly traced: Traced<unknown>;
  readonly spec: NestSpec;
  readonly plan: Plan;
  readonly generate: (memory: MemoryType) => StageCode<Plan>;
}

function specKey({ rank, streams, transpositions = [], patterns = [] }: NestSpec): string {
  const moves = streams.map(({ holds, step, twin = '' }) => holds + step + twin);
  return [rank, moves, transpositions.map(({ from }) => from), patterns].join(' ');
}

export function addNestStage<Plan extends NestPlan>(
  job: Job,
  { name, traced, spec, plan, generate }: NestStage<Plan>,
): void {
  job.addStage({
    key: `${name} ${traced.id} ${specKey(spec)}`,
    generate: () => generate(job.engine.heap.wasm),
    plan,
    chunks: chunkCount(plan),
    faults: traced.faults,
    values: traced,
  });
}
