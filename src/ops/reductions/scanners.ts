/** The IR of `scan` and `cumsum`. */
import type { DType } from '../../array/dtype.js';
import type { Layout } from '../../array/layout.js';
import {
  hasWideColumn,
  limbsOf,
  limbsToInt64,
  limbsToPair,
  numbersIn,
  tracingInto,
  wideTargetsOf,
} from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import { trace, type Tracer, type Tracing } from '../../engine/expression/tracing.js';
import type { Job } from '../../engine/job.js';
import type { Scanner } from '../../engine/primitives/scan.js';
import { asFloat64, float } from '../../frontend/terms/numbers.js';
import { fromStored, toStored } from '../../frontend/terms/storage.js';
import { Precision, type Term } from '../../frontend/terms/term.js';
import { combinePairs, pairOf, roundedNumber } from '../../frontend/terms/wide.js';
import { asElement, assemble, disassemble } from '../../frontend/trace/element-terms.js';
import type { Value } from '../../ir/ir.js';
import {
  accumulatorOfTwo,
  applyOp,
  dtypeFor,
  holds,
  keyOf,
  layoutOfTwo,
  NARROW_HOLDERS,
  settle,
  stateOf,
  termOf,
  type Accumulator,
} from './accumulator.js';
import { findAssociative, mayRegroup } from './associativity.js';
import { fromPairs, inPairs } from '../../engine/exact-reducers.js';
import { claimIn, type Grouping, type GroupingOptions } from './grouping.js';
import { asFloats } from './named.js';

/** What is scanned, and where to. */
export interface Elements {
  readonly job: Job;
  readonly layout: Layout;
  /** The dtype of the array that the scan reads, and how to get an element from it. */
  readonly stored: DType;
  readonly read: (tracer: Tracer) => Term;
  /** Whether any of their numbers has 64 bits. */
  readonly isWide: boolean;
  readonly out: Layout | undefined;
}

export interface Recipe {
  readonly scanner: Scanner;
  /** Of a new array. */
  readonly dtype: DType;
  readonly grouping: Grouping;
}

interface Choice extends Omit<Recipe, 'scanner'> {
  readonly accumulator: Accumulator;
  readonly isOrdered: boolean;
  /** Whether `op` adds every field. */
  readonly isSum?: boolean;
}

function choose(plain: Tracing, { layout, read, isWide, out }: Elements, claim: boolean | undefined): Choice {
  const reading = (tracer: Tracer): Tracer => ({ ...tracer, element: () => read(tracer) });
  const associative = claim === false ? undefined : findAssociative(plain, reading);
  if (claim || (associative && mayRegroup(associative, out))) {
    const both = associative?.layout ?? plain.inspect((tracer) => layoutOfTwo(reading(tracer)));
    const grouping = !associative
      ? 'promised'
      : associative.rounding.length > 0
        ? 'recognised, rounds'
        : 'recognised';
    const accumulator = accumulatorOfTwo(both, wideTargetsOf(both, out));
    const isSum = associative?.rounding.filter((fold) => fold === 'add').length === both.columns.length;
    return { accumulator, dtype: both.dtype, grouping, isOrdered: false, isSum };
  }
  return tracingInto(out, plain, isWide).inspect((tracer) => {
    const { context } = tracer;
    const element = (): Term => asElement(context, read(tracer));
    const candidates = disassemble(context, layout, element()).map((term) =>
      NARROW_HOLDERS.filter((holder) => holds(holder, term)),
    );
    const accumulator = settle(context, layout, candidates, wideTargetsOf(layout, out), (state) =>
      applyOp(tracer, state, element()),
    );
    const grouping = claim === false ? 'forbidden' : 'unknown';
    return { accumulator, dtype: dtypeFor(context, accumulator), grouping, isOrdered: true };
  });
}

