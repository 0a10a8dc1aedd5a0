/**
 * The nests of a scan. A long axis is cut into segments: one pass finds each segment's total, and once those have been
 * scanned, another stores `carry ∘ prefix`. Both passes group the elements alike, so a segment's last result is exactly
 * the next one's carry, and a running sum of positive numbers never falls.
 */
import { range } from '../../../array/shape.js';
import type { ScanRoutines, ScanShape, ScanSpec } from '../../../ir/launch/combining.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import type { NestArgs } from '../../../ir/launch/nests.js';
import { when, type Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import type { NativeTarget, Target } from '../target.js';
import { scalarTypeOf } from '../vector/lanes.js';
import { StateNest, type State } from './state.js';
import type { Cursor, Position } from './streams.js';

class ScanNest extends StateNest {
  readonly #routines: ScanRoutines;
  readonly #shape: ScanShape;
  readonly #axis: number;

  constructor({ nest, routines, shape, maxAcross }: ScanSpec, native?: NativeTarget) {
    super(nest, maxAcross, native);
    this.#routines = routines;
    this.#shape = shape;
    this.#axis = this.inner - Number(shape.across);
  }

  body(): Code {
    const { pass, across } = this.#shape;
    return this.forEachTile((tile) => {
      const scan = (carries: boolean): Code =>
        this.forAxes(range(this.#axis), tile, (cursor) =>
          across ? this.#across(cursor, carries) : this.#along(cursor, carries),
        );
      return pass === 'carried' ? when(this.tiles[this.#axis], scan(true), scan(false)) : scan(false);
    });
  }

  #along(cursor: Cursor, carries: boolean): Code {
    const { element, carry } = this.#routines;
    const { pass, step } = this.#shape;
    const first: Position = { cursor, column: i32.const(0), lanes: 1, code: [this.poll()] };
    const before = carries ? this.compute(carry, first) : undefined;
    const running = this.compute(element, first).map(([value], i) => [
      this.fn.hold(first.code, value, scalarTypeOf(element.outputs[i].type)),
    ]);
    this.#emit(first, before, running);
    const column = this.fn.hold(first.code, i32.const(1));
    const takeGroups = (size: number): Code =>
      this.eachVector(cursor, column, this.counts[this.inner], size, (moving) => [
        this.#group(moving, column, size, before, running),
        this.poll(),
      ]);
    first.code.push(step > 1 ? takeGroups(step) : [], takeGroups(1));
    if (pass === 'totals') this.storeFinished(this.#routines.finish, first, running);
    return first.code;
  }

  /** Only the last combination feeds the next group, so the processor can work on several groups at once. */
  #group(cursor: Cursor, column: Code, size: number, before: State | undefined, running: Local[][]): Code {
    const code: Code[] = [];
    let prefix: State | undefined;
    let next: State = running;
    for (const offset of range(size)) {
      const position: Position = { cursor, column, offset, lanes: 1, code };
      if (this.#routines.ordered) next = this.#advance(position, next);
      else {
        prefix = this.#advance(position, prefix);
        if (this.#shape.pass !== 'totals' || offset === size - 1)
          next = this.#combine(position, running, prefix);
      }
      this.#emit(position, before, next);
    }
    return [code, running.map(([local], i) => local.set(next[i][0]))];
  }

  /** Row after row of the tile, with each line's state waiting in scratch memory. */
  #across(start: Cursor, carries: boolean): Code {
    const { element, carry } = this.#routines;
    const { pass, step } = this.#shape;
    const takeRow = (cursor: Cursor, isFirst: boolean): Code =>
      this.forEachInRow(cursor, step, (position) => {
        const earlier = isFirst ? undefined : this.parked(element, position);
        const state = this.#advance(position, earlier);
        this.park(element, position, state);
        this.#emit(position, carries ? this.compute(carry, position) : undefined, state);
      });
    const takeLaterRow = (row: Local): Code => {
      const code: Code[] = [this.poll()];
      return [code, takeRow(this.moved(start, this.#axis, row, code), false)];
    };
    return [
      takeRow(start, true),
      this.fn.count(1, this.counts[this.#axis], takeLaterRow),
      pass === 'totals'
        ? this.forEachInRow(start, step, (position) =>
            this.storeFinished(this.#routines.finish, position, this.parked(element, position)),
          )
        : [],
    ];
  }

  /** The state after the element at `position`. */
  #advance(position: Position, earlier: State | undefined): State {
    const { element, combine, ordered } = this.#routines;
    if (earlier && ordered) return this.apply(combine, position, earlier);
    return this.#combine(position, earlier, this.compute(element, position));
  }

  #emit(position: Position, before: State | undefined, state: State): void {
    if (this.#shape.pass !== 'totals')
      this.storeFinished(this.#routines.finish, position, this.#combine(position, before, state));
  }

  #combine(position: Position, left: State | undefined, right: State): State {
    if (!left) return right;
    return this.apply(this.#routines.combine, position, left, right);
  }
}

export function scanNest(spec: ScanSpec, target: Target): LaunchCode<NestArgs> {
  const nest = new ScanNest(spec, target.native);
  return nest.finish(nest.body(), target);
}
