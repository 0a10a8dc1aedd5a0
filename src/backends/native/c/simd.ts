/** The instructions that depend on a vector's length, for vectors of up to `vectorBytes`. */
import { bytesOf, type ScalarName } from '../../../array/scalars.js';
import { range } from '../../../array/shape.js';
import { laneType, widthOf, type Type, type Width } from '../../../ir/ir.js';
import { MIN_LANES } from '../../../ir/launch/nests.js';
import type { Code } from '../../wasm/encode/code.js';
import { i32 } from '../../wasm/encode/instructions.js';
import { pairs, scalarConstant } from '../../wasm/vector/lanes.js';
import { loadScalar, storeScalar } from '../../wasm/vector/memory.js';
import type { Parts, Simd } from '../../wasm/vector/simd.js';
import { convert, fromUnsigned, multiplyHalves, saturate, wrapScalar, wrapVectors } from './conversions.js';
import type { Step } from './machine.js';
import { bitsOf, scalar, signed, type Lane, type Print } from './source.js';
import { alternate, joined, piece, splat } from './vectors.js';

/** Makes an instruction of the target's own. */
export type Own = (operands: Parts, step: Step) => Code;

const integerLane = (bytes: number): Lane => `u${8 * bytes}` as Lane;

const laneFor = (type: Type, width: number = widthOf(type)): Lane =>
  type === 'f64' || type === 'f32' ? type : integerLane(width);

const storedLane = (name: ScalarName): Lane =>
  name === 'int8' || name === 'int16'
    ? signed(integerLane(bytesOf(name)))
    : laneFor(laneType(name), bytesOf(name));

