/**
 * The seam between the engine and a back end. A launch is plain data: it says what to compute, over which memory,
 * in which chunks and in which order, so that every back end gives the same bits.
 */
import { takeId } from '../builder.js';
import type { Routine } from '../ir.js';
import { printRoutine } from '../print.js';
import type { OrderedReductionSpec, ReductionSpec, ScanSpec } from './combining.js';
import type { CompactionArgs, CompactionSpec } from './compaction.js';
import type { MultiplyArgs, MultiplySpec, PackArgs, PackSpec } from './matmul.js';
import type { ElementwiseSpec, NestArgs } from './nests.js';
import type { BinsArgs, BinsSpec, GroupedArgs, OrderedArgs, OrderedSpec } from './scatter.js';
import type { BucketsArgs, BucketsSpec, RecordSpec, WholeRowsArgs } from './sort.js';

/** For each kind of launch: all that its code depends on, and the sizes and addresses of one call. */
interface Kinds {
  elementwise: [ElementwiseSpec, NestArgs];
  reduction: [ReductionSpec, NestArgs];
  orderedReduction: [OrderedReductionSpec, NestArgs];
  scan: [ScanSpec, NestArgs];

  countMarks: [null, CompactionArgs];
  packMarked: [CompactionSpec, CompactionArgs];
  closeGaps: [CompactionSpec, CompactionArgs];
  restoreSpilled: [CompactionSpec, CompactionArgs];

  privateBins: [BinsSpec, BinsArgs];
  addInOrder: [OrderedSpec, OrderedArgs];
  groupByBucket: [OrderedSpec, GroupedArgs];
  addBucket: [OrderedSpec, GroupedArgs];

  sortRows: [RecordSpec, WholeRowsArgs];
  chooseSplitters: [BucketsSpec, BucketsArgs];
  classifyRecords: [BucketsSpec, BucketsArgs];
  placeBuckets: [BucketsSpec, BucketsArgs];
  dealRecords: [BucketsSpec, BucketsArgs];
  sortBuckets: [BucketsSpec, BucketsArgs];

  packMatrix: [PackSpec, PackArgs];
  multiplyMatrices: [MultiplySpec, MultiplyArgs];
}

export type LaunchKind = keyof Kinds;
export type SpecOf<K extends LaunchKind> = Kinds[K][0];
export type ArgsOf<K extends LaunchKind> = Kinds[K][1];

export interface Launch<K extends LaunchKind = LaunchKind> {
  readonly kind: K;
  readonly spec: SpecOf<K>;
  readonly args: ArgsOf<K>;
  /** They may run in any order, on any threads. */
  readonly chunks: number;
}

const isRoutine = (part: object): part is Routine => 'steps' in part && 'outputs' in part;

/** Any part of a launch as text, with `nameOf` standing for each routine. */
function textOf(part: unknown, nameOf: (routine: Routine) => string | number): string {
  if (typeof part !== 'object' || part === null) return String(part);
  if (isRoutine(part)) return `@${nameOf(part)}`;
  let text = '';
  if (Array.isArray(part)) {
    for (const item of part) text += `${textOf(item, nameOf)},`;
    return `[${text}]`;
  }
  for (const key in part) {
    const field: unknown = part[key as never];
    if (field !== undefined) text += `${key}:${textOf(field, nameOf)},`;
  }
  return `{${text}}`;
}

const routineIds = new WeakMap<Routine, number>();

function idOf(routine: Routine): number {
  if (!routineIds.has(routine)) routineIds.set(routine, takeId());
  return routineIds.get(routine)!;
}

/** Equal for launches of this thread that can share their code. */
export const codeKeyOf = ({ kind, spec }: { kind: LaunchKind; spec: unknown }): string =>
  kind + textOf(spec, idOf);

/** The same text on every machine and in every run, so it can be hashed or compared. */
export function printLaunch({ kind, spec, args, chunks }: Launch): string {
  const routines: Routine[] = [];
  const [specText, argsText] = [spec, args].map((part) =>
    textOf(part, (routine) => routines.push(routine) - 1),
  );
  const printed = routines.map((routine, i) => `@${i}\n${printRoutine(routine)}`);
  return [`${kind} in ${chunks} chunks`, `spec ${specText}`, `args ${argsText}`, ...printed].join('\n');
}

/** Every argument takes one slot of the argument list, whatever its type. */
export const SLOT_BYTES = 8;

/** An address, or one plus an offset, must be written with `setInt32`: it may be a placeholder, to be replaced later. */
export type ArgumentView = Pick<DataView, 'setInt32' | 'setFloat64' | 'setBigInt64'>;

/** What a back end makes of a spec: code for the pool, and how to write its argument list for one call. */
export interface LaunchCode<Args> {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly slotCount: number;
  readonly writeArguments: (view: ArgumentView, address: number, args: Args) => void;
}
