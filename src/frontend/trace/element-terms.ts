/** Between an element's columns and the term that a kernel sees or returns. */
import { formatDType, isComplexName, struct, vector, type DType } from '../../array/dtype.js';
import { fieldProblem } from '../../array/element.js';
import { layoutOf, type ColumnType, type Layout } from '../../array/layout.js';
import type { Builder } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { Refusal } from '../source/diagnostics.js';
import { asFloat, asFloat64, constant, float, toNumber } from '../terms/numbers.js';
import { isNullish } from '../terms/operators.js';
import { fromStored, toStored } from '../terms/storage.js';
import {
  arrayFields,
  describeTerm,
  fieldsIn,
  formDependsOnBranch,
  NOTHING,
  Precision,
  recordFields,
  wrongKind,
  Tag,
  type BooleanTerm,
  type Fields,
  type MixedTerm,
  type NumberTerm,
  type Term,
} from '../terms/term.js';
import type { Context } from './context.js';
import { spreadEntries } from './globals.js';
import { dereference, elementsOf, newElement } from './objects.js';

export type ScalarTerm = NumberTerm | BooleanTerm | MixedTerm;

/** A float32 as JavaScript reads one from a typed array. */
export function inFloat64(b: Builder, term: Term): Term {
  if (term.kind !== 'number' || term.precision !== Precision.float32) return term;
  return { ...float(asFloat64(b, term), Precision.float64), stored: term.stored };
}

/** Builds an element of `layout` from a term for each column. */
export function assemble(
  context: Context,
  layout: Layout,
  scalars: readonly Term[],
  readOnly?: Refusal,
): Term {
  if (layout.kind === 'scalar') return context.inLoopKernel ? inFloat64(context.b, scalars[0]) : scalars[0];
  const parts = layout.parts.map((part) =>
    assemble(
      context,
      part.layout,
      scalars.slice(part.firstColumn, part.firstColumn + part.layout.columns.length),
      readOnly,
    ),
  );
  const fields =
    layout.kind === 'vector'
      ? arrayFields(parts)
      : recordFields(layout.parts.map(({ key }, i) => [String(key), parts[i]]));
  return newElement(context, fields, readOnly);
}

export function readElement(
  context: Context,
  layout: Layout,
  raw: (column: ColumnType, index: number) => Value,
  readOnly?: Refusal,
): Term {
  const scalars = layout.columns.map((column, i) =>
    fromStored(context.b, context.faults, column.scalar, raw(column, i)),
  );
  return assemble(context, layout, scalars, readOnly);
}

/** Parts that are shared can unfold into a huge result, so each one counts as work. */
export const PART_WORK = 20;

/** A result's fields, or the result itself if it is a number or a boolean. */
function open(context: Context, term: Term, path: string): Fields | ScalarTerm {
  context.spend(PART_WORK);
  if (term.kind === 'opaque' && term.asElement) return term.asElement();
  // A helper may return nothing for arguments that it does not expect, which is an error only where it happens.
  if (
    term.kind === 'mixed' &&
    term.possibleTags === (Tag.object | Tag.undefined) &&
    !context.endsWithoutValue
  )
    return open(context, dereference(context, term), path);
  const opened = fieldsIn(context.flow.state, term) ?? elementsOf(context, term) ?? term;
  if (opened.kind === 'unusable') throw opened.why;
  if (opened.kind === 'opaque' && (opened.misuse ?? opened.choice)) throw wrongKind(opened, '', '');
  if (opened.kind === 'undefined' && opened.mistake) throw opened.mistake;
  if (opened.kind === 'fields' && !opened.isArray && (term.kind === 'object' || opened.optional?.size))
    return recordFields(spreadEntries(context, term));
  if (opened.kind === 'fields' || opened.kind === 'number' || opened.kind === 'boolean') return opened;
  const subject = `The result${path && `'s ${path}`}`;
  if (opened.kind !== 'mixed') {
    throw new Refusal(
      'BAD_RESULT',
      `${subject} is ${describeTerm(opened)}.`,
      'Return a number, a boolean, or an array or object of them.',
    );
  }
  if (opened.object) throw formDependsOnBranch();
  // A typed array stores undefined as NaN. Where the kernel's own text leaves a path out, it is more likely a mistake.
  if ((opened.possibleTags & (context.endsWithoutValue ? NOTHING : Tag.null)) === 0) return opened;
  if (context.inLoopKernel) {
    // An element of `Array(n)` may be unset for all that the compiler knows, and hardly ever is.
    const { b, faults, site } = context;
    const why = new Refusal(
      'NOT_SET',
      'A value that must be stored is undefined or null.',
      'Give it a value first.',
    );
    b.check(
      isNullish(b, opened),
      faults.add(() => why.at(site)),
    );
    return (opened.possibleTags & Tag.boolean) === 0 ? opened.number : opened;
  }
  const { code } = formDependsOnBranch();
  throw new Refusal(
    code,
    `${subject} is undefined or null on some branch.`,
    'Give it a value on every path.',
  );
}

