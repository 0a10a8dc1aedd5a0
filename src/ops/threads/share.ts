/** Handles that let any thread work on an array's own memory. */
import { spanOf } from '../../array/column.js';
import type { DType } from '../../array/dtype.js';
import { layoutOf } from '../../array/layout.js';
import { NDArray, requireArray } from '../../array/ndarray.js';
import type { Shape } from '../../array/shape.js';
import { Engine, engineOf } from '../../engine/engine.js';
import { convert } from '../../engine/store.js';
import { describeValue, DTypeError, MemoryError } from '../../errors.js';
import type { Storage } from '../../memory/allocation.js';
import { Heap } from '../../memory/heap.js';
import { newLedgerWords } from '../../memory/page-ledger.js';
import { PAGE_BYTES, type WasmMemory } from '../../memory/wasm-memory.js';
import { localExecutor, sharingObstacle } from '../../pool/index.js';
import { enterLedger } from './tenants.js';

/** Structured-cloneable. Its contents are not part of the API. */
export interface SharedHandle<D extends DType = DType> {
  readonly dtype: D;
  readonly shape: Shape;
  /** @internal */ readonly id: string;
  /** @internal */ readonly memoryId: string;
  /** @internal */ readonly wasm: WasmMemory;
  /** @internal */ readonly ledger: Int32Array;
  /** @internal */ readonly strides: readonly number[];
  /** @internal */ readonly addresses: readonly number[];
  /** @internal */ readonly isConstant: boolean;
  /** @internal One shared word, which `unshare` sets to 1. */
  readonly released: Int32Array;
}

/** What this thread has shared and not yet released, by handle. */
const loans = new Map<string, NDArray>();
const memoryIds = new WeakMap<Heap, string>();
/** This thread's engine for each memory that it knows. */
const engines = new Map<string, WeakRef<Engine>>();
/** A guest heap's pages return only when its thread ends, so a thread keeps its guests and grows no second one. */
const guests = new Set<Engine>();

const newId = (): string => crypto.getRandomValues(new Uint32Array(4)).join('-');

/**
 * A handle to `array` for `postMessage` or a Piscina task. The memory stays valid until `unshare(handle)`,
 * even if the array is disposed or unreachable.
 * @example
 * const handle = share(rt.array([1, 2]));
 * const received = structuredClone(handle); // as postMessage does
 * attach(received).toArray(); // → [1, 2]
 * unshare(handle);
 */
export function share<D extends DType>(array: NDArray<D>): SharedHandle<D> {
  requireArray(array, 'The argument of share()');
  const engine = engineOf(array);
  const { heap } = engine;
  engine.requireOpen();
  const obstacle = sharingObstacle();
  if (obstacle)
    throw new MemoryError('NOT_SHARED', `share() needs memory that threads can share. ${obstacle}`);
  if (!memoryIds.has(heap)) register(newId(), engine);
  const ledger = heap.ledger ?? enterLedger(heap, newLedgerWords(heap.wasm.maxPages), 'runtime');
  const id = newId();
  array.storage.hold();
  noteLoan(array, 1);
  loans.set(id, array);
  const { dtype, shape, strides, addresses, layout } = array;
  return {
    // Through JSON, which leaves out a struct's `validate`: functions cannot be cloned.
    dtype: JSON.parse(JSON.stringify(dtype)) as D,
    shape,
    id,
    memoryId: memoryIds.get(heap)!,
    wasm: heap.wasm,
    ledger: ledger.words,
    strides,
    addresses,
    isConstant: layout.id !== layoutOf(dtype).id,
    released: new Int32Array(new SharedArrayBuffer(4)),
  };
}

/**
 * Ends a handle, on the thread that made it, once other threads are done with it. Their arrays then refuse use.
 * @example
 * const handle = share(rt.zeros([1000]));
 * unshare(handle); // once the other threads are done
 */
export function unshare(handle: SharedHandle): void {
  requireHandle(handle, 'unshare');
  const array = loans.get(handle.id);
  if (!array && Atomics.load(handle.released, 0) === 0) {
    throw new MemoryError('NOT_THE_OWNER', 'Only the thread that called share() can call unshare().');
  }
  Atomics.store(handle.released, 0, 1);
  loans.delete(handle.id);
  if (!array) return;
  noteLoan(array, -1);
  array.storage.release();
}

/** An array that is lent outlives the thread that made it. */
function noteLoan(array: NDArray, change: 1 | -1): void {
  const [start, end] = spanOf(array.columns());
  array.host.heap.ledger!.expose(start, end - start, change);
}

/**
 * The array that `handle` was made from, over the same memory. Operations on it run on this thread.
 * @example
 * const handle = share(rt.array([1, 2]));
 * sum(attach(handle)); // → 3
 * unshare(handle);
 */
export function attach<D extends DType>(handle: SharedHandle<D>): NDArray<D> {
  requireHandle(handle, 'attach');
  const { dtype, shape, strides, addresses, isConstant } = handle;
  const host = engineFor(handle);
  host.heap.refresh();
  const storage = borrowedStorage(handle.released, loans.get(handle.id)?.storage);
  const array = new NDArray<D>({
    host,
    storage,
    layout: layoutOf(dtype, isConstant),
    addresses,
    shape,
    strides,
  });
  array.requireLive();
  return array;
}

function requireHandle(handle: unknown, operation: string): void {
  const { wasm, released } = (handle ?? {}) as Partial<SharedHandle>;
  // By its tag: in a sandbox such as Jest's, a clone is no instance of this realm's class.
  const isMemory = Object.prototype.toString.call(wasm?.memory) === '[object WebAssembly.Memory]';
  if (isMemory && ArrayBuffer.isView(released)) return;
  throw new DTypeError(
    'BAD_HANDLE',
    `${operation}() takes what share() returned, or a structured clone of it; got ${describeValue(handle)}.`,
  );
}

function register(memoryId: string, engine: Engine): Engine {
  memoryIds.set(engine.heap, memoryId);
  engines.set(memoryId, new WeakRef(engine));
  return engine;
}

function engineFor({ memoryId, wasm, ledger }: SharedHandle): Engine {
  const known = engines.get(memoryId)?.deref();
  if (known) return known;
  const heap = new Heap(wasm, PAGE_BYTES);
  enterLedger(heap, ledger, 'guest');
  const guest = new Engine(heap, localExecutor(heap), convert).open('guest');
  guests.add(guest);
  return register(memoryId, guest);
}

/** `lent` is the real storage, on the thread that shared it. */
function borrowedStorage(released: Int32Array, lent: Storage | undefined): Storage {
  return {
    get gone() {
      return Atomics.load(released, 0) === 0 ? null : 'its handle was released with unshare()';
    },
    hold: () => lent?.hold(),
    release: () => lent?.release(),
    pin() {},
    dispose() {},
  };
}
