import { allocate, placeColumns } from '../array/allocate.js';
import { bytesSpanned, spanOf, type AddressRange } from '../array/column.js';
import type { DType } from '../array/dtype.js';
import { layoutOf } from '../array/layout.js';
import { NDArray, requireArray } from '../array/ndarray.js';
import { Resource } from '../array/scope.js';
import { denseStrides, sizeOf, type Shape } from '../array/shape.js';
import { MemoryError } from '../errors.js';
import type { Faults } from '../frontend/faults.js';
import type { HostReads, OuterValues } from '../frontend/trace/host-reads.js';
import {
  codeKeyOf,
  SLOT_BYTES,
  type ArgsOf,
  type ArgumentView,
  type Launch,
  type LaunchKind,
} from '../ir/launch/launch.js';
import type { ArenaArgs } from '../ir/launch/nests.js';
import type { Storage } from '../memory/allocation.js';
import { footprint } from '../memory/heap.js';
import { Reservations, type Reservation } from '../memory/reservations.js';
import type { Needs, Program } from '../pool/contract.js';
import type { Generated, LoadedCode } from './code-cache.js';
import type { Diversion } from './diversion.js';
import type { Engine } from './engine.js';
import type { Copies } from './plain/copies.js';
import { OuterTables } from './outer-tables.js';
import type { Relocation } from './relocation.js';
import { writeValues, type ValueSlots, type WarmCall } from './warm-calls.js';
import type { ReachingStage } from './waves.js';

/** What a stage needs of the trace that its routines came from. */
export interface KernelState {
  readonly faults: Faults;
  /** The kernel's run-time values, and how to read them again. */
  readonly numbers: OuterValues;
  readonly positions?: Shape;
  readonly reads: HostReads;
}

export interface FaultyStage extends ReachingStage {
  readonly faults?: Faults;
  readonly positions?: Shape;
}

export interface LoopHint {
  /** For each position, in simple instructions. It decides how positions are shared among threads. */
  readonly work?: number;
  /** So many positions are taken at once, or one if there are fewer. Its loops get no lanes, and so compile quickly. */
  readonly lanes?: number;
}

export function programOf(stages: readonly FaultyStage[], rounds = 1, until?: number): Program {
  return {
    stages,
    rounds,
    until,
    explainFault: (stage, numbers) => stages[stage].faults!.explain(numbers, stages[stage].positions),
  };
}

/** Scratch memory belongs to its job, whatever happens to the arrays that look at it. */
export const SCRATCH: Storage = {
  gone: null,
  reservation: undefined,
  hold() {},
  release() {},
  pin() {},
  dispose() {},
};

/** Smaller scratch is taken at once, even by a job that has to wait. */
const MIN_RESERVED_BYTES = 16 << 10;

/** Stands for everything that is not in the heap. */
export const ALL_OUTSIDE = {};
const pretendRanges = new WeakMap<object, AddressRange>([[ALL_OUTSIDE, [-Infinity, 0]]]);
let lowestPretended = 0;

/** Where an array lies. Any other thing gets a range of its own, below the heap. */
export function rangeFor(thing: object): AddressRange {
  if (thing instanceof NDArray) return spanOf(thing.columns());
  if (!pretendRanges.has(thing)) pretendRanges.set(thing, [--lowestPretended, lowestPretended + 1]);
  return pretendRanges.get(thing)!;
}

/** What one call of an operation comes to: its stages, and the memory that they need until it is disposed. */
export class Job extends Resource implements Needs {
  readonly engine: Engine;
  readonly stages: FaultyStage[] = [];
  /** Where the user's arrays of one column that the stages store to lie. */
  readonly written: AddressRange[] = [];
  /** The plain arrays to copy in and back when it runs. */
  copies: Copies | undefined;
  /** Set if it may run beside an earlier job, and so needs an arena of its own. */
  mayOvertake = false;
  /** Set while it takes the stages of a library function's own calls, whose arrays nobody else sees. */
  isInner = false;
  /** Set while it takes loop kernels that their caller knows well. */
  loopHint: LoopHint | undefined;
  /** Set if some of its arrays are not in memory. */
  diversion?: Diversion;
  /** Set while it is built on marked addresses. */
  relocation: Relocation | undefined;

  readonly #values: ValueSlots[] = [];
  readonly #code: LoadedCode<never>[] = [];
  readonly #tables: { address: number; bytes: number }[] = [];
  readonly #temporaries: NDArray[] = [];
  readonly #outputs: NDArray[] = [];
  readonly #held: NDArray[] = [];
  readonly #finishers = new Map<object, () => void>();
  readonly #listeners: ((failed: boolean) => void)[] = [];
  readonly #reservations: Reservations | undefined;
  readonly #arenas: ArenaArgs[] = [];
  readonly #otherRanges: AddressRange[] = [];
  #readsOuterArray = false;
  #ranges: AddressRange[] | undefined;

