/** The operand that computes a random number from each element's position. */
import type { NDArray } from '../../array/ndarray.js';
import { denseStrides, sizeOf, type Shape } from '../../array/shape.js';
import type { Type, Value } from '../../ir/ir.js';
import type { Term } from '../../frontend/terms/term.js';
import type { Context } from '../../frontend/trace/context.js';
import type { Job } from '../../engine/job.js';
import { intern } from '../../engine/warm-calls.js';
import type { Leaf, LeafInputs } from '../../engine/expression/inputs.js';
import { SpecialOperand, requireLazySize } from '../../engine/expression/operand.js';
import { elementInput } from '../../engine/expression/tracing.js';
import type { Distribution } from './distributions.js';
import { highWord, lowWord, philox } from '../../ir/philox.js';
import { StateColumn, takeShare, type Share } from './state.js';

const positionStrides = ({ special }: Leaf<RandomSource>): number[] => denseStrides(special!.shape);
const drawOf = ({ special }: Leaf<RandomSource>): number => special!.share.draw;
const parameterOf =
  (index: number) =>
  ({ special }: Leaf<RandomSource>): number =>
    special!.distribution.parameters[index];

interface DrawInputs {
  readonly seed: Value;
  readonly earlierDraws: Value;
  readonly draw: Value;
  readonly position: Value;
}

/**
 * The inputs of each draw in the routine that is being traced, by `drawId`. Two sources that share a draw get the
 * same inputs, so the passes merge their Philox rounds into one.
 */
const drawInputs = /* @__PURE__ */ new WeakMap<Context, DrawInputs[]>();

/** @internal */
export class RandomSource extends SpecialOperand<number> {
  /** The generator's state. */
  readonly array: NDArray;
  readonly shape: Shape;
  readonly distribution: Distribution;
  readonly share: Share;
  readonly token: number;

  constructor(
    state: NDArray,
    shape: Shape,
    distribution: Distribution,
    share: Share = { draw: 0, half: 0, drawId: 0 },
  ) {
    super();
    state.requireLive();
    requireLazySize(shape);
    this.array = state;
    this.shape = Object.freeze(shape);
    this.distribution = distribution;
    this.share = share;
    this.token = intern(`random ${distribution.name} ${distribution.parameters.join()} ${shape.join()}`);
  }

  get variant(): string {
    return `random ${this.distribution.name} ${this.#positionType} ${this.share.drawId} ${this.share.half}`;
  }

  override useIn(job: Job): RandomSource {
    const { array, shape, distribution } = this;
    return new RandomSource(array, shape, distribution, takeShare(job, array, shape, distribution.halves));
  }

  trace(context: Context, inputs: LeafInputs): Term {
    const { b } = context;
    if (!drawInputs.has(context)) drawInputs.set(context, []);
    const { seed, earlierDraws, draw, position } = (drawInputs.get(context)![this.share.drawId] ??=
      this.#drawInputs(inputs));
    const wordsOf = (value: Value): Value[] =>
      value.type === 'i32' ? [value, b.constant('i32', 0)] : [lowWord(b, value), highWord(b, value)];
    const [drawLow, drawHigh] = wordsOf(b.add(earlierDraws, draw));
    const [positionLow, positionHigh] = wordsOf(position);
    // The draw's number is the same for every element. It goes in words 0 and 2, which Philox multiplies first, so
    // that up to four products are hoisted out of the loop over elements.
    const halves = philox(b, [drawLow, positionLow, drawHigh, positionHigh], wordsOf(seed));
    const parameter = (index: number, type: Type): Value =>
      inputs.input(type, `parameter ${index} ${type}`, { kind: 'number', take: parameterOf(index) });
    return this.distribution.trace(b, halves.slice(this.share.half), parameter, context.math);
  }

  get #positionType(): Type {
    return sizeOf(this.shape) <= 2 ** 32 ? 'i32' : 'i64';
  }

  #drawInputs(inputs: LeafInputs): DrawInputs {
    return {
      seed: elementInput(inputs, 'uint64', StateColumn.seed),
      earlierDraws: elementInput(inputs, 'uint64', StateColumn.draws),
      draw: inputs.input('i64', 'draw', { kind: 'number', take: drawOf }),
      position: inputs.input(this.#positionType, 'position', { kind: 'counter', strides: positionStrides }),
    };
  }
}
