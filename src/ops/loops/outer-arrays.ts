/**
 * The function of `run` reads and writes its outer arrays, and those inside objects, as it does its operands. Which
 * they are shows only once it is traced, so the call is then made again, with them as further operands.
 */
import type { NDArray } from '../../array/ndarray.js';
import type { Traced } from '../../engine/expression/tracing.js';
import { takeSignal } from '../../engine/signal.js';
import { outerBufferName } from '../../frontend/outer/tables.js';
import { storesIn, type Routine } from '../../ir/ir.js';

/** Stands between the caller's operands and the added ones. */
const ADDED = /* @__PURE__ */ Object.freeze({});

/** Set by the first attempt, as it gives up. */
let found: unknown[] | undefined;

const FOUND: Error = /* @__PURE__ */ new Error('The call must be made again, with its outer arrays.');

export function splitOperands(all: readonly unknown[]): {
  operands: readonly unknown[];
  added: readonly NDArray[];
} {
  const at = all.indexOf(ADDED);
  return at < 0
    ? { operands: all, added: [] }
    : { operands: all.slice(0, at), added: all.slice(at + 1) as NDArray[] };
}

/** Gives each outer array its operand, and returns those that are written. Ends the first attempt if there are any. */
export function placeOuterArrays(
  { numbers }: Traced<unknown>,
  routine: Routine,
  added: readonly NDArray[],
): NDArray[] {
  const { tables = [] } = numbers;
  const stored = tables.length > 0 ? storesIn(routine.steps).flatMap(({ access }) => access.buffers) : [];
  const isWritten = (i: number): boolean => stored.some(({ name }) => name.startsWith(outerBufferName(i)));
  if (added.length < tables.length) {
    found = tables.map(({ value }) => value);
    throw FOUND;
  }
  tables.forEach((table, i) => (table.standIn = added[i]));
  return added.filter((_, i) => isWritten(i));
}

function take(): unknown[] | undefined {
  const arrays = found;
  found = undefined;
  return arrays;
}

/** A list with holes or booleans among its numbers is only read, as a copy. */
const asOperand = (value: unknown): unknown =>
  Array.isArray(value) &&
  !Array.isArray(value[0]) &&
  (value.length === 0 || value.findIndex((item) => typeof item !== 'number') >= 0)
    ? Float64Array.from(value as number[])
    : value;

type Args = [fn: unknown, ...operands: unknown[]];

export function callWithOuterArrays(call: (...args: Args) => unknown, args: Args): unknown {
  try {
    return call(...args);
  } catch (error) {
    if (error !== FOUND) throw error;
  }
  return call(...args, ADDED, ...take()!.map(asOperand));
}

/** The second attempt is made before anything is awaited, so that jobs keep the order of their calls. */
export function startWithOuterArrays(
  start: (...args: Args) => Promise<unknown>,
  given: Args,
): Promise<unknown> {
  const first = start(...given);
  const arrays = take();
  if (!arrays) return first;
  first.catch(() => undefined);
  const { args, signal } = takeSignal<Args>(given, 0);
  return start(...args, ADDED, ...arrays.map(asOperand), ...(signal ? [{ signal }] : []));
}
