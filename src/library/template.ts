/**
 * Makes a library function's repeated calls cheap. Its stages are built once, on placeholder addresses. A call with
 * the same shapes, strides and options then only takes its memory, and writes the real addresses over them.
 */
import { placeColumns } from '../array/allocate.js';
import type { DType } from '../array/dtype.js';
import { layoutOf } from '../array/layout.js';
import { NDArray, type AnyArray } from '../array/ndarray.js';
import { denseStrides, sizeOf, type Shape } from '../array/shape.js';
import type { Engine } from '../engine/engine.js';
import { Job, programOf, SCRATCH } from '../engine/job.js';
import type { Later } from '../engine/operation.js';
import { intern, type WarmCall } from '../engine/warm-calls.js';
import type { Storage } from '../memory/allocation.js';
import { CACHE_LINE } from '../memory/heap.js';
import { Reservations, type Reservation } from '../memory/reservations.js';
import { Call } from './call.js';

export type Body<Args extends unknown[], Result> = (call: Call, ...args: Args) => Result | Later<Result>;

const isRecord = (value: object): boolean => Object.getPrototypeOf(value) === Object.prototype;

/** `value` with each array in it replaced, through lists and records. */
function withArrays(value: unknown, replace: (array: NDArray) => NDArray): unknown {
  if (value instanceof NDArray) return replace(value as NDArray);
  if (Array.isArray(value)) return value.map((item) => withArrays(item, replace));
  if (typeof value !== 'object' || value === null || !isRecord(value)) return value;
  const record: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) record[key] = withArrays(item, replace);
  return record;
}

/** Arguments that are larger, or deeper, are not worth describing. */
const MAX_ITEMS = 64;

/** All that the stages depend on in a call's arguments. */
class Description {
  text = '';
  /** In the order in which `withArrays` meets them. */
  readonly arrays: NDArray[] = [];
  readonly #engine: Engine;
  #items = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** The first of the arrays that has the same storage. The others keep their distance from it, so overlaps show. */
  anchorOf({ storage }: NDArray): number {
    return this.arrays.findIndex((other) => other.storage === storage);
  }

  /** False for what only the body can judge, such as a lazy source. */
  add(value: unknown): boolean {
    if (++this.#items > MAX_ITEMS || typeof value === 'function' || typeof value === 'symbol') return false;
    if (value instanceof NDArray) return this.#addArray(value as NDArray);
    if (typeof value !== 'object' || value === null) {
      this.text += typeof value === 'string' ? JSON.stringify(value) : `${typeof value} ${String(value)}`;
      this.text += Object.is(value, -0) ? '-,' : ',';
      return true;
    }
    if (!Array.isArray(value) && !isRecord(value)) return false;
    this.text += Array.isArray(value) ? `[${value.length}:` : `{${JSON.stringify(Object.keys(value))}`;
    return Array.from(Array.isArray(value) ? value : Object.values(value)).every((item) => this.add(item));
  }

  #addArray(array: NDArray): boolean {
    if (array.disposed || array.host !== this.#engine || array.storage.reservation) return false;
    this.arrays.push(array);
    const anchor = this.anchorOf(array);
    const base = baseOf(this.arrays[anchor]);
    const offsets = array.addresses.map((address) => address - base);
    this.text += `<${array.layout.id} ${array.shape.join()} ${array.strides.join()} ${anchor} ${offsets.join()}>`;
    return true;
  }
}

const baseOf = ({ addresses: [first] }: NDArray): number => first - (first % CACHE_LINE);

/** The call that builds a template. The arrays that it hands out lie at placeholders. */
class Template extends Call {
  /** Stands for each array among the arguments. */
  readonly #given: NDArray[] = [];
  readonly #written = new Set<NDArray>();
  readonly #outputs: NDArray[] = [];
  readonly #reservations: Reservations;
  #outcome: unknown;
  /** The cache of warm calls, and the calls that run it. */
  #users = 0;

  constructor(engine: Engine, reservations = new Reservations(engine.heap)) {
    super(new Job(engine, reservations));
    this.#reservations = reservations;
  }

