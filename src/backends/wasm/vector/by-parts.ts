/**
 * A step is several vectors wide, and usually each operation is written for all of them before the next. A round that
 * keeps many floats alive, as a butterfly does, would then spill most of them. Such a round is written a vector at a time.
 */
import { range } from '../../../array/shape.js';
import type { Divergence } from '../../../ir/divergence.js';
import {
  isFloat,
  valuesReadBy,
  widthOf,
  type Op,
  type Step,
  type Store,
  type Value,
} from '../../../ir/ir.js';
import type { Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { FunctionWriter } from '../function-writer.js';
import { VECTOR_SHAPES } from './lanes.js';
import type { Line } from './lines.js';
import type { Simd } from './simd.js';

const VECTOR_REGISTERS = 15;
/** With fewer values alive, one vector's operations would wait for each other. */
const MIN_ALIVE = 6;
const ARITHMETIC = ['add', 'sub', 'mul', 'div', 'neg', 'abs', 'sqrt'] as const satisfies Op[];
type Arithmetic = (typeof ARITHMETIC)[number];

export type VectorStep = Value | Store;

const dataOf = (step: VectorStep): Value => (step.kind === 'store' ? step.args[1] : step);

function mostAlive(steps: readonly VectorStep[]): number {
  const made = new Set<Step>(steps);
  const alive = new Set<Value>();
  return steps.reduceRight((most, step) => {
    alive.delete(step as Value);
    for (const arg of step.args) if (made.has(arg)) alive.add(arg);
    return Math.max(most, alive.size);
  }, 0);
}

/**
 * The steps at the end of a round that are better written by parts, if any. The other steps among them are scalar, and
 * may all run first.
 */
export function stepsByParts(
  round: readonly Step[],
  { varying, lines }: Divergence,
  simd: Simd,
): VectorStep[] {
  const isVector = (value: Value): boolean => varying.has(value) && !lines.has(value);
  const straight = round.slice(round.findLastIndex((step) => 'body' in step || step.kind === 'call') + 1);
  const steps = straight.filter(
    (step): step is VectorStep => step.kind === 'store' || (step.kind === 'value' && isVector(step)),
  );
  if (steps.length === 0) return [];
  const { type } = dataOf(steps[0]);
  const fits = (step: VectorStep): boolean =>
    step.access
      ? dataOf(step).type === type && lines.has(step.args[0])
      : ARITHMETIC.includes((step as Value).op as Arithmetic) && dataOf(step).type === type;
  const parts = simd.partCount(widthOf(type));
  if (!isFloat(type) || parts < 2 || !steps.every(fits)) return [];

  const chosen = new Set<Step>(steps);
  const written = new Set(
    steps.flatMap((step) => (step.kind === 'store' ? step.access.buffers.map(({ group }) => group) : [])),
  );
  const mustWait = (step: Step): boolean =>
    valuesReadBy(step).some((value) => chosen.has(value)) ||
    (step.kind === 'value' && !!step.access?.buffers.some(({ group }) => written.has(group)));
  if (straight.some((step) => !chosen.has(step) && mustWait(step))) return [];
  const alive = mostAlive(steps);
  return alive >= MIN_ALIVE && alive * parts > VECTOR_REGISTERS ? steps : [];
}

/** Where the values from other steps are. */
export interface Surroundings {
  vectors(value: Value): readonly Code[];
  line(address: Value): Line;
}

/** Appends the code of `steps`, and returns the vectors of each value. */
export function writeByParts(
  writer: FunctionWriter,
  steps: readonly VectorStep[],
  lanes: number,
  outside: Surroundings,
  code: Code[],
): Map<Value, Code[]> {
  const { type } = dataOf(steps[0]);
  const width = widthOf(type);
  const partBytes = writer.simd(lanes).partBytes(width);
  const perPart = partBytes / width;
  const one = writer.simd(perPart);
  const made = new Map(steps.flatMap((step) => (step.kind === 'value' ? [[step, [] as Code[]]] : [])));

  for (const part of range(lanes / perPart)) {
    const vectorOf = (value: Value): Code => (made.get(value) ?? outside.vectors(value))[part];
    const accessOf = ({ args: [address, stored], access }: VectorStep): Code => {
      const { first, step } = outside.line(address);
      const { scalar, offset } = access!;
      if (step.constant === width) {
        const at = offset + partBytes * part;
        return stored
          ? one.store(scalar, first.parts[0], [vectorOf(stored)], (vector) => vector, at)
          : one.load(scalar, first.parts[0], at)[0];
      }
      const addressOf = (lane: number): Code =>
        i32.add(i32.add(first.parts[0], offset), i32.mul(step.parts[0], part * perPart + lane));
      return stored ? one.scatter(scalar, [vectorOf(stored)], addressOf) : one.gather(scalar, addressOf)[0];
    };
    for (const step of steps) {
      if (step.kind === 'store') code.push(accessOf(step));
      else {
        const shape = VECTOR_SHAPES[type as 'f32' | 'f64'];
        const vector = step.access
          ? accessOf(step)
          : shape[step.op as Arithmetic](...step.args.map(vectorOf));
        made.get(step)!.push(writer.fn.hold(code, vector, 'v128'));
      }
    }
  }
  return made;
}
