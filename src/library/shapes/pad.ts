import { encodeFiller, isList } from '../../array/element.js';
import type { AnyArray, NDArray } from '../../array/ndarray.js';
import { isBigInteger, type Scalar } from '../../array/scalars.js';
import { formatShape, toShape, type Shape } from '../../array/shape.js';
import type { AnySource } from '../../engine/expression/operand.js';
import type { Abortable } from '../../engine/signal.js';
import { DTypeError, ShapeError, describeValue } from '../../errors.js';
import type { OutOr } from '../../ops/output.js';
import type { ArrayFrom } from '../../ops/primitives/filter.js';
import { requireOptions } from '../../options.js';
import { define, type Call } from '../define.js';
import { create, slab } from '../operands.js';

const RULES = ['clamp', 'edge', 'wrap', 'reflect', 'symmetric'] as const;
type Rule = (typeof RULES)[number];

/** One width for every side, `[before, after]` for every axis, or such a pair for each axis. */
export type PadWidths = number | readonly number[] | readonly (readonly number[])[];

export interface PadOptions {
  /**
   * A constant, 0 by default; or the edge element ('clamp' or 'edge'), the far side ('wrap'), or the mirror image
   * without the edge ('reflect') or with it ('symmetric').
   */
  readonly border?: Rule | Scalar | object;
  readonly out?: AnyArray;
}

type Arguments<S, Options> = [source: S, widths: PadWidths, options?: Options & PadOptions];

export interface Pad {
  <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options>
  ): OutOr<Options, ArrayFrom<S>>;
  readonly async: <S extends AnySource, const Options = unknown>(
    ...args: Arguments<S, Options & Abortable>
  ) => Promise<OutOr<Options, ArrayFrom<S>>>;
}

/** `[before, after]` for each axis. */
function pairsFor(widths: unknown, shape: Shape): number[][] {
  const listOf = (given: unknown): unknown[] => (isList(given) ? Array.from(given) : [given]);
  const isPairs = listOf(widths).every(isList);
  const pairs = (isPairs ? listOf(widths) : [widths]).map(listOf);
  const isWidth = (width: unknown): boolean => Number.isInteger(width) && (width as number) >= 0;
  const isPair = (pair: unknown[]): boolean => [1, 2].includes(pair.length) && pair.every(isWidth);
  if ([1, shape.length].includes(pairs.length) && pairs.every(isPair))
    return shape
      .map((_, axis) => (pairs[axis] ?? pairs[0]) as number[])
      .map((pair) => [pair[0], pair.at(-1)!]);
  throw new ShapeError(
    'BAD_SHAPE',
    `The widths of pad are whole numbers from 0 up: one, [before, after], or such a pair for each axis of ` +
      `${formatShape(shape)}; got ${describeValue(widths)}.`,
  );
}

/** A 0-d array of the border's value. */
function constantFor(call: Call, { dtype, layout }: NDArray, border: unknown): NDArray {
  if (typeof border === 'string') {
    throw new DTypeError(
      'BAD_OPTION',
      `The border of pad is a value such as 0, or one of '${RULES.join("', '")}'; got ${describeValue(border)}.`,
    );
  }
  const { columns } = layout;
  const isNumber = typeof border === 'number';
  if (isNumber && !Number.isFinite(border) && columns.some(({ scalar }) => !scalar.startsWith('float')))
    throw new DTypeError(
      'BAD_VALUE',
      `Whole numbers cannot be padded with ${border}. Use astype('float64') first.`,
    );
  const constant = call.temporary([], dtype);
  const zeros = columns.map(({ scalar }) => (isBigInteger(scalar) ? 0n : 0));
  constant.writeAt(0, border === undefined || Object.is(border, 0) ? zeros : encodeFiller(layout, border));
  return constant;
}

/** Fills `lines` from `end` on, along `axis`, by continuing the `extent` elements before it. */
function extend(call: Call, lines: NDArray, axis: number, end: number, extent: number, rule: Rule): void {
  const length = lines.shape[axis];
  const part = (start: number, count: number): NDArray => slab(lines, axis, start, start + count);
  if (rule === 'clamp' || rule === 'edge' || extent === 1)
    return void create(call, part(end, length - end), part(end - 1, 1));
  let [filled, period] = [end, extent];
  if (rule !== 'wrap') {
    const skipped = rule === 'reflect' ? 1 : 0;
    const count = Math.min(extent - skipped, length - end);
    create(call, part(end, count), reversed(part(end - skipped - count, count), axis));
    [filled, period] = [end + count, 2 * (extent - skipped)];
  }
  for (; filled < length; filled += period, period *= 2) {
    const count = Math.min(period, length - filled);
    create(call, part(filled, count), part(filled - period, count));
  }
}

const reversed = (array: NDArray, axis: number): NDArray =>
  array.view(...new Array<object>(axis).fill({}), { step: -1 });

/**
 * A larger array, with the source inside a border.
 * @example
 * pad(rt.array([1, 2, 3]), 1).toArray(); // → [0, 1, 2, 3, 0]
 * pad(rt.array([1, 2, 3]), [2, 0], { border: 'reflect' }).toArray(); // → [3, 2, 1, 2, 3]
 */
export const pad = /* @__PURE__ */ define(
  'pad',
  (call, given: unknown, widths: unknown, options: PadOptions = {}) => {
    const source = call.source(given, 'The source of pad');
    const { shape } = source;
    const pairs = pairsFor(widths, shape);
    requireOptions(options, 'pad', ['border', 'out']);
    const padded = toShape(pairs.map(([before, after], axis) => before + shape[axis] + after));
    const out = call.output(padded, call.dtypeOf(source), options.out);
    const rule = RULES.find((known) => known === options.border);
    const constant = rule ? undefined : constantFor(call, out, options.border);
    if (rule && shape.some((extent, axis) => extent === 0 && padded[axis] > 0))
      throw new ShapeError('BAD_SHAPE', `An empty axis has nothing to ${rule}. Pad it with a constant.`);
    const inside = pairs.map(([before], axis) => ({ start: before, stop: before + shape[axis] }));
    create(call, out.view(...inside), source);
    // Each axis takes in the borders of those after it, and so fills the corners.
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      const lines = out.view(...inside.slice(0, axis));
      [reversed(lines, axis), lines].forEach((outwards, side) => {
        const end = padded[axis] - pairs[axis][side];
        if (end === padded[axis]) return;
        if (rule) extend(call, outwards, axis, end, shape[axis], rule);
        else create(call, slab(outwards, axis, end, padded[axis]), constant!);
      });
    }
    return out;
  },
  { elementAt: 1 },
) as Pad;
