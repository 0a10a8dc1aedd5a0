/** Moves whole arrays between the runtime's memory and the device. */
import { allocate } from '../array/allocate.js';
import { formatDType, type DType } from '../array/dtype.js';
import { layoutOf } from '../array/layout.js';
import { NDArray, requireArray, type AnyArray } from '../array/ndarray.js';
import { bytesOf, isTypedArray, scalarNameOf } from '../array/scalars.js';
import { rangeFor } from '../engine/job.js';
import { Placed } from '../engine/places.js';
import { DTypeError, MemoryError } from '../errors.js';
import type { Span } from './memory.js';
import { Resident } from './resident.js';
import { fromWords, inHeap, toWords } from './words.js';
import type { Receiver, Workshop } from './workshop.js';

export function requireNarrow(dtype: DType): void {
  const column = layoutOf(dtype).columns.find(({ scalar }) => bytesOf(scalar) === 8);
  if (!column) return;
  const narrower = column.scalar === 'float64' ? 'float32' : column.scalar.replace('64', '32');
  const fix = column.path
    ? `Declare \`${column.path.replace(/^\./, '')}\` as '${narrower}', and convert with array.astype(dtype).`
    : `Use '${narrower}': array.astype('${narrower}') converts.`;
  throw new DTypeError(
    'NOT_ON_GPU',
    `A GPU has no ${column.scalar}, so it cannot take an array of ${formatDType(dtype)}. ${fix}`,
  );
}

/** Has `fill` write a new array at once, and disposes of that if the device turns out to have no room. */
export function filled(
  workshop: Workshop,
  resident: Resident,
  fill: () => void,
): [Resident, Promise<unknown>] {
  const { memory } = resident;
  try {
    const allocated = workshop.allocate([memory]);
    allocated.catch(() => {});
    const verdict = workshop.device.watch(fill);
    const done = allocated.then(() => workshop.device.wait(verdict));
    done.catch(() => memory.dispose('the GPU had no room for it'));
    return [resident, done];
  } catch (error) {
    memory.dispose();
    throw error;
  }
}

/** The elements are taken before it returns. */
export function send(workshop: Workshop, source: AnyArray): [Resident, Promise<unknown>] {
  const { engine } = workshop;
  if (isTypedArray(source)) {
    requireNarrow(scalarNameOf(source));
    const resident = new Resident(workshop, [source.length], scalarNameOf(source));
    return filled(workshop, resident, () => workshop.write(resident.memory, 0, toWords(source)));
  }
  if (source instanceof Placed) {
    throw new MemoryError(
      'WRONG_PLACE',
      `Only an array in memory can be sent to the GPU, and this one is ${source.place.where}. ` +
        'Use await array.read() first, or copy.async between arrays on one GPU.',
    );
  }
  requireArray(source, 'What is sent to the GPU');
  if (source.host !== engine)
    throw new MemoryError(
      'OTHER_RUNTIME',
      "This array belongs to another runtime than the GPU's. Copy it across with rt.array(other).",
    );
  requireNarrow(source.dtype);
  engine.requireFree?.(source, false);
  engine.settle('Sending an array to the GPU', { ranges: () => [rangeFor(source)] });
  source.storage.reservation?.takeNow();
  const dense = source.contiguous ? source : source.clone();
  try {
    const resident = new Resident(workshop, source.shape, source.dtype);
    return filled(workshop, resident, () =>
      resident.spansOf(resident.array).forEach(({ memory, start }, i) => {
        const { scalar, address } = dense.column(i);
        workshop.write(memory, start, toWords(inHeap(engine, scalar, address, dense.size)));
      }),
    );
  } finally {
    if (dense !== source) dense.dispose();
  }
}

/** A contiguous `part`, as it is after the calls so far. */
export async function fetch(
  workshop: Workshop,
  resident: Resident,
  part: NDArray,
  signal?: AbortSignal,
): Promise<NDArray> {
  const { engine, device } = workshop;
  const copy = allocate(engine, part.shape, part.dtype);
  const reads = resident.spansOf(part).map((span, i): [Span, Receiver] => {
    const { scalar, address } = copy.column(i);
    return [
      span,
      (words, done) => copy.disposed || fromWords(inHeap(engine, scalar, address, copy.size), words, done),
    ];
  });
  resident.memory.hold();
  const turn = device.inTurn(async () => {
    try {
      await workshop.allocate([resident.memory], signal);
      return { ended: workshop.submit(() => {}, reads) };
    } finally {
      resident.memory.release();
    }
  });
  try {
    await device.wait(
      turn.then(({ ended }) => ended),
      signal,
    );
    return copy;
  } catch (error) {
    copy.dispose();
    throw error;
  }
}
