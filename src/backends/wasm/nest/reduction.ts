/**
 * The two nests of a reduction. Elements are combined in short runs, and each run is then merged into a total.
 * A sum's total carries its rounding error, so its accuracy does not depend on the length.
 */
import { range } from '../../../array/shape.js';
import { widthOf } from '../../../ir/ir.js';
import {
  parkedAcross,
  type ReductionRoutines,
  type ReductionShape,
  type ReductionSpec,
} from '../../../ir/launch/combining.js';
import type { LaunchCode } from '../../../ir/launch/launch.js';
import { MIN_LANES, type NestArgs } from '../../../ir/launch/nests.js';
import { when, whileLoop, type Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Local } from '../encode/module.js';
import { increase } from '../spans.js';
import type { NativeTarget, Target } from '../target.js';
import { Depth, type Home } from '../vector/lanes.js';
import { min } from './nest.js';
import { StateNest, type State } from './state.js';
import type { Cursor, Position } from './streams.js';

class ReductionNest extends StateNest {
  readonly #routines: ReductionRoutines;
  readonly #shape: ReductionShape;

  constructor({ nest, routines, shape, maxAcross }: ReductionSpec, native?: NativeTarget) {
    super(nest, maxAcross, native);
    this.#routines = routines;
    this.#shape = shape;
  }

  body(): Code {
    const { keptAxes, keepsInner } = this.#shape;
    const reduced = range(this.inner).slice(keptAxes);
    return this.forEachTile((tile) =>
      this.forAxes(range(keptAxes), tile, (cursor) =>
        keepsInner ? this.#across(cursor, reduced) : this.#along(cursor, reduced),
      ),
    );
  }

  /** One result from all of the tile's rows. The lanes share the work. */
  #along(start: Cursor, outerAxes: number[]): Code {
    const { element, emptyTotal, absorb } = this.#routines;
    const { lanes, branches } = this.#shape;
    const code: Code[] = [];
    const here: Position = { cursor: start, column: i32.const(0), lanes: 1, code };
    const total = this.variables(emptyTotal, here);
    const walk = (cursor: Cursor): Code =>
      this.walkRow(cursor, {
        lanes,
        hasEdge: element.edge !== undefined,
        // A row that is shorter than a step goes straight into the total, where it loses least.
        vectors: (column, end) =>
          when(
            i32.le_s(column, i32.sub(end, branches * lanes)),
            whileLoop(i32.le_s(column, i32.sub(end, lanes)), this.#run(cursor, column, end, total)),
          ),
        scalar: (column) => {
          const position: Position = { cursor, column, lanes: 1, code: [] };
          this.update(total, absorb, position, this.compute(element.edge ?? element.interior, position));
          return position.code;
        },
      });
    code.push(this.forAxes(outerAxes, start, (cursor) => this.inRow(cursor, walk)));
    this.storeFinished(this.#routines.finish, here, total);
    return code;
  }

  #run(cursor: Cursor, column: Local, end: Code, total: Local[][]): Code {
    const { element, emptyRun, combine, absorb } = this.#routines;
    const { lanes, branches } = this.#shape;
    const here: Position = { cursor, column, lanes, code: [] };
    const { code } = here;
    const run = this.variables(emptyRun, here);
    const length = this.#shape.stepsInRun * branches * lanes;
    const runEnd = this.fn.hold(code, i32.add(column, min(i32.sub(end, column), i32.const(length))));
    for (const count of new Set([branches, 1])) {
      const takeStep = (moving: Cursor): Code => {
        const step: Position = { ...here, cursor: moving, code: [] };
        const elements = this.#tree(step, count, (i) =>
          this.compute(element.interior, { ...step, offset: i * lanes }),
        );
        this.update(run, combine, step, elements);
        return step.code;
      };
      code.push(this.eachVector(cursor, column, runEnd, count * lanes, takeStep));
    }
    this.update(total, absorb, { ...here, lanes: 1 }, this.#fold(here, run));
    return [code, this.poll()];
  }

