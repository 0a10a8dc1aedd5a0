/** The nests that combine elements, reductions and scans, pass a state between routines and park it in memory. */
import type { ScalarName } from '../../../array/scalars.js';
import { widthOf, type Routine } from '../../../ir/ir.js';
import { scalarHolding, stateKey } from '../../../ir/launch/combining.js';
import type { NestSpec } from '../../../ir/launch/nests.js';
import type { Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import type { NativeTarget } from '../target.js';
import { scalarTypeOf } from '../vector/lanes.js';
import { loadScalar, storeScalar } from '../vector/memory.js';
import { Nest } from './nest.js';
import type { Position } from './streams.js';

/** The parts of each of a state's values. */
export type State = readonly (readonly Code[])[];

export class StateNest extends Nest {
  readonly #maxAcross: number;

  constructor(spec: NestSpec, maxAcross: number, native?: NativeTarget) {
    super(spec, native);
    this.#maxAcross = maxAcross;
  }

  apply(routine: Routine, position: Position, a: State, b: State = []): State {
    const named = (side: 'a' | 'b', state: State): [string, readonly Code[]][] =>
      state.map((parts, i) => [stateKey(side, i), parts]);
    return this.compute(routine, position, Object.fromEntries([...named('a', a), ...named('b', b)]));
  }

  /** New variables that start with the outputs of `initial`. */
  variables(initial: Routine, position: Position): Local[][] {
    const { lanes, code } = position;
    return this.compute(initial, position).map((parts, i) => {
      const { type } = initial.outputs[i];
      return parts.map((part) => this.fn.hold(code, part, lanes === 1 ? scalarTypeOf(type) : 'v128'));
    });
  }

  update(variables: Local[][], routine: Routine, position: Position, operand?: State): void {
    const next = this.apply(routine, position, variables, operand);
    position.code.push(variables.map((parts, i) => parts.map((part, n) => part.set(next[i][n]))));
  }

  /** Stores output `i` of `finish` in stream `i`. */
  storeFinished(finish: Routine, position: Position, state: State): void {
    this.apply(finish, position, state).forEach((parts, stream) =>
      this.streams.write(stream, position, parts),
    );
  }

  /** Keeps a state like the outputs of `like`, or its first values, in scratch memory, under the position's column. */
  park(like: Routine, position: Position, state: State): void {
    const stores = this.#slots(like, position)
      .slice(0, state.length)
      .map(({ scalar, address }, i) =>
        position.lanes === 1
          ? storeScalar(scalar, address, state[i][0])
          : this.simd(position.lanes).store(scalar, address, state[i], (vector) => vector),
      );
    position.code.push(stores);
  }

  parked(like: Routine, position: Position): State {
    const { lanes } = position;
    return this.#slots(like, position).map(({ scalar, address }) =>
      lanes === 1 ? [loadScalar(scalar, address)] : this.simd(lanes).load(scalar, address),
    );
  }

  #slots(like: Routine, { column, code }: Position): { scalar: ScalarName; address: Code }[] {
    const spacing = 8 * this.#maxAcross;
    return like.outputs.map(({ type }, i) => ({
      scalar: scalarHolding(type),
      address: this.fn.hold(
        code,
        i32.add(i32.add(this.scratch, i * spacing), i32.mul(column, widthOf(type))),
      ),
    }));
  }
}
