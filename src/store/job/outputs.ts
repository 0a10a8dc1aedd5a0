/** What keeps a stored output from being lost, or mistaken for whole. */
import { layoutOf } from '../../array/layout.js';
import { MemoryError, StoreError } from '../../errors.js';
import type { ChunkStore } from '../formats/index.js';
import { meetInCell, reachOf } from '../view.js';
import type { Shown } from './stand-ins.js';

const isSameStore = (a: Shown, b: Shown): boolean => a.store.identity === b.store.identity;

const endOfColumns = ({ firstColumn, dtype }: Shown): number => firstColumn + layoutOf(dtype).columns.length;

export function requireSafeToWrite(written: readonly Shown[], read: readonly Shown[]): void {
  written.forEach((output, i) => {
    const { store, view } = output;
    store.requireWritable();
    if (read.some((input) => isSameStore(input, output) && meetInCell(input.view, view, store.writeChunks))) {
      throw new StoreError(
        'OUTPUT_IS_INPUT',
        `This call reads chunks of ${store.name} that it also writes, so a job that was stopped could not be run ` +
          'again. Write to a new store, from createZarr.',
      );
    }
    const sharesElements = (other: Shown): boolean =>
      isSameStore(other, output) &&
      other.firstColumn < endOfColumns(output) &&
      output.firstColumn < endOfColumns(other) &&
      meetInCell(
        other.view,
        view,
        store.shape.map(() => 1),
      );
    if (written.slice(0, i).some(sharesElements))
      throw new MemoryError(
        'OUTPUTS_OVERLAP',
        `Two outputs cover the same part of ${store.name}. Write each in a call of its own.`,
      );
  });
}

/** An array that the job also writes may be unfinished, since this may be the very job that left it so. */
export async function requireFinished(read: readonly Shown[], written: readonly Shown[]): Promise<void> {
  const checked = read.filter(
    (input) => !input.mayBeUnfinished && !written.some((output) => isSameStore(input, output)),
  );
  const check = async (store: ChunkStore): Promise<void> => {
    if (!(await store.isUnfinished())) return;
    throw new StoreError(
      'UNFINISHED',
      `${store.name} is unfinished: a job that writes it is still running, or was stopped. Run that job again, or ` +
        'open the array with { allowUnfinished: true } to read what is there.',
    );
  };
  await Promise.all([...new Set(checked.map(({ store }) => store))].map(check));
}

/** The same for every view of the same elements. Undefined for the whole array. */
function partName(shown: Shown): string | undefined {
  const { store, view, firstColumn } = shown;
  const reach = reachOf(view);
  const hasAllColumns = endOfColumns(shown) - firstColumn === layoutOf(store.dtype).columns.length;
  if (hasAllColumns && reach.every(({ count }, axis) => count === store.shape[axis])) return undefined;
  const slices = reach.map(
    ({ least, most, count }) => `${least}:${most + 1}:${count > 1 ? (most - least) / (count - 1) : 1}`,
  );
  return `[${slices.join(', ')}]${hasAllColumns ? '' : ` columns ${firstColumn}:${endOfColumns(shown)}`}`;
}

/** Marks the outputs as unfinished for as long as `write` has not succeeded. */
export async function whileMarked(written: readonly Shown[], write: () => Promise<void>): Promise<void> {
  for (const output of written) await output.store.markUnfinished(partName(output));
  await write();
  for (const output of written) await output.store.markFinished(partName(output));
}
