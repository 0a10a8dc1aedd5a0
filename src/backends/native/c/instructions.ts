/** Finds the C for each opcode, through the instruction's name in the encoder's tables. */
import { range } from '../../../array/shape.js';
import { flatten, type Code } from '../../wasm/encode/code.js';
import * as wasm from '../../wasm/encode/instructions.js';
import { Reader, SCALAR_TYPES, type Machine, type Step } from './machine.js';
import { constant, SCALAR_OPERATORS } from './scalars.js';
import { bitsOf, scalar, type Expression, type Lane, type Print } from './source.js';
import { shuffle, VECTOR_OPERATORS } from './vectors.js';

const UNARY =
  /^(eqz|clz|ctz|popcnt|abs|neg|ceil|floor|trunc|nearest|sqrt|not|any_true|splat|bitmask)$|_[if]\d\d/;

const operator =
  (name: string, print: Print): Step =>
  (machine) =>
    machine.push(print(machine.c, ...machine.pop(name === 'bitselect' ? 3 : UNARY.test(name) ? 1 : 2)));

const loaded = (machine: Machine, address: Expression, lane: Lane, count = 1): Expression =>
  machine.c.at({ lane, count }, address, machine.read.offset());

const load =
  (stored: Lane, lane = stored, count = 1): Step =>
  (machine) => {
    const value = loaded(machine, machine.pop(1)[0], stored, count);
    machine.push(stored === lane ? value : scalar(lane, `((${lane})${value.text})`));
  };

const store =
  (lane?: Lane): Step =>
  (machine) => {
    const [address, value] = machine.pop(2);
    machine.store(address, lane ? scalar(lane, value.text) : value, machine.read.offset());
  };

const loadFirstLane =
  (lane: Lane): Step =>
  (machine) => {
    const { text } = loaded(machine, machine.pop(1)[0], lane);
    machine.push(machine.c.vector(lane, [text, ...Array<string>(128 / bitsOf(lane) - 1).fill('0')]));
  };

function replaceLane(machine: Machine, vector: Expression, value: Expression): void {
  const { c, read } = machine;
  const [lane, whole] = [read.byte(), c.as(value.lane, vector)];
  machine.push(c.call(`replace${lane}`, whole, [whole, value], `a[${lane}] = b; return a;`));
}

const loadLane =
  (lane: Lane): Step =>
  (machine) => {
    const [address, vector] = machine.pop(2);
    replaceLane(machine, vector, loaded(machine, address, lane));
  };

const laneSteps = (lane: Lane): Record<string, Step> => ({
  extract_lane(machine) {
    machine.push(scalar(lane, `${machine.c.as(lane, machine.pop(1)[0]).text}[${machine.read.byte()}]`));
  },
  replace_lane: (machine) => replaceLane(machine, ...(machine.pop(2) as [Expression, Expression])),
});

function scalarSteps(type: keyof typeof SCALAR_TYPES): Record<string, Step> {
  const lane = SCALAR_TYPES[type];
  const bitsIn = (read: Reader): bigint => (lane[0] === 'f' ? read.fixed(bitsOf(lane) / 8) : read.signed());
  return {
    const: (machine) => machine.push(constant(machine.c, lane, bitsIn(machine.read))),
    load: load(lane),
    store: store(),
  };
}

/** The instructions that have immediates. */
const STEPS: Record<string, Record<string, Step>> = {
  i32: {
    ...scalarSteps('i32'),
    load8_s: load('i8', 'u32'),
    load8_u: load('u8', 'u32'),
    load16_s: load('i16', 'u32'),
    load16_u: load('u16', 'u32'),
    store8: store('u8'),
    store16: store('u16'),
    atomic_load(machine) {
      const address = `(u32 *)(m + ${machine.pop(1)[0].text} + ${machine.read.offset()})`;
      machine.push(machine.hold(scalar('u32', `__atomic_load_n(${address}, __ATOMIC_SEQ_CST)`)));
    },
  },
  i64: scalarSteps('i64'),
  f32: scalarSteps('f32'),
  f64: scalarSteps('f64'),
  v128: {
    const: (machine) =>
      machine.push(
        machine.c.vector(
          'u64',
          range(2).map(() => `${machine.read.fixed(8)}ull`),
        ),
      ),
    load: load('u32', 'u32', 4),
    store: store(),
    load32_zero: loadFirstLane('u32'),
    load64_zero: loadFirstLane('u64'),
    load32_lane: loadLane('u32'),
    load64_lane: loadLane('u64'),
  },
  i8x16: {
    shuffle(machine) {
      const [a, b] = machine.pop(2);
      const bytes = range(16).map(() => machine.read.byte());
      machine.push(shuffle(machine.c, machine.c.as('u8', a), b, bytes));
    },
  },
  i32x4: laneSteps('u32'),
  i64x2: laneSteps('u64'),
  f32x4: laneSteps('f32'),
  f64x2: laneSteps('f64'),
};

/** Instructions that move lanes about have no step: `Simd` has its own for those. */
export function stepsByOpcode(): Map<number, Step> {
  const steps = new Map<number, Step>();
  for (const [shape, operators] of Object.entries({ ...SCALAR_OPERATORS, ...VECTOR_OPERATORS })) {
    const encoders = wasm[shape as 'i32'] as unknown as Record<string, (...operands: unknown[]) => Code>;
    for (const [name, encode] of Object.entries(encoders)) {
      const print = (operators as Record<string, Print | undefined>)[name];
      const step = STEPS[shape]?.[name] ?? (print && operator(name, print));
      // With no code for its operands, an instruction starts with its opcode.
      const bare = name === 'const' && shape !== 'v128' ? encode(0) : encode([], [], [], []);
      if (step) steps.set(new Reader(flatten(bare)).opcode(), step);
    }
  }
  return steps;
}
