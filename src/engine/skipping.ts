/**
 * `border: 'skip'`: outputs whose stencil would leave its array are left as they are. Constant offsets shrink the
 * loops. For any other, the kernel notes that a read has left the array, and stores the output's old value.
 */
import type { Shape } from '../array/shape.js';
import { DTypeError } from '../errors.js';
import { boolean, recordFields, type BooleanTerm, type Term } from '../frontend/terms/term.js';
import type { Context } from '../frontend/trace/context.js';
import { writeField } from '../frontend/trace/object-writes.js';
import { newObject, readField } from '../frontend/trace/objects.js';
import type { Value } from '../ir/ir.js';
import type { Expression } from './expression/expression.js';
import type { Trace } from './expression/tracing.js';
import { narrowToInterior, type Binding } from './layout/binding.js';

/** An object of the kernel's, so that its one field follows branches and loops as any other does. */
const notes = new WeakMap<Context, Term>();

export const skipsBorder = ({ leaves }: Expression): boolean =>
  leaves.some(({ special }) => special?.variant === 'skip');

/** Call it before the element is traced. What it returns says afterwards whether to skip, unless that is never. */
export function allowSkipping(context: Context): () => Value | undefined {
  const note = newObject(context, recordFields([['skips', boolean(context.b.constant('bool', false))]]));
  notes.set(context, note);
  return () => {
    const { value } = readField(context, note, 'skips') as BooleanTerm;
    return value.constant === false ? undefined : value;
  };
}

export function requireSkippingAllowed(context: Context): void {
  if (notes.has(context)) return;
  throw new DTypeError(
    'BAD_OPTION',
    "The border 'skip' leaves some outputs as they are, and this call has no output that was there before. " +
      "Use assign(out, ...); or another border, such as 'clamp', and a view of the interior.",
  );
}

export function skipIf(context: Context, condition: Value): void {
  const note = notes.get(context)!;
  const { value } = readField(context, note, 'skips') as BooleanTerm;
  writeField(context, note, 'skips', boolean(context.b.or(value, condition)));
}

export interface Box {
  readonly starts: readonly number[];
  readonly shape: Shape;
}

/** The part of `shape` in which no constant offset is skipped for. An offset counts even if its value is not used. */
export function unskipped({ leaves }: Expression, { inputs }: Trace<unknown>, shape: Shape): Box {
  const interiors: Binding['interiors'] = [];
  for (const source of inputs.values())
    if (source.kind === 'element' && source.skips)
      narrowToInterior({ shape, interiors }, leaves[source.leaf].shape, source.shift!);
  const bounds = shape.map((extent, axis) => interiors[axis] ?? [0, extent]);
  return {
    starts: bounds.map(([start]) => start),
    // With no axes, an interior can only be an empty one.
    shape: interiors.length > shape.length ? [0] : bounds.map(([start, end]) => Math.max(0, end - start)),
  };
}

export function within(binding: Binding, { starts, shape }: Box): Binding {
  const streams = binding.streams.map((stream) => ({
    ...stream,
    start: starts.reduce((start, steps, axis) => start + steps * stream.strides[axis], stream.start),
  }));
  const interiors = shape.map((extent, axis) => {
    const moved = (bound: number): number => Math.max(0, Math.min(extent, bound - starts[axis]));
    const interior = binding.interiors[axis];
    return interior && ([moved(interior[0]), moved(interior[1])] as const);
  });
  return { ...binding, shape, streams, interiors };
}
