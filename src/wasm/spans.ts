/** For stages that are written by hand: named arguments, and loops over ranges of addresses. */
import { select, whileLoop, type Code } from './encode/code.js';
import { VECTOR_BYTES, i32, v128, type Operand } from './encode/instructions.js';
import type { Local } from './encode/module.js';
import type { StageBuilder } from './stage.js';

type NumberKeys<Plan> = { [K in keyof Plan]: Plan[K] extends number ? K : never }[keyof Plan];
type ListKeys<Plan> = { [K in keyof Plan]: Plan[K] extends readonly number[] ? K : never }[keyof Plan];

/** Takes a field of a plan. Defined out here, so that a cached module does not keep its builder alive. */
export const field =
  <Plan>(name: NumberKeys<Plan>) =>
  (plan: Plan): number =>
    plan[name] as number;

/** Takes one item of a field of a plan. */
export const item =
  <Plan>(name: ListKeys<Plan>, index: number) =>
  (plan: Plan): number =>
    (plan[name] as readonly number[])[index];

/** An i32 local for each of the named fields of the plan. */
export function heldFields<Plan, Name extends NumberKeys<Plan>>(
  stage: StageBuilder<Plan>,
  ...names: Name[]
): Record<Name, Local> {
  const entries = names.map((name) => [name, stage.heldArgument(field<Plan>(name))]);
  return Object.fromEntries(entries) as Record<Name, Local>;
}

export const minUnsigned = (a: Code, b: Code): Code => select(i32.lt_u(a, b), a, b);

/** The address of item `index` of a list of items of `bytes` bytes. */
export const at = (start: Code, index: Code, bytes: Operand): Code => i32.add(start, i32.mul(index, bytes));

export const increase = (local: Local, step: Operand): Code => local.set(i32.add(local, step));

/** Visits each `step`-th address from `start` up to `end`, which is a whole number of steps away and cheap to read. */
export function walk<Plan>(
  { fn }: StageBuilder<Plan>,
  [start, end]: readonly [Code, Code],
  step: number,
  body: (address: Local) => Code,
): Code {
  const address = fn.local();
  return [address.set(start), whileLoop(i32.ne(address, end), [body(address), increase(address, step)])];
}

const STEPS_BETWEEN_POLLS = 256;

/** As `walk`, for a range of any length. It polls between blocks, which keeps the inner loop tight. */
export function longWalk<Plan>(
  stage: StageBuilder<Plan>,
  [start, end]: readonly [Code, Code],
  step: number,
  body: (address: Local) => Code,
): Code {
  const [from, to] = [stage.fn.local(), stage.fn.local()];
  return [
    from.set(start),
    whileLoop(i32.ne(from, end), [
      to.set(i32.add(from, minUnsigned(i32.sub(end, from), i32.const(step * STEPS_BETWEEN_POLLS)))),
      walk(stage, [from, to], step, body),
      from.set(to),
      stage.poll(),
    ]),
  ];
}

/** Sets `[start, end)` to copies of one vector. Faster than `memory.fill`, which leaves Wasm for a shared memory. */
export function fillVectors<Plan>(
  stage: StageBuilder<Plan>,
  span: readonly [Code, Code],
  vector: Code,
): Code {
  const held = stage.fn.local('v128');
  return [held.set(vector), longWalk(stage, span, VECTOR_BYTES, (address) => v128.store(address, held))];
}

/** Adds to the i32 at `address`, and leaves what it was before in `before`. */
export const fetchAndAdd = (address: Local, step: number, before: Local, offset = 0): Code =>
  i32.store(address, i32.add(before.tee(i32.load(address, offset)), step), offset);

/** Replaces the i32 sizes in `span` by where each starts, if they are laid end to end from `first`. */
export function sizesToStarts<Plan>(
  stage: StageBuilder<Plan>,
  span: readonly [Code, Code],
  first: Code,
): Code {
  const [next, size] = [stage.fn.local(), stage.fn.local()];
  return [
    next.set(first),
    walk(stage, span, 4, (entry) => [
      size.set(i32.load(entry)),
      i32.store(entry, next),
      increase(next, size),
    ]),
  ];
}
