/** One launch in the device's terms, and the dispatches that it is cut into to stay within the device's limits. */
import { bytesOf, type ScalarName } from '../array/scalars.js';
import { range } from '../array/shape.js';
import { addressShiftOf, OUTER_TABLES, streamName, wordsOf } from '../backends/webgpu/index.js';
import type { Shader, ShaderArgs, Sharing, Work } from '../backends/webgpu/index.js';
import { bufferName, type Leaf } from '../engine/expression/inputs.js';
import type { SpecialOperand } from '../engine/expression/operand.js';
import type { Traced } from '../engine/expression/tracing.js';
import { elementBytes, nestSpec, type LoopAxis } from '../engine/layout/axes.js';
import { inputKeys, type Binding } from '../engine/layout/binding.js';
import type { ElementRoutines } from '../ir/launch/nests.js';
import type { Span } from './memory.js';
import type { Pipeline } from './pipelines.js';
import { place, type Placement, type Reach } from './placement.js';
import type { Program } from './program.js';
import { isOnDevice, type AddressSpace } from './resident.js';

export interface Dispatch extends Pick<Placement, 'pages' | 'staged'> {
  readonly shader: Shader;
  readonly pipeline: Pipeline;
  readonly args: ShaderArgs;
  readonly groups: readonly [x: number, y: number];
}

/** What the passes of one launch share. */
export interface Setting {
  readonly program: Program;
  readonly space: AddressSpace;
  readonly traced: Traced<unknown>;
  readonly leaves: readonly Leaf<SpecialOperand>[];
  readonly element: ElementRoutines;
}

export interface PassRequest extends Setting {
  readonly binding: Binding;
  readonly axes: readonly LoopAxis[];
  /** How many of the streams are outputs. */
  readonly outputs: number;
  /** The IR's buffers that the kernel itself stores to. */
  readonly stored?: ReadonlySet<string>;
}

/** A box of the axes, and the workgroups for it. */
export interface Tile {
  readonly origin: readonly number[];
  readonly extents: readonly number[];
  readonly groups: Dispatch['groups'];
  /** In a reduction: its first row of workgroups has this piece. */
  readonly firstPiece?: number;
  readonly sharing?: Sharing;
}

/** What one stream or table reaches: `around` the words that the stream moves over, but never outside `column`. */
interface Use {
  readonly name: string;
  readonly column: Span;
  readonly scalar: ScalarName;
  readonly word: number;
  readonly around: readonly [below: number, above: number];
  readonly isWritten: boolean;
  /** What tells the shader where it is. */
  readonly via: 'starts' | 'numbers' | 'values';
  readonly index: number;
  /** A stream whose reach, with `around`, stands for this one's. */
  readonly follows?: Pick<Use, 'word' | 'index'>;
}

function reachOf(extents: readonly number[], strides: readonly number[]): [below: number, above: number] {
  const ends = extents.map((extent, axis) => Math.max(0, extent - 1) * strides[axis]);
  return [
    ends.reduce((sum, end) => sum + Math.min(0, end), 0),
    ends.reduce((sum, end) => sum + Math.max(0, end), 0),
  ];
}

/** The outer tables of a trace are copied once, however many passes it has. */
const tableSpans = new WeakMap<Traced<unknown>, Span[]>();

export class Pass {
  /** With strides in words. */
  readonly axes: readonly LoopAxis[];
  readonly extents: readonly number[];
  readonly #request: PassRequest;
  readonly #uses: Use[] = [];

  constructor(request: PassRequest) {
    this.#request = request;
    const { streams } = request.binding;
    const inWords = (stride: number, stream: number): number =>
      elementBytes(streams[stream])
        ? stride / 2 ** addressShiftOf(streams[stream].holds as ScalarName)
        : stride;
    this.axes = request.axes.map((axis) => ({ ...axis, strides: axis.strides.map(inWords) }));
    this.extents = request.axes.map(({ extent }) => extent);
    this.#findUses();
  }

  /** How far apart in memory the ends of a tile lie along an axis, at most. */
  spread(axis: number, tile: number): number {
    const moving = this.#uses.filter(({ via }) => via === 'starts');
    return (tile - 1) * Math.max(1, ...moving.map(({ index }) => Math.abs(this.axes[axis].strides[index])));
  }

