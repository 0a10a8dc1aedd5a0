/** For launch that are written by hand: named arguments, and loops over ranges of addresses. */
import { select, whileLoop, type Code } from './encode/code.js';
import { i32, v128, VECTOR_BYTES, type CodeOrNumber } from './encode/instructions.js';
import type { Local } from './encode/module.js';
import type { ModuleWriter } from './module-writer.js';

type NumberKeys<Args> = { [K in keyof Args]: Args[K] extends number ? K : never }[keyof Args];
type ListKeys<Args> = { [K in keyof Args]: Args[K] extends readonly number[] ? K : never }[keyof Args];

/** Takes a field of the arguments. Defined out here, so that a cached module does not keep its builder alive. */
export const field =
  <Args>(name: NumberKeys<Args>) =>
  (args: Args): number =>
    args[name] as number;

/** Takes one item of a field of the arguments. */
export const item =
  <Args>(name: ListKeys<Args>, index: number) =>
  (args: Args): number =>
    (args[name] as readonly number[])[index];

/** An i32 local for each of the named fields of the arguments. */
export function heldFields<Args, Name extends NumberKeys<Args>>(
  writer: ModuleWriter<Args>,
  ...names: Name[]
): Record<Name, Local> {
  const entries = names.map((name) => [name, writer.heldArgument(field<Args>(name))]);
  return Object.fromEntries(entries) as Record<Name, Local>;
}

export const minUnsigned = (a: Code, b: Code): Code => select(i32.lt_u(a, b), a, b);

/** The address of item `index` of a list of items of `bytes` bytes. */
export const at = (start: Code, index: Code, bytes: CodeOrNumber): Code =>
  i32.add(start, i32.mul(index, bytes));

export const increase = (local: Local, step: CodeOrNumber): Code => local.set(i32.add(local, step));

/** Visits each `step`-th address from `start` up to `end`, which is a whole number of steps away and cheap to read. */
export function walk<Args>(
  { fn }: ModuleWriter<Args>,
  [start, end]: readonly [Code, Code],
  step: number,
  body: (address: Local) => Code,
): Code {
  const address = fn.local();
  return [address.set(start), whileLoop(i32.ne(address, end), [body(address), increase(address, step)])];
}

const STEPS_BETWEEN_POLLS = 256;

/** As `walk`, for a range of any length. It polls between blocks, which keeps the inner loop tight. */
export function longWalk<Args>(
  writer: ModuleWriter<Args>,
  [start, end]: readonly [Code, Code],
  step: number,
  body: (address: Local) => Code,
): Code {
  const [from, to] = [writer.fn.local(), writer.fn.local()];
  return [
    from.set(start),
    whileLoop(i32.ne(from, end), [
      to.set(i32.add(from, minUnsigned(i32.sub(end, from), i32.const(step * STEPS_BETWEEN_POLLS)))),
      walk(writer, [from, to], step, body),
      from.set(to),
      writer.poll(),
    ]),
  ];
}

/** Sets `[start, end)` to copies of one vector. Faster than `memory.fill`, which leaves Wasm for a shared memory. */
export function fillVectors<Args>(
  writer: ModuleWriter<Args>,
  span: readonly [Code, Code],
  vector: Code,
): Code {
  const held = writer.fn.local('v128');
  return [held.set(vector), longWalk(writer, span, VECTOR_BYTES, (address) => v128.store(address, held))];
}

/** Adds to the i32 at `address`, and leaves what it was before in `before`. */
export const fetchAndAdd = (address: Local, step: number, before: Local, offset = 0): Code =>
  i32.store(address, i32.add(before.tee(i32.load(address, offset)), step), offset);

/** Replaces the i32 sizes in `span` by where each starts, if they are laid end to end from `first`. */
export function sizesToStarts<Args>(
  writer: ModuleWriter<Args>,
  span: readonly [Code, Code],
  first: Code,
): Code {
  const [next, size] = [writer.fn.local(), writer.fn.local()];
  return [
    next.set(first),
    walk(writer, span, 4, (entry) => [
      size.set(i32.load(entry)),
      i32.store(entry, next),
      increase(next, size),
    ]),
  ];
}

/** Where a bucket starts, given its `entry` in a list of the buckets' ends. The first has no entry before it to read. */
export const startOfBucket = (bucket: Code, entry: Code, first: Code): Code =>
  select(bucket, i32.load(select(bucket, i32.sub(entry, 4), entry)), first);
