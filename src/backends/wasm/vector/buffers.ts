/**
 * Loads and stores through lines, and the thread's arena.
 *
 * A line that is a valid address in one active lane is valid in all, and each lane's element is that lane's own:
 * lanes have sub-arrays and scratch of one shape, and a loop runs in lockstep only once all its indices are checked.
 */
import { bytesOf } from '../../../array/scalars.js';
import type { Access, Value } from '../../../ir/ir.js';
import { ThreadRecord } from '../../../pool/contract.js';
import { when, type Code } from '../encode/code.js';
import { f64, i32, VECTOR_BYTES } from '../encode/instructions.js';
import type { Settable } from '../encode/module.js';
import type { FunctionWriter } from '../function-writer.js';
import { at } from '../spans.js';
import type { Line } from './lines.js';

/** Each lane's address. Working it out from the one before takes one register, and no multiples of the step. */
function addressesAlong(
  { fn }: FunctionWriter,
  { first, step }: Line,
  offset: number,
  lanes: number,
  code: Code[],
): (lane: number) => Code {
  const addresses = [fn.hold(code, i32.add(first.parts[0], offset))];
  while (addresses.length < lanes) addresses.push(fn.hold(code, i32.add(addresses.at(-1)!, step.parts[0])));
  return (lane) => addresses[lane];
}

export function loadLine(
  writer: FunctionWriter,
  { scalar, offset }: Access,
  line: Line,
  lanes: number,
  code: Code[],
): Code[] {
  return line.step.constant === bytesOf(scalar)
    ? writer.simd(lanes).load(scalar, line.first.parts[0], offset)
    : writer.simd(lanes).gather(scalar, addressesAlong(writer, line, offset, lanes, code));
}

export function storeLine(
  writer: FunctionWriter,
  { scalar, offset }: Access,
  line: Line,
  parts: readonly Code[],
  lanes: number,
  code: Code[],
): Code {
  const pinned = (vector: Code): Code => writer.pin(writer.prologue, vector, 'v128');
  return line.step.constant === bytesOf(scalar)
    ? writer.simd(lanes).store(scalar, line.first.parts[0], parts, pinned, offset)
    : writer.simd(lanes).scatter(scalar, parts, addressesAlong(writer, line, offset, lanes, code));
}

export const arenaTop = ({ thread }: FunctionWriter): Settable =>
  Object.assign(i32.load(thread, ThreadRecord.arenaTop), {
    set: (top: Code): Code => i32.store(thread, top, ThreadRecord.arenaTop),
  });

/**
 * Takes room for `copies` buffers, each as long as the longest of `lengths`, or raises the fault of `allocation`.
 * Returns the first one's address, and the bytes of each.
 */
export function allocateInArena(
  writer: FunctionWriter,
  { access, fault }: Value,
  lengths: readonly Code[],
  copies: number,
  code: Code[],
): [address: Code, bytes: Code] {
  const { fn, thread } = writer;
  const size = bytesOf(access!.scalar);
  const top = arenaTop(writer);
  const length = fn.hold(
    code,
    lengths.map((lane) => f64.convert_i32_u(lane)).reduce((a, b) => f64.max(a, b)),
    'f64',
  );
  const wanted = fn.hold(code, f64.mul(length, size), 'f64');
  const address = fn.hold(code, top);
  const free = i32.sub(i32.load(thread, ThreadRecord.arenaEnd), address);
  const room = fn.hold(code, f64.convert_i32_u(i32.and(i32.div_u(free, copies), -VECTOR_BYTES)), 'f64');
  code.push(when(f64.lt(room, wanted), writer.fail(fault!, [wanted, room])));
  const bytes = fn.hold(code, i32.and(i32.add(i32.trunc_sat_f64_s(wanted), VECTOR_BYTES - 1), -VECTOR_BYTES));
  code.push(top.set(at(address, bytes, copies)));
  return [address, bytes];
}