  /** Undefined if the memory of a tile does not fit. Nothing is compiled until the result is called. */
  fit(tiles: Iterable<Tile>): ((work: Work, threads: number) => Dispatch[]) | undefined {
    const { program } = this.#request;
    const placed: [Tile, Placement][] = [];
    for (const tile of tiles) {
      const reaches = this.#uses.map((use) => this.#reach(use, tile));
      const placement = place(reaches, program.staging, program.workshop.device.limits);
      if (!placement) return undefined;
      placed.push([tile, placement]);
    }
    return (work, threads) =>
      placed.map(([tile, placement]) => this.#dispatch(tile, placement, work, threads));
  }

  #findUses(): void {
    const { traced, binding, leaves, outputs, stored, program } = this.#request;
    range(outputs).forEach((i) => this.#uses.push(this.#streamUse(i)));
    for (const [key, { from, index }] of Object.entries(binding.inputs)) {
      const source = traced.inputs.get(key);
      if (!source || !('column' in source)) {
        if (from === 'stream' && elementBytes(binding.streams[index]))
          this.#uses.push(this.#streamUse(index));
        continue;
      }
      const leaf = leaves[source.leaf];
      const { address, scalar, shape, strides } = leaf.array!.column(source.column);
      if (source.kind === 'element') {
        this.#uses.push(this.#streamUse(index, address));
        continue;
      }
      const stepped = source.kind === 'subArray' ? source.axes(leaf as Leaf<never>) : [];
      const name = bufferName(source.leaf, source.column);
      const around = reachOf(
        shape.map((extent, axis) => (stepped.includes(axis) ? 1 : extent)),
        strides.map((stride) => stride * wordsOf(scalar)),
      );
      const via = source.kind === 'table' ? 'numbers' : 'starts';
      const isWritten = stored?.has(name) ?? false;
      const nearTile = source.kind === 'table' && this.#borderReach(key, source.leaf, source.column);
      this.#uses.push({
        ...this.#locate(address, scalar, false),
        name,
        around,
        isWritten,
        via,
        index,
        ...nearTile,
      });
    }

