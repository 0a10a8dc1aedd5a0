/** Marks elements with a predicate, then moves those that are kept: the work behind `filter` and `removeWhere`. */
import { layoutOf } from '../../array/layout.js';
import type { NDArray } from '../../array/ndarray.js';
import { bytesOf } from '../../array/scalars.js';
import { formatShape, sameShape } from '../../array/shape.js';
import { ShapeError } from '../../errors.js';
import { toBit, truthy } from '../../frontend/terms/numbers.js';
import { disassemble } from '../../frontend/trace/element-terms.js';
import { WORD_BITS, type CompactionArgs } from '../../ir/launch/compaction.js';
import { alignUp } from '../../memory/heap.js';
import { launchCompaction } from '../backends.js';
import { addElementwise } from '../elementwise.js';
import { Expression } from '../expression/expression.js';
import { lazyCall, type ValueOf } from '../expression/operand.js';
import { trace } from '../expression/tracing.js';
import type { Job } from '../job.js';
import { chunksFor } from '../layout/chunking.js';

/** A kernel whose result counts as true or false, as in `Array.prototype.filter`. */
export type Predicate<T, Operands extends readonly unknown[]> = (
  element: T,
  ...operands: { -readonly [K in keyof Operands]: ValueOf<Operands[K]> }
) => boolean | number | null | undefined;

/** Each segment adds up the counts before it, so there are few. In place, each one also adds to what is spilled. */
const MAX_SEGMENTS = { 'to new array': 256, 'in place': 32 } as const;

/** The time to move a byte, in the units of `costOf`. */
const WORK_PER_BYTE = 1;

/** No element moves before the predicate has been computed for all of them, so one that fails changes nothing. */
export class Selection {
  /** The bytes of each column's scalar. */
  readonly widths: readonly number[];
  readonly elementBytes: number;
  readonly #job: Job;
  readonly #source: NDArray;
  readonly #counts: NDArray;
  readonly #args: CompactionArgs;

  /** `source` is contiguous. A new array gets the elements that pass; in place, those are the ones that go. */
  constructor(
    job: Job,
    source: NDArray,
    predicate: unknown,
    operands: unknown[],
    mode: keyof typeof MAX_SEGMENTS,
  ) {
    const { size, shape } = source;
    this.#job = job;
    this.#source = source;
    this.widths = source.layout.columns.map(({ scalar }) => bytesOf(scalar));
    this.elementBytes = this.widths.reduce((sum, width) => sum + width);
    const test = new Expression(job, lazyCall(predicate, [source, ...operands]));
    if (!sameShape(test.shape, shape)) {
      throw new ShapeError(
        'NO_BROADCAST',
        `A predicate's operands must broadcast to the source's shape ${formatShape(shape)}; they make it ${formatShape(test.shape)}.`,
      );
    }
    const marks = job.scratch([alignUp(size, WORD_BITS)], 'bool');
    mark(test, marks.view({ stop: size }).reshape(shape), mode === 'in place');

    const wordCount = marks.size / WORD_BITS;
    const wanted = Math.min(MAX_SEGMENTS[mode], chunksFor(size * this.elementBytes * WORK_PER_BYTE));
    const wordsPerSegment = Math.max(1, Math.ceil(wordCount / wanted));
    const segments = Math.ceil(wordCount / wordsPerSegment);
    this.#counts = job.scratch([segments], 'int32');
    this.#args = {
      size,
      segments,
      wordsPerSegment,
      marks: marks.addresses[0],
      words: job.scratch([wordCount], 'int32').addresses[0],
      counts: this.#counts.addresses[0],
      sources: source.addresses,
      targets: [],
    };
    if (segments > 0)
      launchCompaction(job, { kind: 'countMarks', spec: null, args: this.#args, chunks: segments });
  }

  /** How many elements are kept, once the job has run. */
  get count(): number {
    return (this.#counts.elements() as Int32Array).reduce((sum, count) => sum + count, 0);
  }

  /** Writes the kept elements from `address` on, a column after another. */
  packInto(address: number): void {
    this.#move('packMarked', [address]);
  }

  dropInPlace(): void {
    const { size, dtype } = this.#source;
    // The first segment has nothing before it to spill into.
    const spills = this.#args.segments > 1;
    const { addresses } = this.#job.scratch([spills ? size : 0], dtype);
    this.#move('closeGaps', addresses);
    if (spills) this.#move('restoreSpilled', addresses);
  }

  #move(kind: 'packMarked' | 'closeGaps' | 'restoreSpilled', targets: readonly number[]): void {
    const args = { ...this.#args, targets };
    if (args.segments > 0)
      launchCompaction(this.#job, { kind, spec: { widths: this.widths }, args, chunks: args.segments });
  }
}

function mark(test: Expression, marks: NDArray, inverts: boolean): void {
  const traced = trace(test, `mark ${inverts}`, (tracing) =>
    tracing.elementRoutines((tracer) => {
      const { context } = tracer;
      const { b } = context;
      const result = tracer.element();
      // Undefined on some path counts as false. An object, or undefined on every path, is a mistake and is refused.
      const holds = truthy(
        b,
        result.kind === 'mixed' ? result : disassemble(context, layoutOf('bool'), result)[0],
      );
      return [toBit(b, inverts ? b.not(holds) : holds)];
    }),
  );
  addElementwise({ expression: test, traced, shape: marks.shape, outputs: [marks.column(0)] });
}
