/** What the function of `run` returns: from its term to float64s in memory, and from those to a JavaScript value. */
import type { ArrayHost } from '../../array/host.js';
import { NDArray } from '../../array/ndarray.js';
import { range } from '../../array/shape.js';
import { SCRATCH } from '../../engine/job.js';
import { BOXED, type PlainType } from '../../frontend/arrays/plain.js';
import type { SpanType } from '../../frontend/arrays/span-type.js';
import { Span } from '../../frontend/arrays/span.js';
import { Strided, StridedType } from '../../frontend/arrays/strided.js';
import { asFloat64, tagOf, toNumber } from '../../frontend/terms/numbers.js';
import { fieldsIn, isPrimitive, Tag, wrongKind, type Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import { PART_WORK } from '../../frontend/trace/element-terms.js';
import type { Value } from '../../ir/ir.js';

/** The numbers of one result, to be taken in order. */
interface Numbers {
  readonly host: ArrayHost;
  readonly next: () => number;
}

type Decode = (numbers: Numbers) => unknown;

/** Stands for an operand that the function returns. */
export class ReturnedOperand {
  readonly position: number;

  constructor(position: number) {
    this.position = position;
  }
}

export interface Returned {
  /** Made at module level, so that it keeps no trace alive. */
  readonly decode: Decode;
  /** Set where the result is known without running: undefined, or an operand. */
  readonly known?: { readonly value: unknown };
}

/** Appends float64s to `outputs`, and gives the way back from them. */
export function encodeReturned(context: Context, term: Term, outputs: Value[]): Returned {
  const operand = term instanceof Strided ? Number(term.place.operand.constant) : NaN;
  if (term.kind === 'undefined' && !term.mistake) return known(undefined);
  return operand >= 0 ? known(new ReturnedOperand(operand)) : { decode: encode(context, term, outputs) };
}

const known = (value: unknown): Returned => ({ decode: () => value, known: { value } });

function encode(context: Context, term: Term, outputs: Value[]): Decode {
  const { b } = context;
  context.spend(PART_WORK);
  if (term.kind === 'undefined' && term.mistake) throw term.mistake;
  if (isPrimitive(term)) {
    outputs.push(
      b.convert('f64', tagOf(b, term)),
      asFloat64(b, term.kind === 'mixed' ? term.number : toNumber(b, term)),
    );
    const start = outputs.length;
    const object = term.kind === 'mixed' && term.object ? encode(context, term.object, outputs) : undefined;
    return primitiveDecoder(object, outputs.length - start);
  }
  if (term instanceof Span) {
    outputs.push(...term.values.map((value) => b.convert('f64', value)));
    return spanDecoder(term.type as SpanType, term.values.length);
  }
  const fields = fieldsIn(context.flow.state, term);
  if (fields?.kind !== 'fields')
    throw (
      fields?.why ??
      wrongKind(term, 'a value to return', 'Return numbers, booleans, arrays or objects of them.')
    );
  return fieldsDecoder(
    fields.isArray,
    [...fields.entries].map(([key, part]) => [key, encode(context, part, outputs)]),
  );
}

const primitiveOf = (tag: number, number: number): unknown =>
  tag === Tag.number ? number : tag === Tag.boolean ? number !== 0 : tag === Tag.null ? null : undefined;

const primitiveDecoder =
  (object: Decode | undefined, objectNumbers: number): Decode =>
  (numbers) => {
    const [tag, number] = [numbers.next(), numbers.next()];
    if (tag === Tag.object) return object!(numbers);
    for (let i = 0; i < objectNumbers; i++) numbers.next();
    return primitiveOf(tag, number);
  };

const fieldsDecoder =
  (isArray: boolean, parts: readonly (readonly [string, Decode])[]): Decode =>
  (numbers) =>
    isArray
      ? parts.map(([, part]) => part(numbers))
      : Object.fromEntries(parts.map(([key, part]) => [key, part(numbers)]));

const spanDecoder =
  (type: SpanType, count: number): Decode =>
  ({ host, next }) =>
    readSpan(host, type, Array.from({ length: count }, next));

/** A copy: a typed array for one axis of numbers, and otherwise a plain array. */
function readSpan(host: ArrayHost, type: SpanType, values: readonly number[]): unknown {
  const { view } = host.heap;
  const words = (address: number, count: number): number[] =>
    range(count).map((i) => view.getInt32((address >>> 0) + 4 * i, true));
  if (type instanceof StridedType) {
    const { layout, rank, isPlain } = type;
    const [operand, ...rest] = values;
    if (operand >= 0) return new ReturnedOperand(operand);
    const addresses = rest.splice(0, layout.columns.length).map((address) => address >>> 0);
    const array = new NDArray({
      host,
      storage: SCRATCH,
      layout,
      addresses,
      shape: rest.splice(0, rank),
      strides: rest,
    });
    return rank === 1 && layout.kind === 'scalar' && layout.dtype !== 'bool' && !isPlain
      ? array.toTypedArray()
      : array.toArray();
  }
  const { grows, row, tags } = type as PlainType;
  const [address, length] = grows ? words(values[0], 2) : values;
  return range(length).map((i) => {
    const at = (address >>> 0) + 8 * i;
    const [payload, tag] = [view.getInt32(at, true), view.getInt32(at + 4, true) - BOXED];
    if (tags === Tag.number || tag < 0 || tag > Tag.object) return view.getFloat64(at, true);
    return tag === Tag.object
      ? readSpan(host, row!.type, words(payload, row!.fixed.length))
      : primitiveOf(tag, payload);
  });
}

/** Puts the caller's own operands where a result stands for them. `first` is the position of the first in `args`. */
export function withOperands(result: unknown, args: readonly unknown[], first: number): unknown {
  if (typeof result !== 'object' || result === null || ArrayBuffer.isView(result)) return result;
  if (result instanceof ReturnedOperand) return args[first + result.position];
  for (const [key, part] of Object.entries(result))
    if (typeof part === 'object' && !Object.isFrozen(result))
      (result as Record<string, unknown>)[key] = withOperands(part, args, first);
  return result;
}
