/** What the compiler knows of an array in memory. It holds nothing of one trace, so it can outlast it. */
export interface SpanType {
  /** Equal for types that can be united. */
  readonly family: string;
  /** Equal for equal types. */
  readonly signature: string;
  union(other: this): SpanType;
}

/** Lengths up to this leave room in an i32 for sums such as `2 * i + j`. Scratch is never longer. */
export const USUAL_MAX_LENGTH = 2 ** 29;
