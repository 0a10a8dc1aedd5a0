/** Makes the error for a failed check, from the details that the check reported. */
export type ExplainFault = (details: Float64Array) => Error;

/** Numbers the run-time errors of one compiled program. */
export class Faults {
  readonly #explainers: ExplainFault[] = [];

  add(explain: ExplainFault): number {
    const known = this.#explainers.indexOf(explain);
    return known >= 0 ? known : this.#explainers.push(explain) - 1;
  }

  /** `report` is a fault's number followed by its details. */
  explain(report: Float64Array): Error {
    return this.#explainers[report[0]](report.subarray(1));
  }
}