export function wideSimd(lanes: number, vectorBytes: number, own: Own): Simd {
  const partBytes = (width: number): number => Math.min(vectorBytes, width * lanes);
  const perPart = (width: number): number => partBytes(width) / width;
  const partCount = (width: number): number => lanes / perPart(width);
  const pure = (print: Print, ...operands: Parts): Code =>
    own(operands, (machine) => machine.push(print(machine.c, ...machine.pop(operands.length))));
  const repeated = (lane: Lane, count: number, value: Code): Code =>
    pure((c, a) => splat(c, scalar(lane, a.text), count), value);

  const splatOf: Simd['splat'] = (type, value, width = widthOf(type)) =>
    type === 'bool'
      ? repeated('u32', partBytes(width) / 4, i32.sub(0, value))
      : repeated(laneFor(type), perPart(widthOf(type)), value);

  const laneOf: Simd['laneOf'] = ({ type, varying, width, parts }, lane) => {
    if (!varying) return parts[0];
    const read: Print = (c, a) => {
      const value = `${c.as(laneFor(type, width), a).text}[${lane % perPart(width)}]`;
      return type === 'bool' ? scalar('u32', `((u32)${value} & 1)`) : scalar(laneFor(type), value);
    };
    return pure(read, parts[Math.floor(lane / perPart(width))]);
  };

  const fromLanes: Simd['fromLanes'] = (type, scalarAt) => {
    const count = perPart(widthOf(type));
    const join: Print = (c, ...values) =>
      c.vector(
        laneFor(type),
        values.map(({ text }) => text),
      );
    return range(lanes / count).map((part) =>
      pure(join, ...range(count).map((i) => scalarAt(part * count + i))),
    );
  };

  /** From 4-byte lanes to 8-byte ones. */
  const widen = (parts: Parts, from: Lane, print: Print): Code[] => {
    const pieces = partCount(8) / partCount(4);
    return parts.flatMap((part) =>
      range(pieces).map((i) => pure((c, a) => print(c, piece(c, c.as(from, a), perPart(8), i)), part)),
    );
  };
  const extend = (parts: Parts, from: Lane, to: Lane): Code[] =>
    widen(parts, from, (c, a) => convert(c, a, to));

  /** From 8-byte lanes to 4-byte ones. `print` takes the one or two parts that make each new one. */
  const narrow = (parts: Parts, print: Print): Code[] =>
    partCount(8) === partCount(4)
      ? parts.map((part) => pure(print, part))
      : pairs(parts, (a, b) => pure(print, a, b));
  const narrowEach = (parts: Parts, print: Print): Code[] =>
    narrow(parts, (c, ...halves) =>
      halves.map((half) => print(c, c.as('f64', half))).reduce((a, b) => joined(c, a, b)),
    );

  /** Every second `lane` of the parts, from number `first`. A single part gives one of half its length. */
  const everySecond = (parts: Parts, lane: Lane, first = 0): Code[] => {
    const pick: Print = (c, a, b) => alternate(c, c.as(lane, a), c.as(lane, b), first);
    if (parts.length > 1) return pairs(parts, (a, b) => pure(pick, a, b));
    const half: Step = (machine) => {
      const held = machine.hold(machine.pop(1)[0]);
      const twice = pick(machine.c, held, held);
      machine.push(piece(machine.c, twice, twice.count / 2, 0));
    };
    return [own(parts, half)];
  };

  const loadAs = (from: Lane, to: Lane, address: Code, offset = 0): Code[] => {
    const count = perPart(bitsOf(to) / 8);
    return range(lanes / count).map((part) => {
      const start = offset + (part * count * bitsOf(from)) / 8;
      return pure((c, at) => convert(c, c.at({ lane: from, count }, at, start), to), address);
    });
  };
  const loadWidened = (name: ScalarName, width: number, address: Code, offset?: number): Code[] => {
    const from = storedLane(name);
    return loadAs(from, `${from[0]}${8 * width}` as Lane, address, offset);
  };

  const storeNarrowed = (name: ScalarName, width: number, address: Code, parts: Parts, offset = 0): Code => {
    if (width > bytesOf(name))
      return storeNarrowed(name, width / 2, address, everySecond(parts, integerLane(width / 2)), offset);
    const storeAt =
      (start: number): Step =>
      (machine) => {
        const [at, value] = machine.pop(2);
        machine.store(at, value, start);
      };
    return parts.map((part, i) => own([address, part], storeAt(offset + (i * lanes * width) / parts.length)));
  };

  const conversions: Record<string, (parts: Parts) => Code[]> = {
    'convert f32 f64': (parts) => extend(parts, 'f32', 'f64'),
    'convert f64 f32': (parts) => narrowEach(parts, (c, a) => convert(c, a, 'f32')),
    'convert i32 f64': (parts) => extend(parts, 'i32', 'f64'),
    'convert i32 f32': (parts) =>
      parts.map((part) => pure((c, a) => convert(c, c.as('i32', a), 'f32'), part)),
    'convert i32 i64': (parts) => extend(parts, 'i32', 'i64'),
    'convert i64 i32': (parts) => everySecond(parts, 'u32'),
    'convert f64 i32': (parts) => narrowEach(parts, saturate),
    'convert f32 i32': (parts) => parts.map((part) => pure((c, a) => saturate(c, c.as('f32', a)), part)),
    'convertU i32 f64': (parts) => widen(parts, 'u32', fromUnsigned),
    'convertU i32 i64': (parts) => extend(parts, 'u32', 'u64'),
  };

  return {
    lanes,
    partCount,
    partBytes,
    constant: (type, value, width) => splatOf(type, scalarConstant(type, value), width),
    splat: splatOf,
    laneOf,
    fromLanes,
    laneNumbers: () => fromLanes('i32', i32.const),
    group(parts: Parts, width: Width, group: number) {
      const count = Math.min(MIN_LANES, perPart(width));
      return range(MIN_LANES / count).map((i) => {
        const first = group * MIN_LANES + i * count;
        const index = (first % perPart(width)) / count;
        const take: Print = (c, a) => piece(c, c.as(integerLane(width), a), count, index);
        return pure(take, parts[Math.floor(first / perPart(width))]);
      });
    },

    resizeMask: (parts, from, to) =>
      from === to ? parts : to === 4 ? everySecond(parts, 'u32') : extend(parts, 'i32', 'i64'),
    convert: (op, from, to, parts) => conversions[`${op} ${from} ${to}`](parts),
    wrapToInt32: (parts) => (lanes === 1 ? [pure(wrapScalar, parts[0])] : narrow(parts, wrapVectors)),
    highWords: (parts) => everySecond(parts, 'u32', 1),
    mulWide(a, b) {
      const [left, right] = [a, b].map((parts) => extend(parts, 'u32', 'u64'));
      return left.map((part, i) => pure(multiplyHalves, part, right[i]));
    },

    load: (name, address, offset) => loadWidened(name, widthOf(laneType(name)), address, offset),
    loadAsFloat64: (address, offset) => loadAs('f32', 'f64', address, offset),
    loadSplat: (name, address, offset) => splatOf(laneType(name), loadScalar(name, address, offset)),
    store: (name, address, parts, _, offset) =>
      storeNarrowed(name, widthOf(laneType(name)), address, parts, offset),
    gather: (name, addressOf) => fromLanes(laneType(name), (lane) => loadScalar(name, addressOf(lane))),
    scatter(name, parts, addressOf) {
      const type = laneType(name);
      const bundle = { type, varying: true, width: widthOf(type), parts };
      return range(lanes).map((lane) => storeScalar(name, addressOf(lane), laneOf(bundle, lane)));
    },

    halfConstant: (value, hold) =>
      Array<Code>(partCount(2)).fill(hold(repeated('u16', perPart(2), i32.const(value & 0xffff)))),
    loadHalves: (name, address, offset) => loadWidened(name, 2, address, offset),
    storeHalves: (name, address, parts, _, offset) => storeNarrowed(name, 2, address, parts, offset),
  };
}