    const tables = traced.numbers.tables ?? [];
    if (!tableSpans.has(traced))
      tableSpans.set(
        traced,
        tables.map(({ value, scalar }) => program.parcel.table(value as number[], scalar!)),
      );
    tables.forEach(({ slot, scalar }, i) => {
      const column = tableSpans.get(traced)![i];
      const own = { column, scalar: scalar!, word: column.start, around: [0, column.words] as const };
      this.#uses.push({ ...own, name: OUTER_TABLES, isWritten: false, via: 'values', index: slot });
    });
  }

  /** A border that does not wrap, of a stencil whose offsets are all constant, reads only near the stencil's taps. */
  #borderReach(key: string, leaf: number, column: number): Pick<Use, 'around' | 'follows'> | undefined {
    const { traced, binding, leaves, element } = this.#request;
    const { array, special } = leaves[leaf];
    if (special?.variant === 'wrap' || inputKeys(element.interior).includes(key)) return undefined;
    const taps = Object.entries(binding.inputs).flatMap(([key, { index }]) => {
      const source = traced.inputs.get(key);
      const isTap =
        source?.kind === 'element' && source.leaf === leaf && source.column === column && source.shift;
      return isTap ? [{ index, shift: isTap }] : [];
    });
    if (taps.length === 0) return undefined;
    const { scalar, address, strides } = array!.column(column);
    const radii = strides.map((stride, axis) =>
      Math.max(...taps.map(({ shift }) => Math.abs(shift[axis] * stride))),
    );
    const reach = 2 * radii.reduce((sum, radius) => sum + radius) * wordsOf(scalar);
    return { around: [-reach, reach], follows: this.#streamUse(taps[0].index, address) };
  }

  /** A stencil's tap may start outside its column, so `anchor` says which that is. */
  #streamUse(index: number, anchor?: number): Use {
    const { holds, start } = this.#request.binding.streams[index];
    const scalar = holds as ScalarName;
    const isWritten = index < this.#request.outputs;
    const found = this.#locate(anchor ?? start, scalar, isWritten);
    const word = found.word + ((start - (anchor ?? start)) / bytesOf(scalar)) * wordsOf(scalar);
    return { ...found, word, name: streamName(index), around: [0, 0], isWritten, via: 'starts', index };
  }

  #locate(address: number, scalar: ScalarName, isWritten: boolean): Pick<Use, 'column' | 'word' | 'scalar'> {
    const { space, program } = this.#request;
    if (isOnDevice(address)) {
      const column = space.columnAt(address);
      return { column, word: column.word, scalar };
    }
    // The only 64-bit integers are a generator's state, which the CPU moves on too.
    const column = program.parcel.mirror(address, scalar, isWritten && scalar !== 'uint64');
    return { column, word: column.start, scalar };
  }

  #startOf(stream: number, first: number, { origin, firstPiece = 0, sharing }: Tile): number {
    const { outputs, binding } = this.#request;
    const start = this.axes.reduce((sum, { strides }, axis) => sum + origin[axis] * strides[stream], first);
    if (!sharing || stream >= outputs) return start;
    return start + firstPiece * sharing.pieceStride * wordsOf(binding.streams[stream].holds as ScalarName);
  }

  #reach(use: Use, tile: Tile): Reach {
    const { column, scalar, around, isWritten } = use;
    const { word, index } = use.follows ?? use;
    let [low, high] = [word + around[0], word + around[1] + wordsOf(scalar)];
    if (use.via === 'starts' || use.follows) {
      const [below, above] = reachOf(
        tile.extents,
        this.axes.map(({ strides }) => strides[index]),
      );
      const moved = this.#startOf(index, 0, tile);
      const pieces =
        isWritten && tile.sharing ? (tile.groups[1] - 1) * tile.sharing.pieceStride * wordsOf(scalar) : 0;
      [low, high] = [low + moved + below, high + moved + above + pieces];
    }
    // Even what is never read needs a binding, and so at least one word.
    const end = Math.max(1, column.start + column.words);
    low = Math.min(Math.max(low, column.start), end - 1);
    return { memory: column.memory, low, high: Math.min(Math.max(high, low + 1), end), isWritten };
  }

  #dispatch(
    tile: Tile,
    { pages, staged, isWritable, places }: Placement,
    work: Work,
    threads: number,
  ): Dispatch {
    const { binding, traced, program } = this.#request;
    const { pipelines, device } = program.workshop;
    const numbers = {
      starts: binding.streams.map(({ start }, i) => this.#startOf(i, start, tile)),
      numbers: [...binding.numbers],
      values: [...traced.numbers],
    };
    const bindings: Record<string, number[]> = {};
    this.#uses.forEach(({ name, word, scalar, via, index }, i) => {
      const first = word + places[i].shift;
      numbers[via][index] =
        via === 'starts' ? this.#startOf(index, first, tile) : first * 2 ** addressShiftOf(scalar);
      (bindings[name] ??= []).push(...places[i].bindings);
    });
    const fractions = Object.entries(binding.inputs).flatMap(([key, { from, index }]) =>
      from !== 'stream' && Math.abs(numbers[`${from}s`][index] % 1) > 0 ? [key] : [],
    );
    // A shader is the same for every stride.
    const { streams, ...nest } = nestSpec(binding, this.axes, traced.reads.slotCount);
    const shader = pipelines.shaderFor({
      ...work,
      nest: { ...nest, streams: streams.map((stream) => ({ ...stream, step: 'strided' })) },
      threads,
      pageShift: device.limits.pageShift,
      isWritable,
      bindings,
      fractions,
    });
    const axes = this.axes.map(({ strides, interior }, axis) => {
      const moved = (bound: number): number => Math.max(0, bound - tile.origin[axis]);
      return {
        extent: tile.extents[axis],
        strides,
        interior: interior && ([moved(interior[0]), moved(interior[1])] as const),
      };
    });
    for (const { at, words } of staged) program.staging.words = Math.max(program.staging.words, at + words);
    const args = { ...numbers, axes, sharing: tile.sharing, stage: program.stageOf(traced) };
    return {
      pages,
      staged,
      shader,
      pipeline: pipelines.pipelineFor(shader, isWritable),
      args,
      groups: tile.groups,
    };
  }
}
