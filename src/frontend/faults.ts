import { withCallChain } from './source/diagnostics.js';

/** Makes the error for a failed check, from the details that it reported and the shape that its stage went through. */
export type ExplainFault = (details: Float64Array, shape?: readonly number[]) => Error;

/** Numbers the run-time errors of one compiled program. */
export class Faults {
  readonly #explainers: ExplainFault[] = [];

  add(explain: ExplainFault): number {
    const known = this.#explainers.indexOf(explain);
    return known >= 0 ? known : this.#explainers.push(explain) - 1;
  }

  /** `report` is a fault's number followed by its details. */
  explain(report: Float64Array, shape?: readonly number[]): Error {
    return withCallChain(this.#explainers[report[0]](report.subarray(1), shape));
  }
}
