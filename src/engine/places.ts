/**
 * Arrays that live elsewhere: in a store, or on a GPU. A call that holds one goes to its place.
 * Only the entry points that make such arrays load this file. The core knows `Engine.elsewhere` alone.
 */
import type { DType } from '../array/dtype.js';
import { WHERE } from '../array/host.js';
import { layoutOf } from '../array/layout.js';
import { NDArray } from '../array/ndarray.js';
import { denseStrides, type Shape } from '../array/shape.js';
import { BroadsideError, MemoryError } from '../errors.js';
import { Engine, type Recording } from './engine.js';
import { Operand, type Source } from './expression/operand.js';
import { SCRATCH } from './job.js';
import { ENGINE, type Definition } from './operation.js';
import { inArguments, WITH_ARRAYS, type ArrayFor } from './plain/arguments.js';
import type { RunAsyncOptions } from './plan.js';
import type { Abortable } from './signal.js';

/** @internal One call of an operation, without its `signal` and `onProgress` among the arguments. */
export interface PlacedCall extends Abortable {
  readonly engine: Engine;
  /** Its `name`, and the `build` that adds its launches to a job. */
  readonly operation: Definition<unknown[], unknown>;
  readonly args: readonly unknown[];
  /** The arrays among the arguments that live in this place, each once. */
  readonly arrays: readonly Placed[];
}

/** @internal Equal places are one object. */
export interface Place {
  /** Completes "this array is …", as in 'in a store'. */
  readonly where: string;
  /** Called in the turn of the call, so that it can take the values of outer names before it first awaits. */
  run(call: PlacedCall): Promise<unknown>;
  /** Throws for an operation that no form of the call could run here. */
  requireOffered?(name: string): void;
  /** Without it, calls on this place's arrays cannot be part of a plan. */
  startPlan?(engine: Engine): PlacedSteps;
}

/** @internal The steps of a plan that runs in a place. */
export interface PlacedSteps {
  /** Returns the call's result. */
  add(call: PlacedCall): unknown;
  /** Gives the number of rounds run. `repeat` has been checked, and has its default. */
  run(options: RunAsyncOptions & { readonly repeat: number }): Promise<number>;
  /** Runs may still be pending. */
  dispose(): void;
}

const READ_FIRST = 'bring it into memory first, with await array.read()';

/** An array that is not in the runtime's memory. Only the `.async` operations take one. */
export abstract class Placed<out D extends DType = DType> extends Operand {
  abstract readonly dtype: D;
  /** @internal */ readonly place: Place;
  /** @internal */ readonly [ENGINE]: Engine;

  /** @internal */
  constructor(engine: Engine, place: Place) {
    super();
    this.place = place;
    this[ENGINE] = engine;
    engine.elsewhere = dispatch;
  }

  /** @internal */
  get [WHERE](): string {
    return this.place.where;
  }

  /** @internal */
  [WITH_ARRAYS](arrayFor: ArrayFor): unknown {
    return arrayFor(this) ?? this;
  }

  /** @internal Reached only by what does not go to a place, such as `explain` or another runtime's call. */
  useIn(): never {
    throw new MemoryError(
      'WRONG_PLACE',
      `This array is ${this.place.where}, and works only in the .async operations of its own runtime. Otherwise ${READ_FIRST}.`,
    );
  }

  /** @internal `neighbors`, `whole` or `along` of this array. */
  over<T>(make: (array: NDArray) => Operand<T>): Operand<T> {
    return new OverPlaced(this, make);
  }
}

// JavaScript has no types to say that these are missing, and `undefined` would pass for an answer.
for (const member of ['get', 'at', 'set', 'data', 'toArray', 'toTypedArray', 'clone', 'astype']) {
  function refuse(this: Placed): never {
    throw new MemoryError(
      'WRONG_PLACE',
      `An array that is ${this.place.where} has no \`${member}\`: ${READ_FIRST}.`,
    );
  }
  Object.defineProperty(Placed.prototype, member, member === 'data' ? { get: refuse } : { value: refuse });
}

/** @internal An array with no memory, which is enough to check arguments and to trace. Its columns all start at 0. */
export function hollow<D extends DType>(engine: Engine, shape: Shape, dtype: D): NDArray<D> {
  const layout = layoutOf(dtype);
  return new NDArray({
    host: engine,
    storage: SCRATCH,
    layout,
    addresses: layout.columns.map(() => 0),
    shape: [...shape],
    strides: denseStrides(shape),
  });
}

