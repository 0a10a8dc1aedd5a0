/** How a job takes over the launches that would touch arrays that are not in memory, once they have been traced. */
import type { NDArray } from '../array/ndarray.js';
import type { MathLibrary } from '../frontend/terms/operators.js';
import type { OrderedRoutines } from '../ir/launch/combining.js';
import type { ElementwiseRequest } from './elementwise.js';
import type { Traced } from './expression/tracing.js';
import type { OrderedRequest } from './ordered-reduction.js';
import type { PrivateBinsRequest } from './primitives/scatter.js';
import type { Passes, ReductionRequest } from './reduction.js';

/** Each gives false, or undefined, for a launch that is to be a stage as usual. */
export interface Diversion {
  /** Has outer numbers traced as constants, so that a stencil's reach is known. */
  readonly pinsNumbers?: boolean;
  /** Takes the place of the usual `Math` in the job's traces, which are then cached apart. */
  readonly math?: () => MathLibrary;
  elementwise(request: ElementwiseRequest): boolean;
  reduction(request: ReductionRequest, traced: Traced<Passes>): boolean;
  ordered(request: OrderedRequest, traced: Traced<OrderedRoutines>): boolean;
  bins(request: PrivateBinsRequest): NDArray[] | undefined;
}