  /** Combines a state's lanes into one: as vectors while there are several, since a combination may be costly. */
  #fold(position: Position, state: State): State {
    const { outputs } = this.#routines.emptyRun;
    const groups = position.lanes / MIN_LANES;
    const narrow = this.#tree({ ...position, lanes: MIN_LANES }, groups, (group) =>
      state.map((parts, i) => this.simd(position.lanes).group(parts, widthOf(outputs[i].type), group)),
    );
    return this.#tree({ ...position, lanes: 1 }, MIN_LANES, (lane) =>
      outputs.map(({ type }, i) => [
        this.simd(MIN_LANES).laneOf({ type, varying: true, width: widthOf(type), parts: narrow[i] }, lane),
      ]),
    );
  }

  /** A result for each column of the tile, from its rows in order. Runs and totals wait in scratch memory. */
  #across(start: Cursor, reducedAxes: number[]): Code {
    const { element, emptyRun, emptyTotal, combine, absorb, finish } = this.#routines;
    const { lanes, branches } = this.#shape;
    const like = parkedAcross(this.#routines);
    const rowAxis = reducedAxes.at(-1)!;
    const sweep = (body: (position: Position, run: State, total: State) => void, cursor = start): Code =>
      this.forEachInRow(
        cursor,
        lanes,
        (position) => {
          const parked = this.parked(like, position);
          body(position, parked.slice(0, emptyRun.outputs.length), parked.slice(emptyRun.outputs.length));
        },
        false,
        this.widestStep(lanes, element.edge ?? element.interior),
      );
    const startRun = (position: Position, total: State): void =>
      this.park(like, position, [...this.compute(emptyRun, position), ...total]);
    const row = this.fn.local();
    const takeRows = (cursor: Cursor, count: number): Code => {
      const code: Code[] = [];
      const home: Home = { code: [], depth: Depth.row };
      const rows = range(count).map((i) => ({
        ...this.moved(cursor, rowAxis, i32.add(row, i), code),
        row: home,
      }));
      const take = sweep((position, run) => {
        let inRow = position;
        const elements = this.#tree(position, count, (i) => {
          if (i > 0) inRow = this.streams.inNextRow(inRow, rows[i], rowAxis);
          return this.compute(element.edge ?? element.interior, inRow);
        });
        this.park(like, position, this.apply(combine, position, run, elements));
      }, rows[0]);
      return [code, home.code, take, increase(row, count)];
    };
    const steps = this.fn.local();
    const takeAllRows = (cursor: Cursor): Code => {
      const rowsLeft = i32.sub(this.counts[rowAxis], row);
      const step =
        branches === 1
          ? takeRows(cursor, 1)
          : when(i32.ge_s(rowsLeft, branches), takeRows(cursor, branches), takeRows(cursor, 1));
      const endRun = sweep((position, run, total) =>
        startRun(position, this.apply(absorb, position, total, run)),
      );
      const isRunFull = i32.eq(steps.tee(i32.add(steps, 1)), this.#shape.stepsInRun);
      return [
        row.set(i32.const(0)),
        whileLoop(i32.gt_s(rowsLeft, 0), [
          this.poll(),
          step,
          when(isRunFull, [endRun, steps.set(i32.const(0))]),
        ]),
      ];
    };
    return [
      steps.set(i32.const(0)),
      sweep((position) => startRun(position, this.compute(emptyTotal, position))),
      this.forAxes(reducedAxes.slice(0, -1), start, takeAllRows),
      sweep((position, run, total) =>
        this.storeFinished(finish, position, this.apply(absorb, position, total, run)),
      ),
    ];
  }

  /** Combines `count` states in pairs, in order. Each is made just before its use, so that few registers are needed. */
  #tree(position: Position, count: number, stateAt: (i: number) => State, first = 0): State {
    if (count === 1) return stateAt(first);
    const [left, right] = [first, first + count / 2].map((from) =>
      this.#tree(position, count / 2, stateAt, from),
    );
    return this.apply(this.#routines.combine, position, left, right);
  }
}

export function reductionNest(spec: ReductionSpec, target: Target): LaunchCode<NestArgs> {
  const nest = new ReductionNest(spec, target.native);
  return nest.finish(nest.body(), target);
}
