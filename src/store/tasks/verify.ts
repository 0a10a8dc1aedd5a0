/** Checks a pass and its tasks as they arrive, so that a damaged one fails clearly and before anything is written. */
import { isScalarName } from '../../array/scalars.js';
import { MAX_AXES, sameShape, type Shape } from '../../array/shape.js';
import { inputKeys } from '../../engine/layout/binding.js';
import { WorkerError } from '../../errors.js';
import { slotOfKey } from '../../frontend/trace/host-reads.js';
import { takeId } from '../../ir/builder.js';
import { laneType, storesIn, type Routine, type Value } from '../../ir/ir.js';
import { verifyRoutine } from '../../ir/verify.js';
import { MATH_IMPORTS } from '../../pool/contract.js';
import { reachOf, shapeOf, type Box } from '../view.js';
import { endOf, gridsOf, singleCells, straddles } from './cuts.js';
import { blockScalars } from './needs.js';
import { targetsOf, type Block, type Input, type Pass, type Work } from './pass.js';
import { TASK_VERSION, type Task } from './task.js';
import { spanOfColumn, type SentPass } from './wire.js';
import { scalarsOf } from './writer.js';

function must(condition: unknown, rule: string): asserts condition {
  if (!condition) throw new Error(rule);
}

/** Whatever `check` throws, such as a TypeError for a missing field, becomes one kind of error. */
export function verified<T>(check: () => T): T {
  try {
    return check();
  } catch (cause) {
    if (cause instanceof WorkerError) throw cause;
    const [problem] = String((cause as Error).message).split('\n');
    throw new WorkerError(
      'BAD_TASK',
      `A worker refused a task that is not valid: ${problem.replace(/\.$/, '')}.`,
      { cause },
    );
  }
}

function requireVersion(version: unknown): void {
  must(Number.isInteger(version), 'it has no version');
  if (version === TASK_VERSION) return;
  throw new WorkerError(
    'VERSION_MISMATCH',
    `The task has version ${version as number}, and this worker runs version ${TASK_VERSION}. Install one release of Broadside on every machine.`,
  );
}

const areWhole = (numbers: readonly number[], length = numbers.length): boolean =>
  numbers.length === length && Array.from(numbers).every(Number.isSafeInteger);
const isShape = (shape: Shape, length?: number): boolean =>
  areWhole(shape, length) && shape.length <= MAX_AXES && shape.every((extent) => extent >= 0);
const isIndex = (index: number, { length }: ArrayLike<unknown>): boolean =>
  Number.isInteger(index) && index >= 0 && index < length;

function routinesOf(work: Work): Routine[] {
  if (work.kind === 'elementwise' || work.kind === 'bins') return [work.routine];
  must(work.kind === 'reduction', 'its kind of work is unknown');
  return [work.split, work.gather].flatMap(({ element, emptyRun, combine, emptyTotal, absorb, finish }) => {
    must(!element.edge, 'a routine has an edge');
    return [element.interior, emptyRun, combine, emptyTotal, absorb, finish];
  });
}

/** Ids tell which value was made first, so they are given anew, in the same order. */
function adoptValues(routines: readonly Routine[]): void {
  const parts = new Set<unknown>(routines);
  for (const part of parts)
    for (const inner of Object.values(part as object))
      if (typeof inner === 'object' && inner) parts.add(inner);
  const values = [...parts].filter((part): part is Value => (part as Value).kind === 'value');
  for (const value of values.sort((a, b) => a.id - b.id)) {
    const { op, type, name, constant } = value;
    const held = type === 'i64' ? 'bigint' : type === 'bool' ? 'boolean' : 'number';
    must(op !== 'const' || typeof constant === held, 'a constant is not of its type');
    must(
      op !== 'host' || Object.hasOwn(MATH_IMPORTS, name!),
      'a routine calls a function that is not of Math',
    );
    Object.assign(value, { id: takeId() });
  }
}

/** All that can be checked before the stores are open. */
export function verifySent(received: unknown): SentPass {
  const sent = received as SentPass;
  requireVersion(sent.version);
  const { work, memory, values, addresses, inputs, domain, cuts } = sent.pass;
  const routines = routinesOf(work);
  adoptValues(routines);
  for (const routine of routines) {
    verifyRoutine(routine, 'its journey');
    const isToScratch = storesIn(routine.steps).every(({ access }) =>
      access.buffers.every(({ kind }) => kind === 'local'),
    );
    must(isToScratch, 'a routine writes to an operand');
  }
  for (const key of inputKeys(...routines)) {
    const isState = work.kind === 'reduction' && /^(a|b|column) \d+$/.test(key);
    must(isState || inputs.has(key) || isIndex(slotOfKey(key) ?? -1, values), 'an input has no source');
  }
  memory.forEach((column, i) => {
    const { scalar, shape, strides } = column;
    must(
      isScalarName(scalar) && isShape(shape) && areWhole(strides, shape.length),
      'an operand is malformed',
    );
    must(
      sent.spans[i] instanceof Uint8Array && sent.spans[i].length === spanOfColumn(column).length,
      'an operand is cut short',
    );
  });
  must(
    values.every((value) => typeof value === 'number'),
    'a value is not a number',
  );
  must(
    addresses.every(([slot, place]) => isIndex(slot, values) && isIndex(place, memory)),
    'a table is missing',
  );
  must(
    isShape(domain.starts, cuts.length) && isShape(domain.shape, cuts.length),
    'its positions are malformed',
  );
  for (const { grids, cells, most } of cuts) {
    const areGrids = grids.every(
      ({ origin, step, chunk }) => areWhole([origin, step, chunk]) && step !== 0 && chunk > 0,
    );
    must(
      areGrids && cells >= 1 && most >= 1 && (most === Infinity || Number.isInteger(most)),
      'its cuts are malformed',
    );
  }
  if (work.kind === 'reduction')
    must(
      work.axes.every((axis) => isIndex(axis, cuts)),
      'it reduces no axis of its own',
    );
  if (work.kind === 'bins') must(isShape([work.bins]) && work.bins > 0, 'it has no bins');
  if (work.kind === 'elementwise') must(work.into.length === 0, 'it writes to memory');
  return sent;
}

