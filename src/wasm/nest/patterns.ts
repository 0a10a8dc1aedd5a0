/** Repeats a short row to the length of a tile, in the thread's scratch memory. */
import { bytesOf, type ScalarName } from '../../array/scalars.js';
import type { Code } from '../encode/code.js';
import { VECTOR_BYTES, i32, v128 } from '../encode/instructions.js';
import { at } from '../spans.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import type { Nest } from './nest.js';
import { take, type NestPlan, type Pattern } from './plan.js';

const takeField =
  (index: number, name: keyof Pattern) =>
  (plan: NestPlan): number =>
    plan.patterns![index][name];

/** Fills the stream from the plan's pattern number `index`. */
export function repeatPattern(nest: Nest, stream: number, index: number): Code {
  const { fn } = nest;
  const scalar = nest.spec.streams[stream].holds as ScalarName;
  const bytes = bytesOf(scalar);
  const code: Code[] = [];
  const [source, stride, period] = (['source', 'stride', 'period'] as const).map((name) =>
    fn.hold(code, nest.argument(takeField(index, name))),
  );
  const target = fn.hold(code, i32.add(nest.scratch, nest.argument(take.start(stream))));
  const length = fn.hold(code, i32.mul(nest.argument(take.tile(0)), bytes));
  // So many bytes hold whole rows and whole vectors. The rest are copies of them.
  const cycle = fn.hold(code, i32.mul(period, VECTOR_BYTES));
  const vector = fn.local('v128');
  const firstCycle = fn.count(0, period, (i) => {
    const value = loadScalar(scalar, at(source, i, stride));
    const put = (offset: Code): Code => storeScalar(scalar, i32.add(target, offset), value);
    return fn.count(i32.mul(i, bytes), cycle, put, i32.mul(period, bytes));
  });
  const copies = (first: Code): Code => [
    vector.set(v128.load(i32.add(target, first))),
    fn.count(i32.add(first, cycle), length, (offset) => v128.store(i32.add(target, offset), vector), cycle),
  ];
  return [code, firstCycle, fn.count(0, cycle, copies, VECTOR_BYTES)];
}
