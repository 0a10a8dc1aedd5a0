/** The Wasm back end: the code for each kind of launch. The tables are apart, so that a bundler can drop unused ones. */
import type { ArgsOf, LaunchCode, LaunchKind, SpecOf } from '../../ir/launch/launch.js';
import { closingModule, countingModule, packingModule, restoringModule } from './compaction.js';
import { multiplyModule } from './matmul/multiply.js';
import { packModule } from './matmul/pack.js';
import { elementwiseNest } from './nest/elementwise.js';
import { orderedReductionNest } from './nest/ordered-reduction.js';
import { reductionNest } from './nest/reduction.js';
import { scanNest } from './nest/scan.js';
import { addBucketModule, addInOrderModule, groupModule } from './scatter/ordered.js';
import { privateBinsNest } from './scatter/private-bins.js';
import {
  classifyModule,
  dealModule,
  placeModule,
  sortBucketsModule,
  sortRowsModule,
  splittersModule,
} from './sort/sample-sort.js';
import type { Target } from './target.js';

export type Emitters<K extends LaunchKind> = {
  readonly [Kind in K]: (spec: SpecOf<Kind>, target: Target) => LaunchCode<ArgsOf<Kind>>;
};

export const NESTS = {
  elementwise: elementwiseNest,
  reduction: reductionNest,
  orderedReduction: orderedReductionNest,
};

export const SCANS = { scan: scanNest };

export const COMPACTIONS = {
  countMarks: countingModule,
  packMarked: packingModule,
  closeGaps: closingModule,
  restoreSpilled: restoringModule,
};

export const SCATTERS = {
  privateBins: privateBinsNest,
  addInOrder: addInOrderModule,
  groupByBucket: groupModule,
  addBucket: addBucketModule,
};

export const SORTS = {
  sortRows: sortRowsModule,
  chooseSplitters: splittersModule,
  classifyRecords: classifyModule,
  placeBuckets: placeModule,
  dealRecords: dealModule,
  sortBuckets: sortBucketsModule,
};

export const MATRIX_PRODUCTS = { packMatrix: packModule, multiplyMatrices: multiplyModule };