function verifyPart({ stores, memory }: Pass, { store, view, columns, halo }: Block): void {
  const inMemory = store === -1 && halo;
  must(inMemory || isIndex(store, stores), 'a store is missing');
  must(
    columns.length > 0 &&
      columns.every((column) => isIndex(column, inMemory ? memory : scalarsOf(stores[store]))),
    'a column is missing',
  );
  const shape = inMemory ? memory[columns[0]].shape : stores[store].shape;
  const moving = view.axes.filter(({ along, extent, step }) => along !== -1 || extent !== 1 || step !== 0);
  const isInside =
    areWhole(view.origin, shape.length) &&
    moving.every(
      ({ extent, along, step }) => areWhole([extent, step]) && step !== 0 && isIndex(along, shape),
    ) &&
    new Set(moving.map(({ along }) => along)).size === moving.length &&
    reachOf(view).every(({ least, most }, axis) => least >= 0 && most < shape[axis]);
  must(isInside, 'a view leaves its array');
  if (halo)
    must(
      areWhole(halo.least, view.axes.length) && areWhole(halo.most, view.axes.length),
      'a halo is malformed',
    );
}

function verifyInput({ blocks, memory, domain }: Pass, input: Input): void {
  const covers = (shape: Shape): boolean =>
    shape.every((extent, own) => {
      const axis = own + domain.shape.length - shape.length;
      return extent === 1 || domain.starts[axis] + domain.shape[axis] <= extent;
    });
  if (input.kind === 'number') return must(typeof input.number === 'number', 'a number is missing');
  if (input.kind === 'counter') {
    const { holds, start, strides } = input.stream;
    const isCounter = holds === 'counter' || holds === 'wideCounter';
    return must(
      isCounter && areWhole([start]) && areWhole(strides, domain.shape.length),
      'a counter is malformed',
    );
  }
  if (input.kind === 'inBlock') {
    const { view, columns, halo } = blocks[input.block];
    return must(
      halo && isIndex(input.index, input.is === 'address' ? columns : view.axes),
      'a stencil is malformed',
    );
  }
  if (input.kind !== 'block')
    return must(
      isIndex(input.memory, memory) && (input.kind === 'address' || covers(memory[input.memory].shape)),
      'an operand is too small',
    );
  const { view, columns, halo } = blocks[input.block];
  must(isIndex(input.column, columns) && covers(shapeOf(view)), 'an operand is too small');
  const isInHalo = view.axes.every((_, axis) => {
    const offset = input.shift?.[axis] ?? 0;
    return offset >= (halo?.least[axis] ?? 0) && offset <= (halo?.most[axis] ?? 0);
  });
  must(isInHalo, 'an offset leaves its halo');
}

export function verifyPass(pass: Pass): void {
  const { work, stores, blocks, inputs, cuts, domain } = pass;
  const targets = targetsOf(pass);
  for (const part of [...blocks, ...targets]) verifyPart(pass, part);
  for (const input of inputs.values()) verifyInput(pass, input);
  for (const { store, view } of targets) {
    const fits =
      view.axes.length === cuts.length &&
      view.axes.every(({ extent }, axis) => domain.starts[axis] + domain.shape[axis] <= extent);
    const grids = gridsOf(view, stores[store].writeChunks, cuts.length);
    must(
      fits && !straddles(singleCells(cuts), domain, grids),
      'its tasks do not follow the chunks of an output',
    );
  }
  if (work.kind !== 'elementwise') return;
  const types = targets.flatMap((target) => blockScalars(pass, target)).map(laneType);
  must(
    types.join() === work.routine.outputs.map(({ type }) => type).join(),
    'its results do not fit its outputs',
  );
}

/** `largest` has the extents that there is room for. */
export function verifyTask(pass: Pass, largest: Shape, { version, starts, shape }: Task): Box {
  const { domain, cuts } = pass;
  requireVersion(version);
  must(isShape(starts, cuts.length) && isShape(shape, cuts.length), 'its box is malformed');
  const ends = starts.map((start, axis) => start + shape[axis]);
  const limits = domain.starts.map((start, axis) => start + domain.shape[axis]);
  const isInside = starts.every(
    (start, axis) =>
      start >= domain.starts[axis] &&
      ends[axis] <= limits[axis] &&
      shape[axis] > 0 &&
      shape[axis] <= largest[axis],
  );
  const follows =
    isInside &&
    sameShape(
      ends,
      starts.map((start, axis) => endOf(cuts[axis], start, limits[axis])),
    ) &&
    // Two tasks must never share a chunk of an output.
    (targetsOf(pass).length === 0 ||
      singleCells(cuts).every(
        (own, axis) =>
          starts[axis] === domain.starts[axis] || endOf(own, starts[axis] - 1, limits[axis]) === starts[axis],
      ));
  must(follows, 'its box is not one of its pass');
  return { starts, shape };
}
