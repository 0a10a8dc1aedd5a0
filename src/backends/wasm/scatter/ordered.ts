/**
 * Scattering into many bins, where private tables would outweigh the input. Each piece of the input is grouped by
 * bucket, a bucket being a range of bins; then a chunk adds one bucket's share of every piece, in the input's order.
 * The additions are written by hand: as IR routines, they made a scatter 10 to 20% slower.
 */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { laneType } from '../../../ir/ir.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import {
  BIN_BYTES,
  DIRECTORY_BYTES,
  recordLayout,
  totalTypeFor,
  type GroupedArgs,
  type OrderedArgs,
  type OrderedSpec,
  type OverflowCheck,
  type TotalType,
} from '../../../ir/launch/scatter.js';
import { when, type Code } from '../encode/code.js';
import { f32, f64, i32, i64 } from '../encode/instructions.js';
import type { Local, MemoryType } from '../encode/module.js';
import { ModuleWriter } from '../module-writer.js';
import {
  at,
  fetchAndAdd,
  field,
  fillVectors,
  heldFields,
  increase,
  item,
  longWalk,
  minUnsigned,
  sizesToStarts,
  startOfBucket,
} from '../spans.js';
import { SCALAR_SHAPES, vectorConstant } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';

/** Reads the amounts of consecutive elements, from element `first` on. */
function amountReader<Args extends OrderedArgs>(
  writer: ModuleWriter<Args>,
  { scalars, isUniform }: OrderedSpec,
  first: Code,
): { amounts: Code[]; advance: Code } {
  const { fn, prologue } = writer;
  const advance: Code[] = [];
  const amounts = scalars.map(totalTypeFor).map((total, i) => {
    const start = writer.argument(item<OrderedArgs>('amounts', i));
    if (isUniform) return fn.hold(prologue, loadScalar(total, start), typeOf(total));
    const cursor = fn.hold(prologue, at(start, first, bytesOf(total)));
    advance.push(increase(cursor, bytesOf(total)));
    return loadScalar(total, cursor);
  });
  return { amounts, advance };
}

const typeOf = (total: TotalType): 'f64' | 'i32' | 'i64' => laneType(total) as 'f64' | 'i32' | 'i64';

/** Makes the code for `out[bin] += amounts`. */
function adder<Args extends OrderedArgs>(
  writer: ModuleWriter<Args>,
  { scalars, checks }: OrderedSpec,
): (bin: Code, amounts: readonly Code[]) => Code {
  const { fn, prologue } = writer;
  const stride = writer.argument(field<OrderedArgs>('stride'));
  const columns = scalars.map((scalar, i) => ({
    scalar,
    start: writer.heldArgument(item<OrderedArgs>('outputs', i)),
    step: fn.hold(prologue, i32.mul(stride, bytesOf(scalar))),
  }));
  const [position, address] = [fn.local(), fn.local()];
  return (bin, amounts) => [
    position.set(bin),
    columns.map(({ scalar, start, step }, i) => [
      address.set(at(start, position, step)),
      checks[i]
        ? when(overflows(scalar, i64.load(address), checks[i], amounts[i]), writer.fail(checks[i].fault))
        : [],
      storeScalar(scalar, address, sum(scalar, loadScalar(scalar, address), amounts[i])),
    ]),
  ];
}

/** With its top bit flipped, an element of the other signedness has the same room above and below as the amount's kind. */
function overflows(scalar: ScalarName, element: Code, { amounts }: OverflowCheck, amount: Code): Code {
  const before = scalar === amounts ? element : i64.xor(element, i64.const(-(2n ** 63n)));
  const after = i64.add(before, amount);
  return amounts === 'uint64'
    ? i64.lt_u(after, before)
    : i32.ne(i64.lt_s(after, before), i64.lt_s(amount, i64.const(0n)));
}

function sum(scalar: ScalarName, element: Code, amount: Code): Code {
  if (scalar === 'float32') return f32.demote_f64(f64.add(f64.promote_f32(element), amount));
  if (scalar !== 'uint8c') return SCALAR_SHAPES[laneType(scalar)].add(element, amount);
  const exact = f64.add(f64.convert_i32_s(element), amount);
  return i32.trunc_sat_f64_s(f64.nearest(f64.min(f64.max(exact, 0), 255)));
}

