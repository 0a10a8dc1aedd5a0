/**
 * Berths: the memory that plain arrays are copied into. It matters only while a job runs, and jobs run one at a
 * time, so all calls share it: pending calls take no more than one does, and a repeated call finds the same addresses.
 */
import { layoutOf } from '../../array/layout.js';
import { NDArray } from '../../array/ndarray.js';
import type { ScalarName, TypedArray } from '../../array/scalars.js';
import type { ArrayHost } from '../../array/host.js';
import { denseStrides, sameShape, type Shape } from '../../array/shape.js';
import { DISPOSED, type Storage } from '../../memory/allocation.js';
import { CACHE_LINE } from '../../memory/heap.js';

/** Up to this size, a few berths of each power of two are kept between calls. */
const MAX_KEPT_BYTES = 1 << 14;
const KEPT_OF_A_SIZE = 8;
const STAND_INS_OF_A_BERTH = 8;

/** The array that an operation gets in place of a plain one. */
export class StandIn {
  readonly array: NDArray;
  #elements: TypedArray | undefined;

  constructor(host: ArrayHost, storage: Storage, address: number, scalar: ScalarName, shape: Shape) {
    const strides = denseStrides(shape);
    this.array = new NDArray({
      host,
      storage,
      layout: layoutOf(scalar),
      addresses: [address],
      shape,
      strides,
    });
  }

  isAt(address: number, scalar: ScalarName, shape: Shape): boolean {
    const { array } = this;
    return array.addresses[0] === address && array.dtype === scalar && sameShape(array.shape, shape);
  }

  get elements(): TypedArray {
    // Growth of a memory that is not shared empties the typed arrays over it.
    if (this.#elements?.length !== this.array.size) this.#elements = this.array.elements();
    return this.#elements;
  }
}

/** Counts as in use while it is held. */
export class Berth implements Storage {
  gone: string | null = null;
  readonly bytes: number;
  readonly #host: ArrayHost;
  readonly #address: number;
  readonly #whenUnused: (berth: Berth) => void;
  readonly #standIns: StandIn[] = [];
  #holds = 0;

  constructor(host: ArrayHost, bytes: number, whenUnused = (berth: Berth) => berth.dispose()) {
    this.bytes = bytes;
    this.#host = host;
    this.#address = host.heap.allocate(bytes);
    this.#whenUnused = whenUnused;
  }

  get isHeld(): boolean {
    return this.#holds > 0;
  }

  standIn(offset: number, scalar: ScalarName, shape: Shape): StandIn {
    const address = this.#address + offset;
    for (const standIn of this.#standIns) if (standIn.isAt(address, scalar, shape)) return standIn;
    if (this.#standIns.unshift(new StandIn(this.#host, this, address, scalar, shape)) > STAND_INS_OF_A_BERTH)
      this.#standIns.pop();
    return this.#standIns[0];
  }

  hold(): void {
    if (this.#holds++ === 0) this.#host.heap.noteInUse(this, 1);
  }

  release(): void {
    if (--this.#holds > 0) return;
    this.#host.heap.noteInUse(this, -1);
    this.#whenUnused(this);
  }

  pin(): void {}

  dispose(): void {
    this.gone = DISPOSED;
    this.#host.heap.free(this.#address, this.bytes);
  }
}

export class Berths {
  /** For typed arrays from `.data`: one that has been an operand before is quicker to recognise. */
  readonly lastInPlace = new WeakMap<Storage, StandIn>();
  readonly #host: ArrayHost;
  readonly #bySize = new Map<number, Berth[]>();
  readonly #byOwner = new WeakMap<object, Map<object, Berth>>();

  constructor(host: ArrayHost) {
    this.#host = host;
  }

  /**
   * A berth of at least `wanted` bytes, other than those that the same call has `taken`. A call that `mayOvertake` a
   * pending job shares none with it.
   */
  shared(wanted: number, taken: readonly Berth[], mayOvertake = false): Berth {
    const bytes = wanted > MAX_KEPT_BYTES ? wanted : 1 << (32 - Math.clz32(Math.max(wanted, CACHE_LINE) - 1));
    for (const berth of this.#bySize.get(bytes) ?? [])
      if (mayOvertake ? !berth.isHeld : !taken.includes(berth)) return berth;
    const berth = new Berth(this.#host, bytes, this.#dropUnlessKept);
    this.#bySize.set(bytes, [...(this.#bySize.get(bytes) ?? []), berth]);
    return berth;
  }

  /** The berth that stands for `memory` in every step of one plan. */
  ofPlan(recording: object, memory: object, bytes: number): Berth {
    const berths = this.#byOwner.get(recording) ?? new Map<object, Berth>();
    if (berths.get(memory)?.gone !== null) berths.set(memory, new Berth(this.#host, bytes));
    this.#byOwner.set(recording, berths);
    return berths.get(memory)!;
  }

  dropUnused(): void {
    for (const berth of [...this.#bySize.values()].flat()) if (!berth.isHeld) this.#drop(berth);
  }

  readonly #dropUnlessKept = (berth: Berth): void => {
    if (berth.bytes > MAX_KEPT_BYTES || this.#bySize.get(berth.bytes)!.length > KEPT_OF_A_SIZE)
      this.#drop(berth);
  };

  #drop(berth: Berth): void {
    const others = this.#bySize.get(berth.bytes)!.filter((other) => other !== berth);
    if (others.length > 0) this.#bySize.set(berth.bytes, others);
    else this.#bySize.delete(berth.bytes);
    berth.dispose();
  }
}
