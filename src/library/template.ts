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
import { intern, type CallKey, type WarmCall } from '../engine/warm-calls.js';
import type { Storage } from '../memory/allocation.js';
import { CACHE_LINE } from '../memory/heap.js';
import { Reservations } from '../memory/reservations.js';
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

/** Tells apart what follows it in a key. */
const Mark = { array: 1, list: 2, record: 3, integer: 4, text: 5, other: 6 } as const;

/** Puts into a key all that the stages depend on in a call's arguments. */
class Description {
  /** In the order in which `withArrays` meets them. */
  readonly arrays: NDArray[] = [];
  readonly key: CallKey;
  readonly #engine: Engine;
  #items = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
    this.key = engine.warmCalls.newKey();
  }

  /** The first of the arrays that has the same storage. The others keep their distance from it, so overlaps show. */
  anchorOf({ storage }: NDArray): number {
    let anchor = 0;
    while (this.arrays[anchor].storage !== storage) anchor++;
    return anchor;
  }

  /** False for what only the body can judge, such as a lazy source. */
  add(value: unknown): boolean {
    if (++this.#items > MAX_ITEMS || typeof value === 'function' || typeof value === 'symbol') return false;
    if (value instanceof NDArray) return this.#addArray(value as NDArray);
    if (typeof value === 'string') return this.#put(Mark.text, intern(value));
    if (typeof value === 'number' && Object.is(value | 0, value)) return this.#put(Mark.integer, value);
    if (typeof value !== 'object' || value === null)
      return this.#put(Mark.other, intern(`${typeof value} ${String(value)}`));
    const isList = Array.isArray(value);
    if (!isList && !isRecord(value)) return false;
    const items: unknown[] = isList ? value : Object.entries(value).flat();
    this.#put(isList ? Mark.list : Mark.record, items.length);
    for (const item of items) if (!this.add(item)) return false;
    return true;
  }

  #put(mark: number, token: number): true {
    this.key.add(mark);
    this.key.add(token);
    return true;
  }

  #addArray(array: NDArray): boolean {
    if (array.disposed || array.host !== this.#engine || array.storage.reservation) return false;
    this.arrays.push(array);
    const anchor = this.anchorOf(array);
    const base = baseOf(this.arrays[anchor]);
    this.#put(Mark.array, anchor);
    this.key.form(array);
    for (const address of array.addresses) this.key.add(address - base);
    return true;
  }
}

const baseOf = ({ addresses: [first] }: NDArray): number => first - (first % CACHE_LINE);

/** The call that builds a template. The arrays that it hands out lie at placeholders. */
class Template extends Call {
  /** For each array among the arguments, and then for each new one. */
  readonly #standIns: NDArray[] = [];
  readonly #written = new Set<NDArray>();
  readonly #reservations: Reservations;
  #outcome: unknown;
  /** The cache of warm calls, and the calls that run it. */
  #users = 0;

  constructor(engine: Engine, reservations = new Reservations(engine.heap)) {
    super(new Job(engine, reservations));
    this.#reservations = reservations;
  }

  build<Args extends unknown[]>(body: Body<Args, unknown>, args: Args, description: Description): void {
    const given = withArrays(args, (array) => {
      const anchor = description.anchorOf(array);
      const storage = this.#standIns[anchor]?.storage ?? this.#nowhere();
      const shift = storage.reservation!.placeholder - baseOf(description.arrays[anchor]);
      const addresses = array.addresses.map((address) => address + shift);
      this.#standIns.push(new NDArray({ ...array, owner: undefined, storage, addresses }));
      return this.#standIns.at(-1)!;
    }) as Args;
    this.#outcome = this.record(() => body(this, ...given));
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
    this.#standIns.push(new NDArray({ host: engine, storage, layout, addresses, ...geometry }));
    return this.#standIns.at(-1)!;
  }

  /** Gives `job` the stages, for these arguments, and returns the call's outcome. */
  addTo(job: Job, arrays: readonly NDArray[]): unknown {
    const standIns = this.#standIns;
    const real = standIns.map((standIn, i) => {
      if (i >= arrays.length) return job.output(standIn.shape, standIn.dtype);
      return this.#written.has(standIn) ? job.useOutput(arrays[i]) : job.use(arrays[i]);
    });
    this.#reservations.lend(({ placeholder, request }) => {
      const i = standIns.findIndex(({ storage }) => storage.reservation!.placeholder === placeholder);
      return i < 0
        ? job.table(request.bytes)
        : real[i].addresses[0] - (standIns[i].addresses[0] - placeholder);
    });
    for (const stage of this.job.stages) job.stages.push(stage);
    return withArrays(this.#outcome, (standIn) => real[standIns.indexOf(standIn)]);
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

/** For a job that runs as soon as it is built. `id` stands for the body. Undefined if the arguments cannot be described. */
export function addFromTemplate<Args extends unknown[], Result>(
  job: Job,
  id: number,
  body: Body<Args, Result>,
  args: Args,
): { outcome: Result | Later<Result> } | undefined {
  const { engine } = job;
  const description = new Description(engine);
  const { key } = description;
  key.add(id);
  if (!description.add(args)) return undefined;
  const known = (engine.warmCalls.recall(key) as { template?: Template } | undefined)?.template;
  const template = known ?? new Template(engine);
  job.whenOver(template.hold());
  if (!known) {
    template.build(body, args, description);
    const { stages } = template.job;
    const bytes = template.job.bytes + template.borrowedBytes;
    if (engine.warmCalls.hasRoomFor(Math.max(template.job.bytes, template.borrowedBytes / 2))) {
      const warm = { program: programOf(stages), values: [], written: [], bytes, dispose: template.hold() };
      engine.warmCalls.remember(key, { ...warm, template } as WarmCall);
    }
  }
  engine.warmCalls.reuse(key);
  return { outcome: template.addTo(job, description.arrays) as Result | Later<Result> };
}