  build<Args extends unknown[]>(body: Body<Args, unknown>, args: Args, description: Description): void {
    const standIns = withArrays(args, (array) => {
      const anchor = description.anchorOf(array);
      const storage = this.#given[anchor]?.storage ?? this.#nowhere();
      const shift = storage.reservation!.placeholder - baseOf(description.arrays[anchor]);
      const addresses = array.addresses.map((address) => address + shift);
      this.#given.push(new NDArray({ ...array, owner: undefined, storage, addresses }));
      return this.#given.at(-1)!;
    }) as Args;
    this.#outcome = this.record(() => body(this, ...standIns));
    this.job.finish();
  }

  override output(shape: Shape, dtype: DType, out?: AnyArray): NDArray {
    if (out !== undefined) {
      this.#written.add(out as NDArray);
      return super.output(shape, dtype, out);
    }
    const [layout, storage] = [layoutOf(dtype), this.#nowhere()];
    const { offsets, bytes } = placeColumns(layout, sizeOf(shape));
    const { engine } = this.job;
    if (bytes > engine.heap.maxBytes) throw engine.heap.fullError(bytes);
    const addresses = offsets.map((offset) => storage.reservation!.placeholder + offset);
    const geometry = { shape: [...shape], strides: denseStrides(shape) };
    this.#outputs.push(new NDArray({ host: engine, storage, layout, addresses, ...geometry }));
    return this.#outputs.at(-1)!;
  }

  /** Gives `job` the stages, for these arguments, and returns the call's outcome. */
  addTo(job: Job, arrays: readonly NDArray[]): unknown {
    const real = new Map<NDArray, NDArray>();
    const places = new Map<Reservation, number>();
    const bind = (standIn: NDArray, array: NDArray): void => {
      const reservation = standIn.storage.reservation!;
      real.set(standIn, array);
      places.set(reservation, array.addresses[0] - (standIn.addresses[0] - reservation.placeholder));
    };
    this.#given.forEach((standIn, i) =>
      bind(standIn, this.#written.has(standIn) ? job.useOutput(arrays[i]) : job.use(arrays[i])),
    );
    for (const standIn of this.#outputs) bind(standIn, job.output(standIn.shape, standIn.dtype));
    this.#reservations.lend((reservation) => places.get(reservation) ?? job.table(reservation.request.bytes));
    for (const stage of this.job.stages) job.stages.push(stage);
    return withArrays(this.#outcome, (standIn) => real.get(standIn)!);
  }

  /** Returns what lets go of it. */
  hold(): () => void {
    this.#users++;
    return () => void (--this.#users === 0 && this.job.dispose());
  }

  #nowhere(): Storage {
    const reservation = this.#reservations.reserve({ bytes: 0, kind: 'table', placed: () => undefined });
    return { ...SCRATCH, reservation };
  }
}

/** For a job that runs as soon as it is built. Undefined if the arguments cannot be described. */
export function addFromTemplate<Args extends unknown[], Result>(
  job: Job,
  name: string,
  body: Body<Args, Result>,
  args: Args,
): { outcome: Result | Later<Result> } | undefined {
  const { engine } = job;
  const description = new Description(engine);
  if (!description.add(args)) return undefined;
  const key = engine.warmCalls.newKey();
  key.add(intern(`template ${name} ${description.text}`));
  const known = (engine.warmCalls.recall(key) as { template?: Template } | undefined)?.template;
  const template = known ?? new Template(engine);
  job.whenOver(template.hold());
  if (!known) {
    template.build(body, args, description);
    const { stages } = template.job;
    const bytes = template.job.bytes + template.borrowedBytes;
    if (engine.warmCalls.hasRoomFor(bytes)) {
      const warm = { program: programOf(stages), values: [], written: [], bytes, dispose: template.hold() };
      engine.warmCalls.remember(key, { ...warm, template } as WarmCall);
    }
  }
  return { outcome: template.addTo(job, description.arrays) as Result | Later<Result> };
}