/** The plain loop, in one chunk. */
export function addInOrderModule(spec: OrderedSpec, memory: MemoryType): LaunchCode<OrderedArgs> {
  const writer = new ModuleWriter<OrderedArgs>();
  const { bins, count } = heldFields(writer, 'bins', 'count');
  const end = writer.fn.hold(writer.prologue, at(bins, count, BIN_BYTES));
  const { amounts, advance } = amountReader(writer, spec, i32.const(0));
  const add = adder(writer, spec);
  return writer.finish(
    longWalk(writer, [bins, end], BIN_BYTES, (bin) => [add(i32.load(bin), amounts), advance]),
    memory,
  );
}

/** Groups one piece of the input by bucket, with a counting sort. Its directory then holds where each bucket ends. */
export function groupModule(spec: OrderedSpec, memory: MemoryType): LaunchCode<GroupedArgs> {
  const writer = new ModuleWriter<GroupedArgs>();
  const { fn, chunk, prologue } = writer;
  const args = heldFields(writer, 'bins', 'count', 'pieceLength', 'shift', 'records', 'directories');
  const hold = (value: Code): Local => fn.hold(prologue, value);
  const first = hold(i32.mul(chunk, args.pieceLength));
  const start = hold(at(args.bins, first, BIN_BYTES));
  const end = hold(at(start, minUnsigned(args.pieceLength, i32.sub(args.count, first)), BIN_BYTES));
  const directory = hold(at(args.directories, chunk, DIRECTORY_BYTES));
  const entries = [directory, hold(i32.add(directory, DIRECTORY_BYTES))] as const;
  const { amounts, advance } = amountReader(writer, spec, first);
  const { offsets, bytes } = recordLayout(spec);
  const [bin, entry, record] = [fn.local(), fn.local(), fn.local()];
  const reserve = (element: Code): Code => [
    entry.set(at(directory, i32.shr_u(bin.tee(i32.load(element)), args.shift), 4)),
    fetchAndAdd(entry, bytes, record),
  ];
  const storeAmounts = spec.scalars.map((scalar, i) =>
    storeScalar(totalTypeFor(scalar), record, amounts[i], offsets[i]),
  );
  const body = [
    fillVectors(writer, entries, vectorConstant('i32', 0)),
    longWalk(writer, [start, end], BIN_BYTES, reserve),
    sizesToStarts(writer, entries, at(args.records, first, bytes)),
    longWalk(writer, [start, end], BIN_BYTES, (element) => [
      reserve(element),
      i32.store(record, bin),
      spec.isUniform ? [] : [storeAmounts, advance],
    ]),
  ];
  return writer.finish(body, memory);
}

/**
 * Adds one bucket's records from every piece, in order. No other chunk writes this bucket's bins, so there is no
 * race.
 */
export function addBucketModule(spec: OrderedSpec, memory: MemoryType): LaunchCode<GroupedArgs> {
  const writer = new ModuleWriter<GroupedArgs>();
  const { fn, chunk: bucket } = writer;
  const args = heldFields(writer, 'pieces', 'pieceLength', 'records', 'directories');
  const { offsets, bytes } = recordLayout(spec);
  const uniform = spec.isUniform ? amountReader(writer, spec, i32.const(0)).amounts : undefined;
  const amountsOf = (record: Code): Code[] =>
    uniform ?? spec.scalars.map((scalar, i) => loadScalar(totalTypeFor(scalar), record, offsets[i]));
  const add = adder(writer, spec);
  const [entry, end] = [fn.local(), fn.local()];
  const body = fn.count(0, args.pieces, (piece) => {
    const pieceStart = at(args.records, i32.mul(piece, args.pieceLength), bytes);
    const start = startOfBucket(bucket, entry, pieceStart);
    return [
      entry.set(at(at(args.directories, piece, DIRECTORY_BYTES), bucket, 4)),
      end.set(i32.load(entry)),
      longWalk(writer, [start, end], bytes, (record) => add(i32.load(record), amountsOf(record))),
    ];
  });
  return writer.finish(body, memory);
}