/** Checks a result against the fields or components that it must have, and returns them in that order. */
export function takeParts(
  context: Context,
  term: Term,
  keys: readonly (string | number)[],
  wanted: string,
  path = '',
): Term[] {
  const opened = open(context, term, path);
  const isArray = typeof keys[0] === 'number';
  const names = keys.map(String);
  const given = opened.kind === 'fields' ? [...opened.entries.keys()] : [];
  const isSameKind = opened.kind === 'fields' && opened.isArray === isArray;
  const problem =
    isSameKind && !isArray
      ? fieldProblem(names, given)
      : isSameKind && given.length === keys.length
        ? undefined
        : `it is ${describe(opened)}`;
  if (problem) throw mismatch(wanted, path, problem);
  return names.map((name) => (opened as Fields).entries.get(name)!);
}

const describe = (opened: Fields | ScalarTerm): string =>
  opened.kind !== 'fields'
    ? describeTerm(opened)
    : opened.isArray
      ? `an array of length ${opened.entries.size}`
      : 'an object';

const mismatch = (wanted: string, path: string, problem: string): Refusal =>
  new Refusal(
    'BAD_RESULT',
    `The result${path && `'s ${path}`} must be ${wanted}, but ${problem}.`,
    'Give it the form of the output, with every field.',
  );

/** Takes a result apart into a term for each column of `layout`. */
export function disassemble(context: Context, layout: Layout, term: Term, path = ''): ScalarTerm[] {
  const opened = open(context, term, path);
  if (layout.kind === 'scalar') {
    if (opened.kind === 'fields') throw mismatch('a number or a boolean', path, `it is ${describe(opened)}`);
    return [opened];
  }
  if (isComplexName(layout.dtype) && opened.kind !== 'fields') return [opened, constant(context.b, 0)];
  const parts = takeParts(
    context,
    term,
    layout.parts.map(({ key }) => key),
    formatDType(layout.dtype),
    path,
  );
  return layout.parts.flatMap(({ key, layout: inner }, i) =>
    disassemble(context, inner, parts[i], path + (typeof key === 'number' ? `[${key}]` : `.${key}`)),
  );
}

/** What to store in each column of `layout`. */
export const storedColumns = (context: Context, layout: Layout, term: Term, path = ''): Value[] =>
  disassemble(context, layout, term, path).map((scalar, i) =>
    toStored(context.b, layout.columns[i].scalar, scalar),
  );

/** The dtype that `map` gives a result. */
export function dtypeOfTerm(context: Context, term: Term, path = ''): DType {
  const opened = open(context, term, path);
  if (opened.kind === 'boolean') return 'bool';
  if (opened.kind !== 'fields')
    return (opened.kind === 'mixed' ? opened.number : opened).precision === Precision.float32
      ? 'float32'
      : 'float64';
  if (opened.entries.size === 0 || path.length > 200)
    throw new Refusal('BAD_RESULT', 'The result is empty or has no end.', 'Return at least one number.');
  const terms = [...opened.entries.values()];
  const dtypes = [...opened.entries].map(([key, part]) => dtypeOfTerm(context, part, `${path}.${key}`));
  const isNumeric = dtypes.every((dtype) => typeof dtype === 'string' && !isComplexName(dtype));
  // A literal beside float32 components, as in [x, y, 0], follows them.
  const isFloat32 =
    dtypes.includes('float32') &&
    terms.every((part) => part.kind !== 'number' || part.precision !== Precision.float64);
  if (opened.isArray) {
    const isMixed = isNumeric && dtypes.some((dtype) => dtype !== 'bool');
    return vector(terms.length, isMixed ? (isFloat32 ? 'float32' : 'float64') : dtypes.reduce(widerOf));
  }
  const isComplex =
    isNumeric &&
    terms.length === 2 &&
    opened.entries.has('re') &&
    opened.entries.has('im') &&
    !dtypes.includes('bool');
  if (isComplex) return isFloat32 ? 'complex64' : 'complex128';
  return struct(Object.fromEntries([...opened.entries.keys()].map((key, i) => [key, dtypes[i]])));
}

/** A dtype that holds the values of both. If their structures differ it is `a`, and `disassemble` reports the rest. */
export function widerOf(a: DType, b: DType): DType {
  if (typeof a === 'string' || typeof b === 'string') {
    if (a === b || typeof a !== 'string') return a;
    return isComplexName(a) || isComplexName(b) ? 'complex128' : 'float64';
  }
  if (a.kind === 'vector') return b.kind === 'vector' ? vector(a.length, widerOf(a.element, b.element)) : a;
  if (b.kind !== 'struct') return a;
  const fields = Object.entries(a.fields).map(
    ([key, field]) => [key, widerOf(field as DType, (b.fields[key] ?? field) as DType)] as const,
  );
  return struct(Object.fromEntries(fields));
}

/** A fused kernel's result, as its consumer would read it from the array that `map` makes. */
export function asElement(context: Context, result: Term): Term {
  const { b } = context;
  const layout = layoutOf(dtypeOfTerm(context, result));
  const scalars = disassemble(context, layout, result).map((term, i): Term => {
    const { scalar } = layout.columns[i];
    if (scalar === 'bool') return term;
    const number = toNumber(b, term);
    const precision = scalar === 'float32' ? Precision.float32 : Precision.float64;
    return scalar === 'float32' || number.value.type === 'f32'
      ? float(asFloat(b, number, precision), precision)
      : { ...number, precision };
  });
  return assemble(context, layout, scalars);
}
