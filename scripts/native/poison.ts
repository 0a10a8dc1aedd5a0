/** Tells AddressSanitizer which bytes of a heap are allocated. Left alone, it would take all of them to be. */
import koffi from 'koffi';
import { Heap } from '../../src/memory/heap.js';

/** Lanes that are masked off read from address 0, plus an offset. */
const ALWAYS_READABLE = 64;

export function poisonFreeMemory(library: string) {
  const [poison, unpoison] = ['poison', 'unpoison'].map((name) => {
    const mark = koffi.load(library).func(`__asan_${name}_memory_region`, 'void', ['uint64', 'size_t']);
    return (heap: Heap, address: number, bytes: number) =>
      mark(koffi.address(new Uint8Array(heap.buffer, 0, 1)) + BigInt(address), bytes);
  });
  const sizes = new WeakMap<Heap, number>();
  let depth = 0;
  const after = (name: string, then: (heap: Heap, args: number[], result: number) => void) => {
    const original = Heap.prototype[name];
    Heap.prototype[name] = function (this: Heap, ...args: number[]) {
      // A slab is allocated on the way to a small table, and is still free.
      depth++;
      try {
        const result = original.apply(this, args);
        if (depth === 1) then(this, args, result);
        return result;
      } finally {
        depth--;
      }
    };
  };
  for (const name of ['tryAllocate', 'tryAllocateArray'])
    after(name, (heap, [bytes], address) => {
      const known = sizes.get(heap) ?? ALWAYS_READABLE;
      poison(heap, known, heap.buffer.byteLength - known);
      sizes.set(heap, heap.buffer.byteLength);
      if (address !== undefined) unpoison(heap, address, bytes);
    });
  for (const name of ['free', 'freeArray'])
    after(name, (heap, [address, bytes]) => poison(heap, address, bytes));
  return poison;
}