export function applying(op: unknown, elements: Elements, options: GroupingOptions): Recipe {
  const { job, layout, stored, read, isWide, out } = elements;
  const claim = claimIn(options);
  const sample = new Expression(job, job.scratch([], stored), [op]);
  const { accumulator, isOrdered, isSum, ...rest } = trace(
    sample,
    `examine scan ${layout.id} ${claim} ${isWide} ${out?.id}`,
    (tracing) => choose(tracing, elements, claim),
  ).result;
  if (isSum && hasWideColumn(out)) return { ...rest, scanner: adding(elements).scanner };
  const valueOf = ({ context }: Tracer, state: Value[]): Term => termOf(context, accumulator, state);
  const applied = (tracer: Tracer, state: Value[], right: Term): Value[] =>
    stateOf(tracer.context, accumulator, applyOp(tracer, valueOf(tracer, state), right));
  const scanner: Scanner = {
    key: `custom ${layout.id} ${keyOf(accumulator)} ${isOrdered}`,
    extras: [op],
    isBitwiseWide: isWide,
    lift: (tracer) => stateOf(tracer.context, accumulator, read(tracer)),
    advance: isOrdered
      ? { next: (tracer, state) => applied(tracer, state, asElement(tracer.context, read(tracer))) }
      : { combine: (tracer, left, right) => applied(tracer, left, valueOf(tracer, right)) },
    finish: valueOf,
  };
  return { ...rest, scanner };
}

const addEach = ({ context }: Tracer, left: Value[], right: Value[]): Value[] =>
  left.map((value, i) => context.b.add(value, right[i]));

const addingFloats = ({ layout }: Elements): Scanner => ({
  key: 'sum',
  extras: [],
  lift: (tracer) =>
    numbersIn(tracer.context, layout, tracer.element()).map((number) => asFloat64(tracer.context.b, number)),
  advance: { combine: addEach },
  finish: ({ context }, sums) =>
    assemble(
      context,
      layout,
      sums.map((sum) => float(sum, Precision.float64)),
    ),
});

/** For an array of integers. */
const addingLimbs = ({ layout, out }: Elements): Scanner => ({
  key: 'sum of limbs',
  extras: [],
  lift: (tracer) => {
    const { context } = tracer;
    return numbersIn(context, layout, tracer.element()).flatMap((number) => {
      const scalar = number.wide?.scalar ?? 'int64';
      return limbsOf(context.b, scalar, toStored(context.b, scalar, number));
    });
  },
  advance: { combine: addEach },
  finish: ({ context }, state) => {
    const { b, faults } = context;
    const targets = wideTargetsOf(layout, out);
    const sums = inPairs(state).map((limbs, i) => {
      const target = targets[i];
      return target
        ? fromStored(b, faults, target, limbsToInt64(context, target, limbs))
        : roundedNumber(b, 'int64', limbsToPair(b, limbs));
    });
    return assemble(context, layout, sums);
  },
});

const addingPairs = ({ layout, read }: Elements): Scanner => ({
  key: `sum of pairs ${layout.id}`,
  extras: [],
  lift: (tracer) =>
    numbersIn(tracer.context, layout, read(tracer)).flatMap((number) => pairOf(tracer.context.b, number)),
  advance: {
    combine: ({ context: { b } }, left, right) =>
      inPairs(left).flatMap((x, i) => combinePairs(b, 'add', x, inPairs(right)[i])),
  },
  finish: (tracer, state) => fromPairs(tracer, layout, inPairs(state)),
});

export function adding(elements: Elements): Recipe {
  const { layout, stored, isWide, out } = elements;
  const isWhole =
    stored === layout.dtype && layout.columns.every(({ scalar }) => !scalar.startsWith('float'));
  const isExact = isWide || hasWideColumn(out);
  const scanner = (!isExact ? addingFloats : isWhole ? addingLimbs : addingPairs)(elements);
  return { scanner, dtype: asFloats(layout.dtype), grouping: 'recognised, rounds' };
}
