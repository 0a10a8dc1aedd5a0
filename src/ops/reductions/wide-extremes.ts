/** `min` and `max` of 64-bit integers: numbers if a number holds every element, and otherwise the integers themselves. */
import { struct, vector, withScalars, type DType } from '../../array/dtype.js';
import type { NDArray } from '../../array/ndarray.js';
import { layoutOf, type Layout } from '../../array/layout.js';
import { inexactError } from '../../array/element.js';
import { wideColumnsOf, type WideColumns } from '../../engine/exact.js';
import { Expression } from '../../engine/expression/expression.js';
import type { Job } from '../../engine/job.js';
import { Later } from '../../engine/operation.js';
import { store, targetOf } from '../../engine/store.js';
import { boolean, recordFields } from '../../frontend/terms/term.js';
import { fitsIn, pairToInt64, roundedNumber } from '../../frontend/terms/wide.js';
import { fromStored } from '../../frontend/terms/storage.js';
import { assemble } from '../../frontend/trace/element-terms.js';
import { newObject } from '../../frontend/trace/objects.js';
import { exactExtreme, fromPairs } from '../../engine/exact-reducers.js';
import type { Subject } from './subject.js';
import { isPlain, resultShape, type ReductionOptions } from './options.js';

/** `dtype` with the 64-bit types of `wide` put back. */
function withWideColumns(dtype: DType, layout: Layout, wide: WideColumns): DType {
  if (layout.kind === 'scalar') return wide[0] ?? dtype;
  if (typeof dtype === 'string') return dtype;
  const partOf = (own: DType, i: number): DType =>
    withWideColumns(own, layout.parts[i].layout, wide.slice(layout.parts[i].firstColumn));
  if (dtype.kind === 'vector') return vector(dtype.length, partOf(dtype.element, 0));
  return struct(
    Object.fromEntries(
      Object.entries(dtype.fields).map(([name, field], i) => [name, partOf(field as DType, i)]),
    ),
  );
}

/** For a call with no `out`. `floats` is the dtype of its result in numbers. */
export function addWideExtreme(
  job: Job,
  op: 'min' | 'max',
  subject: Subject,
  wide: WideColumns,
  options: ReductionOptions,
  floats: DType,
): Later<unknown> {
  const { layout, keptShape } = subject;
  const numbers = isPlain(options) ? withScalars(floats, () => 'float64') : floats;
  const integers = withWideColumns(numbers, layout, wide);
  const types = wideColumnsOf(layoutOf(integers));
  const both = job.scratch(keptShape, struct({ numbers, integers, isInexact: 'bool', hasNoInteger: 'bool' }));
  const reducer = exactExtreme(op, layout, 'either', (tracer, results, sawInexact) => {
    const { context } = tracer;
    const { b, faults } = context;
    const exact = results.map((pair, i) =>
      types[i] ? fromStored(b, faults, types[i], pairToInt64(b, pair)) : roundedNumber(b, 'int64', pair),
    );
    const isInteger = results.reduce(
      (all, pair, i) =>
        types[i]
          ? b.and(all, b.and(fitsIn(b, types[i], pair), b.eq(b.trunc(pair[0]), pair[0])))
          : b.and(all, b.eq(pair[1], 0)),
      b.constant('bool', true),
    );
    const fields = {
      numbers: fromPairs(tracer, layout, results),
      integers: assemble(context, layout, exact),
      isInexact: boolean(sawInexact),
      hasNoInteger: boolean(b.not(isInteger)),
    };
    return newObject(context, recordFields(Object.entries(fields)));
  });
  subject.addPass({ reducer }, both);
  const partOf = (name: string): NDArray => (both as NDArray).field(name as never);
  const isSet = (name: string): boolean => (partOf(name).elements() as Uint8Array).includes(1);
  const choose = <T>(asNumbers: T, asIntegers: T): T => {
    if (!isSet('isInexact')) return asNumbers;
    if (isSet('hasNoInteger')) throw inexactError();
    return asIntegers;
  };
  const parts = [partOf('numbers'), partOf('integers')];
  if (isPlain(options))
    return new Later(() => choose(parts[0], parts[1]).readAt(0), 'Give it a 0-d array as `out`.');
  const outputs = parts.map((part) => {
    const output = job.output(resultShape(subject, options), part.dtype);
    store(new Expression(job, part), targetOf([output.reshape(keptShape)], true));
    return output;
  });
  return new Later(() => {
    const chosen = choose(outputs[0], outputs[1]);
    outputs.find((output) => output !== chosen)!.dispose();
    return chosen;
  });
}
