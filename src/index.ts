/// <reference lib="esnext.disposable" preserve="true" />
export { constant, struct, vector } from './array/dtype.js';
export type {
  Complex,
  ConstantField,
  DType,
  ElementOf,
  KernelValue,
  Schema,
  Storable,
  StructOptions,
  StructType,
  VectorType,
} from './array/dtype.js';
export { NDArray, type Nested } from './array/ndarray.js';
export type { ScalarName, TypedArray } from './array/scalars.js';
export type { HeapUsage } from './memory/usage.js';
export type { Shape } from './array/shape.js';
export type { Slice } from './array/views.js';
export { complex } from './complex.js';
export {
  BoundsError,
  BroadsideError,
  DTypeError,
  FormatError,
  KernelError,
  LinAlgError,
  MemoryError,
  NativeError,
  ShapeError,
  WorkerError,
} from './errors.js';
export { kernel, kernelFromText } from './frontend/source/definition.js';
export { assign } from './ops/broadcast/assign.js';
export { copy } from './ops/broadcast/copy.js';
export { explain, type Explanation } from './ops/explain.js';
export type { AnySource, Lazy, Operand, Source } from './engine/expression/operand.js';
export { fill } from './ops/broadcast/copy.js';
export { index } from './ops/operands/counter.js';
export { lazy } from './ops/broadcast/map.js';
export { map } from './ops/broadcast/map.js';
export { neighbors, type Border, type Neighbors } from './ops/operands/neighbors.js';
export type { Plan, RunAsyncOptions, RunOptions } from './engine/plan.js';
export type { Abortable } from './engine/signal.js';
export type { GroupingExplanation } from './ops/reductions/explain.js';
export { reduce, type ReduceOptions } from './ops/reductions/reduce.js';
export type { ReductionOptions } from './ops/reductions/options.js';
export {
  all,
  any,
  argmax,
  argmin,
  count,
  max,
  mean,
  min,
  prod,
  std,
  sum,
  variance,
  type SkipNaNOptions,
  type VarianceOptions,
} from './ops/reductions/named.js';
export { whole, type Whole } from './ops/operands/whole.js';
export type { NativeInfo } from './engine/backends.js';
export { createRuntime, type Runtime, type RuntimeOptions, type Stats } from './runtime.js';
export { vec, type Vector } from './vec.js';
export { scan, cumsum } from './ops/reductions/scan.js';
export { filter } from './ops/primitives/filter.js';
export { take } from './ops/primitives/take.js';
export { sort, argsort } from './ops/primitives/sort.js';
export { scatterAdd } from './ops/primitives/scatter-add.js';
export { histogram } from './ops/histogram/histogram.js';
export { matmul } from './ops/primitives/matmul.js';
export type { List } from './collections/list.js';
export type { Ragged } from './collections/ragged.js';
export type { Rng } from './ops/random/rng.js';
export { attach, share, unshare, type SharedHandle } from './ops/threads/share.js';
export type { RegionContext } from './pool/index.js';
export type { RegionOptions } from './ops/threads/region.js';

export { along } from './ops/loops/along.js';
export { forEach } from './ops/loops/for-each.js';
export type { KernelArray } from './ops/loops/kernel-array.js';
export { run } from './ops/loops/run.js';
export { convolve, type ConvolveOptions } from './library/convolve/convolve.js';

export { concat, stack, type JoinOptions } from './library/shapes/join.js';
export { pad, type PadOptions, type PadWidths } from './library/shapes/pad.js';
export { roll, type RollOptions } from './library/shapes/roll.js';
export { groupBy, type Aggregate, type GroupByOptions, type Grouped } from './library/statistics/group-by.js';
export { median, quantile } from './library/statistics/quantile.js';
export { searchsorted, type SearchOptions } from './library/statistics/searchsorted.js';
export { unique, type Distinct } from './library/statistics/unique.js';
