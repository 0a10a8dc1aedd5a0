/**
 * V8 starts Wasm in quick, slow code, and never moves a running call to the optimised code. So each outermost loop
 * becomes a function that stops after a number of rounds, and is called again for twice as many.
 */
import { Builder, newSequence } from '../builder.js';
import { hasEscape } from '../divergence.js';
import { someStep, type Block, type Loop, type Step, type Value } from '../ir.js';
import { Copier, fresh, outline } from '../passes/copy.js';
import type { Pass } from '../passes/pass.js';

/** The loop that is all of a block, if nothing else leaves the block and its rounds are long. */
function longLoopOf(step: Step): Loop | undefined {
  const last = step.kind === 'block' ? step.body.steps.at(-1) : undefined;
  const isLong = last?.kind === 'loop' && !last.isShort && last.body.exit.kind === 'repeat';
  return isLong && !hasEscape(step as Block) && someStep(last.body.steps, ({ kind }) => kind === 'loop')
    ? last
    : undefined;
}

const FIRST_ROUNDS = 1;
const GROWTH = 4;
const MAX_ROUNDS = 2 ** 28;

class Resumer extends Copier {
  override step(step: Step): void {
    const loop = longLoopOf(step);
    if (!loop) return step.kind === 'loop' ? new Copier(this.b, this).step(step) : super.step(step);
    const { b } = this;
    const block = step as Block;
    this.steps(block.body.steps.slice(0, -1));
    const blanks = (like: readonly Value[]): Value[] => like.map(({ type }) => b.constant(type, 0));
    const count = loop.carried.length;
    const [, , ...last] = b.repeatWhile(
      [
        b.constant('bool', true),
        b.constant('i32', FIRST_ROUNDS),
        ...loop.initial.map(this.of),
        ...blanks(block.results),
      ],
      ([goesOn]) => goesOn,
      ([, rounds, ...state]) => {
        const [goesOn, ...next] = outline(b, 'loop', () =>
          this.#someRounds(block, loop, rounds, state.slice(0, count)),
        );
        return [goesOn, b.min(b.mul(rounds, GROWTH), MAX_ROUNDS), ...next];
      },
    );
    this.set(block.results, last.slice(count));
  }

  /** Gives whether the loop goes on, its carried values if so, and the block's results if not. */
  #someRounds(block: Block, loop: Loop, rounds: Value, initial: Value[]): Value[] {
    const { b } = this;
    const blanks = (like: readonly Value[]): Value[] => like.map(({ type }) => b.constant(type, 0));
    const yes = b.constant('bool', true);
    const call: Block = {
      kind: 'block',
      body: newSequence(),
      results: fresh([yes, ...initial, ...block.results], 'result'),
    };
    const copier = new Copier(b, this);
    b.within(call.body, () => {
      copier.block(block, () =>
        copier.loopWith({ ...loop, initial }, [rounds], ([left]) => {
          b.branch(b.eq(left, 0), () =>
            b.leave(call, [yes, ...loop.carried.map(copier.of), ...blanks(block.results)]),
          );
          return () => [b.sub(left, 1)];
        }),
      );
      b.leave(call, [b.not(yes), ...blanks(initial), ...block.results.map(copier.of)]);
    });
    return b.append(call).results;
  }
}

export const resumeLongLoops: Pass = (routine) => new Resumer(new Builder()).routine(routine);