  /** A job that `waits` for its turn takes its new arrays and its scratch only then. */
  constructor(engine: Engine, waits: boolean | Reservations = false) {
    super();
    engine.requireOpen();
    this.engine = engine;
    this.#reservations = waits === true ? new Reservations(engine.heap) : waits || undefined;
  }

  get waits(): boolean {
    return this.#reservations !== undefined;
  }

  /** The scratch memory that it has taken. */
  get bytes(): number {
    return this.#tables.reduce((sum, table) => sum + table.bytes, 0);
  }

  /** Checks a user's array, and keeps its memory until the job is over. */
  use<A>(array: A, role = 'An operand'): A & NDArray {
    requireArray(array, role);
    if (array.host !== this.engine) {
      throw new MemoryError(
        'OTHER_RUNTIME',
        'These arrays belong to two runtimes. Copy one across with rt.array(other).',
      );
    }
    this.engine.requireFree?.(array, false);
    array.storage.hold();
    this.#held.push(array);
    return array;
  }

  /** Says that the stages store to `array`, so that a typed array that it stands for is copied back. */
  noteWritten(array: NDArray): void {
    this.engine.requireFree?.(array, true);
    if (array.size > 0 && array.addresses.length === 1) this.written.push(bytesSpanned(array.column(0)));
  }

  /** `use`, for an array that the stages store to. */
  useOutput<A>(array: A, role = 'The output'): A & NDArray {
    const output = this.use(array, role);
    this.noteWritten(output);
    return output;
  }

