/** A job that is built as any other, but whose arrays are on the device and whose launches become dispatches. */
import type { DType } from '../array/dtype.js';
import { NDArray, requireArray } from '../array/ndarray.js';
import type { Shape } from '../array/shape.js';
import { shaderMath } from '../backends/webgpu/index.js';
import type { Expression } from '../engine/expression/expression.js';
import type { Traced } from '../engine/expression/tracing.js';
import { Job } from '../engine/job.js';
import { GpuError, MemoryError } from '../errors.js';
import type { ElementRoutines } from '../ir/launch/nests.js';
import { isState } from '../ops/random/state.js';
import { addElementwise, addOrdered } from './layout.js';
import type { Setting } from './pass.js';
import type { Program } from './program.js';
import { addReduction } from './reduction.js';
import { AddressSpace, isOnDevice, Resident } from './resident.js';

export const refusal = (name: string): Error =>
  new GpuError(
    'NOT_ON_GPU',
    `${name} does not run on the GPU. Bring the array into memory first, with await array.read().`,
  );

export const notOnGpu = (what: string): Error =>
  new MemoryError(
    'WRONG_PLACE',
    `${what} is in memory, and other arrays of this call are on the GPU. ` +
      'Pass what await gpu.upload(array) gives, or bring the others back with await array.read().',
  );

export class GpuJob extends Job {
  readonly space = new AddressSpace();
  /** The new arrays for the caller, by their stand-ins. */
  readonly made = new Map<unknown, Resident>();
  readonly #program: Program;
  readonly #name: string;
  readonly #ownScalars = new Set<unknown>();
  #mayAddStage = false;

  constructor(program: Program, name: string) {
    super(program.workshop.engine);
    this.#program = program;
    this.#name = name;
    const { space } = this;
    const settingOf = (
      { leaves }: Expression,
      traced: Traced<unknown>,
      element: ElementRoutines,
    ): Setting => {
      if (traced.numbers.tables?.some(({ value }) => value instanceof NDArray))
        throw notOnGpu('An outer array');
      return { program, space, traced, leaves, element };
    };
    this.diversion = {
      math: shaderMath,
      elementwise: (request) => {
        addElementwise(settingOf(request.expression, request.traced, request.traced.result), request);
        // A generator moves on in both places, so that its state need never be read back.
        this.#mayAddStage = request.outputs.some(({ scalar }) => scalar === 'uint64');
        return !this.#mayAddStage;
      },
      reduction: (request, traced) => {
        const passes = traced.result;
        addReduction(settingOf(request.expression, traced, passes.direct.routines.element), request, passes);
        return true;
      },
      ordered: (request, traced) => {
        addOrdered(settingOf(request.expression, traced, traced.result.next), request, traced.result);
        return true;
      },
      bins: () => undefined,
    };
  }

  override use<A>(array: A, role = 'An operand'): A & NDArray {
    requireArray(array, role);
    if (!isOnDevice(array.addresses[0]) && !isState(array) && !this.#ownScalars.has(array.storage))
      throw notOnGpu(role);
    return super.use(array, role);
  }

  override output<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    const resident = new Resident(this.#program.workshop, shape, dtype);
    const array = this.use(this.space.enter(resident)) as NDArray<D>;
    this.made.set(array, resident);
    this.whenOver((failed) => failed && resident.memory.dispose());
    return array;
  }

  override temporary<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    return this.space.enter(
      this.#program.own(new Resident(this.#program.workshop, shape, dtype)),
    ) as NDArray<D>;
  }

  /** JavaScript reads or writes what has no axes, so that stays in the heap, and travels in the parcel. */
  override scratch<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    if (shape.length > 0) return this.temporary(shape, dtype);
    const scalar = super.scratch(shape, dtype);
    this.#ownScalars.add(scalar.storage);
    return scalar;
  }

  override addStage: Job['addStage'] = (...stage) => {
    if (!this.#mayAddStage) throw refusal(`This form of ${this.#name}`);
    this.#mayAddStage = false;
    super.addStage(...stage);
  };
}