/** @internal A special operand, made anew over whatever stands for its array. */
export class OverPlaced<T = unknown> extends Operand<T> {
  readonly shape: Shape;
  readonly array: Placed;
  readonly make: (array: NDArray) => Source<T>;

  constructor(array: Placed, make: (array: NDArray) => Source<T>) {
    super();
    this.array = array;
    this.make = make;
    this.shape = make(hollow(array[ENGINE], array.shape, array.dtype)).shape;
  }

  get [ENGINE](): Engine {
    return this.array[ENGINE];
  }

  [WITH_ARRAYS](arrayFor: ArrayFor): Source<T> {
    const array = arrayFor(this.array);
    return array ? this.make(array) : this;
  }

  useIn(): never {
    return this.array.useIn();
  }
}

/** @internal The call's arguments with `standIn(array)` for each array that lives elsewhere, at any depth. */
export function withStandIns(
  { args, operation }: Pick<PlacedCall, 'args' | 'operation'>,
  standIn: (array: Placed) => NDArray | undefined,
): unknown[] {
  return inArguments(args, operation, (given) => (given instanceof Placed ? standIn(given) : undefined));
}

/** @internal What `operation()` does with a call that holds arrays that live elsewhere. */
export interface Dispatched {
  blocking(): unknown;
  async(options: Abortable): Promise<unknown>;
}

/** @internal */
export function dispatch(
  engine: Engine,
  operation: Definition<unknown[], unknown>,
  args: readonly unknown[],
): Dispatched | undefined {
  const found = new Set<Placed>();
  withStandIns({ args, operation }, (array) => void found.add(array));
  if (found.size === 0) return undefined;
  const arrays = [...found];
  const { place } = arrays[0];
  const other = arrays.find((array) => array.place !== place);
  if (other) throw mixOf(place, other.place);
  if (arrays.some((array) => array[ENGINE] !== engine))
    throw new MemoryError('OTHER_RUNTIME', 'These arrays belong to two runtimes. Open them all in one.');
  engine.requireOpen();
  place.requireOffered?.(operation.name);
  const call = { engine, operation, args, arrays };
  return {
    async: ({ signal, onProgress }) => place.run({ ...call, signal, onProgress }),
    blocking: () => {
      if (Engine.recording) return record(Engine.recording, place, call);
      throw needsAsync(place, `${operation.name} would block`, `await ${operation.name}.async(…)`);
    },
  };
}

const needsAsync = ({ where }: Place, problem: string, fix: string): Error =>
  new BroadsideError('NEEDS_ASYNC', `${problem} on an array that is ${where}. Use ${fix}, or ${READ_FIRST}.`);

const mixOf = ({ where }: Place, other: Pick<Place, 'where'>): Error =>
  new MemoryError(
    'WRONG_PLACE',
    `One array is ${where}, and another is ${other.where === where ? 'in another such place' : other.where}, ` +
      'so they cannot work together here. Move one across by way of await array.read().',
  );

function record(recording: Recording, place: Place, call: PlacedCall): unknown {
  if (recording.engine !== call.engine)
    throw new MemoryError('OTHER_RUNTIME', "A plan records only its own runtime's arrays.");
  if (!place.startPlan) {
    const { name } = call.operation;
    call.engine.requireNotRecording(`${name} of an array ${place.where}`, `Await ${name}.async in a loop.`);
  }
  const plan = (recording.placed ??= new PlacedPlan(place, place.startPlan!(call.engine)));
  if (plan.place !== place) throw mixOf(plan.place, place);
  return plan.steps.add(call);
}

/** @internal What a `Plan` hands its work to, once a step has gone to a place. */
export class PlacedPlan {
  readonly place: Place;
  readonly steps: PlacedSteps;

  constructor(place: Place, steps: PlacedSteps) {
    this.place = place;
    this.steps = steps;
  }

  /** Called when the recording ends, with the number of steps that stayed in the runtime's memory. */
  requireAlone(otherSteps: number): void {
    if (otherSteps === 0) return;
    throw new MemoryError(
      'WRONG_PLACE',
      `Some steps of this plan work on arrays that are ${this.place.where}, and others only on arrays in memory. Record a plan for each.`,
    );
  }

  refuseBlocking(): never {
    throw needsAsync(this.place, 'run() would block', 'await plan.runAsync()');
  }
}