  /** A new array for the caller. It is freed if the job fails. */
  output<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    if (this.isInner) return this.scratch(shape, dtype);
    const array = this.use(allocate(this.engine, shape, dtype, { reservations: this.#reservations }));
    this.#outputs.push(array);
    this.relocation?.mark(array);
    return array;
  }

  /** An array that lives as long as the job, and shows in `stats()`. Its elements hold anything. */
  temporary<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    if (this.isInner) return this.scratch(shape, dtype);
    const array = allocate(this.engine, shape, dtype, { owner: this, reservations: this.#reservations });
    this.#temporaries.push(array);
    return array;
  }

  /** As `temporary`, for bookkeeping such as partial results, which `stats()` does not count. */
  scratch<D extends DType>(shape: Shape, dtype: D): NDArray<D> {
    const layout = layoutOf(dtype);
    const { offsets, bytes } = placeColumns(layout, sizeOf(shape));
    const storage: Storage = { ...SCRATCH };
    storage.reservation = this.#reserveTable(bytes, () => (storage.reservation = undefined));
    const address = storage.reservation?.placeholder ?? this.#takeTable(bytes);
    const addresses = offsets.map((offset) => address + offset);
    return new NDArray({
      host: this.engine,
      storage,
      layout,
      addresses,
      shape: [...shape],
      strides: denseStrides(shape),
    });
  }

  /** The address of `bytes` bytes of scratch memory, which the caller may fill. */
  table(bytes: number): number {
    return this.#takeTable(bytes);
  }

  /** As `table`, for stages alone: it may be a placeholder, and so belongs only in a launch's arguments. */
  workspace(bytes: number): number {
    return this.#reserveTable(bytes)?.placeholder ?? this.#takeTable(bytes);
  }

  /** Where the routines of a launch of so many chunks allocate. */
  arena(chunks: number): ArenaArgs {
    const kind = Number(chunks > 1);
    if (this.#arenas[kind]) return this.#arenas[kind];
    const { args, release } = this.engine.arenas.take(chunks, this.mayOvertake);
    this.whenOver(release);
    // Every thread has the same range in such an arena, so its jobs must not run side by side.
    if (args.stride === 0 && !this.mayOvertake) this.touches(this.engine.arenas);
    return (this.#arenas[kind] = args);
  }

  /** Adds the stage that runs `launch`. `compile` is called only if its code is not cached. */
  addStage<K extends LaunchKind>(
    launch: Launch<K>,
    compile: () => Generated<ArgsOf<K>>,
    kernel?: KernelState,
  ): void {
    const { heap, code } = this.engine;
    const compiled = code.get(codeKeyOf(launch), compile);
    compiled.users++;
    this.#code.push(compiled);
    const tables = kernel?.numbers.tables && new OuterTables(this, kernel.numbers);
    this.#readsOuterArray ||= tables?.holdsArrays ?? false;
    const args = this.#takeTable(compiled.slotCount * SLOT_BYTES);
    compiled.writeArguments(this.#argumentView(), args, launch.args);
    if (kernel) {
      writeValues(heap, args, kernel.numbers);
      this.#values.push({ reads: kernel.reads, address: args, tables });
    }
    this.stages.push({
      module: compiled.module,
      args,
      chunks: launch.chunks,
      faults: kernel?.faults,
      positions: kernel?.positions,
    });
  }

  /** Adds stages after all the operation's own. A later call with the same `key` replaces the earlier one. */
  atEnd(key: object, addStages: () => void): void {
    this.#finishers.set(key, addStages);
  }

  /** Calls `listener` once the job is over. */
  whenOver(listener: (failed: boolean) => void): void {
    this.#listeners.push(listener);
  }

  uses(array: NDArray): boolean {
    return this.#held.some(({ storage }) => storage === array.storage);
  }

  /** Keeps the job in order with others that touch `thing`: an array that it does not hold, a list, or a buffer. */
  touches(thing: object): void {
    this.#otherRanges.push(rangeFor(thing));
  }

  ranges(): readonly AddressRange[] {
    return (this.#ranges ??= this.#held
      .filter((array) => !array.storage.reservation)
      .map(rangeFor)
      .concat(this.#otherRanges));
  }

  tryTake(): boolean {
    return this.#reservations?.tryTake() ?? true;
  }

  shortage(): Error {
    return this.engine.heap.fullError(this.#reservations!.bytes);
  }

  /** An earlier async change to a list may have moved the elements that this job was given. */
  check(): void {
    for (const array of this.#held) if (array.storage.moved === 'with its elements') array.requireLive();
  }

  finish(): void {
    for (const addStages of this.#finishers.values()) addStages();
    this.#finishers.clear();
  }

  /** Whether it has no array but its new ones and those that `isKnown`. */
  usesOnly(isKnown: (array: NDArray) => boolean): boolean {
    return (
      !this.#readsOuterArray && this.#held.every((array) => isKnown(array) || this.#outputs.includes(array))
    );
  }

  /** Lets go of the arrays but keeps the stages, for the same call again. Undefined if the job is not fit for that. */
  toWarmCall(result: unknown, readResult: WarmCall['readResult']): WarmCall | undefined {
    const { bytes } = this;
    // With no stage, nothing would notice a value of another form.
    const isRepeatable =
      this.stages.length > 0 &&
      this.#temporaries.length === 0 &&
      this.#outputs.every((made) => made === result && !readResult);
    if (!isRepeatable || !this.engine.warmCalls.hasRoomFor(bytes)) return undefined;
    const [output] = this.#outputs.splice(0).map(({ shape, dtype, layout, size, addresses }) => ({
      shape,
      dtype,
      address: addresses[0],
      ...placeColumns(layout, size),
    }));
    this.#releaseArrays();
    const dispose = this.dispose.bind(this);
    this.copies = undefined;
    return {
      program: programOf(this.stages),
      values: this.#values,
      written: this.written,
      bytes,
      readResult,
      output,
      relocation: this.relocation,
      dispose,
    };
  }

  /** A disposed array lives on in a job, but one whose elements have moved would lose what is written to it. */
  requireUnmoved(): void {
    for (const array of this.#held) if (array.storage.moved) array.requireLive();
  }

  /** Disposes of the job, and of the arrays that it made for the caller. */
  fail(): void {
    for (const listener of this.#listeners.splice(0)) listener(true);
    for (const output of this.#outputs) output.dispose();
    this.dispose();
  }

  dispose(): void {
    for (const listener of this.#listeners.splice(0)) listener(false);
    this.#releaseArrays();
    for (const temporary of this.#temporaries.splice(0)) temporary.storage.dispose();
    const { heap } = this.engine;
    for (const { address, bytes } of this.#tables.splice(0)) {
      heap.free(address, bytes);
      heap.scratchBytes -= footprint(bytes);
    }
    for (const compiled of this.#code.splice(0)) compiled.users--;
  }

  /** @internal */
  needs(): Resource[] {
    return this.#held;
  }

  #takeTable(bytes: number, address = this.engine.heap.allocate(bytes)): number {
    this.#tables.push({ address, bytes });
    this.engine.heap.scratchBytes += footprint(bytes);
    return address;
  }

  #reserveTable(bytes: number, then?: () => void): Reservation | undefined {
    if (bytes < MIN_RESERVED_BYTES) return undefined;
    const placed = (address: number): void => {
      this.#takeTable(bytes, address);
      then?.();
    };
    return this.#reservations?.reserve({ bytes, kind: 'table', placed });
  }

  #argumentView(): ArgumentView {
    const [reservations, relocation, { view }] = [this.#reservations, this.relocation, this.engine.heap];
    if (!reservations && !relocation) return view;
    return {
      setInt32: (at, value) =>
        relocation ? relocation.writeInt32(view, at, value) : reservations!.writeInt32(at, value),
      setFloat64: view.setFloat64.bind(view),
      setBigInt64: view.setBigInt64.bind(view),
    };
  }

  #releaseArrays(): void {
    for (const { storage } of this.#held.splice(0)) storage.release();
  }
}
