/** Pixels, as a canvas keeps them: rows of red, green, blue and alpha bytes. */
import { allocate } from '../array/allocate.js';
import { formatDType, type DType } from '../array/dtype.js';
import { layoutOf } from '../array/layout.js';
import type { NDArray } from '../array/ndarray.js';
import { formatShape } from '../array/shape.js';
import { DTypeError, FormatError, ShapeError, describeValue } from '../errors.js';
import { requireOptions } from '../options.js';
import type { Runtime } from '../runtime.js';
import { apartFrom, heapOf, mayLieIn, settled, toBytes } from './bytes.js';
import { packedRecord, readRecords, writeRecords, type RecordFormat } from './records.js';

/** An `ImageData`, or anything of its form. */
export interface Pixels {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8ClampedArray | Uint8Array;
}

/** `ImageData`, in a program whose types have one. */
type NewImage = typeof globalThis extends { ImageData: { prototype: infer Image extends Pixels } }
  ? Image
  : Pixels;

const CHANNELS = 4;
const OPAQUE = 255;

/** The first `count` channels of each pixel. */
const channels = (count: number): RecordFormat => ({
  ...packedRecord(new Array<'uint8c'>(count).fill('uint8c')),
  bytes: CHANNELS,
});
const ONE_BYTE = /* @__PURE__ */ packedRecord(['uint8c']);

/**
 * Of shape [height, width, 4]; or [height, width], if `dtype` is a vector or struct of three or four channels.
 * @example
 * const image = { width: 2, height: 1, data: new Uint8ClampedArray(8) };
 * fromImageData(rt, image).shape; // → [1, 2, 4]
 */
export function fromImageData<const D extends DType = 'uint8c'>(
  rt: Runtime,
  image: Pixels,
  options: { readonly dtype?: D } = {},
): NDArray<D> {
  const heap = heapOf(rt, 'fromImageData');
  requireOptions(options, 'fromImageData', ['dtype']);
  const bytes = apartFrom(heap, bytesOfImage(image, 'The image'));
  const { dtype = 'uint8c' } = options;
  const { kind, columns } = layoutOf(dtype);
  if (kind !== 'scalar' && columns.length !== 3 && columns.length !== 4)
    throw new DTypeError('BAD_DTYPE', `A pixel has three or four channels; got ${formatDType(dtype)}.`);
  const shape = kind === 'scalar' ? [image.height, image.width, CHANNELS] : [image.height, image.width];
  const out = allocate<DType>(rt.engine, shape, dtype);
  readRecords(out, bytes, kind === 'scalar' ? ONE_BYTE : channels(columns.length));
  return out as unknown as NDArray<D>;
}

/**
 * Takes grey, RGB or RGBA values from 0 to 255, and rounds and clamps them. The channels are a third axis, or an
 * element's components. Where there is no `ImageData`, as in Node, the result is a plain object of its form.
 * @example toImageData(rt.array([[[255, 128, 0]]])).data; // → Uint8ClampedArray.of(255, 128, 0, 255)
 */
export function toImageData<D extends DType, Into extends Pixels = NewImage>(
  source: NDArray<D>,
  into?: Into,
): Into {
  const array = settled(source, 'toImageData');
  const planes = planesOf(array);
  const [height, width] = array.shape;
  const image = into ?? newImage(width, height);
  const target = bytesOfImage(image, '`into`');
  if (image.width !== width || image.height !== height) {
    throw new ShapeError(
      'SHAPE_MISMATCH',
      `Shape ${formatShape(array.shape)} is ${width} wide and ${height} high, but \`into\` is ${image.width} by ${image.height}.`,
    );
  }
  const bytes = mayLieIn(array.host.heap, target) ? new Uint8Array(target.length) : target;
  if (array.shape[2] === CHANNELS) writeRecords(array, bytes, ONE_BYTE);
  else {
    if (planes.length < CHANNELS) bytes.fill(OPAQUE);
    planes.forEach((plane, channel) => writeRecords(plane, bytes.subarray(channel), channels(1)));
  }
  if (bytes !== target) target.set(bytes);
  return image as Into;
}

/** Red, green, blue and perhaps alpha, each as a matrix of numbers. */
function planesOf(array: NDArray): NDArray[] {
  const { shape, layout } = array;
  let planes: NDArray[] = [];
  if (shape.length === 2)
    planes = layout.columns.map(({ scalar }, i) =>
      array.derive(array, [array.addresses[i]], layoutOf(scalar)),
    );
  else if (shape.length === 3 && layout.kind === 'scalar' && shape[2] <= CHANNELS)
    planes = Array.from({ length: shape[2] }, (_, i) => array.view(':', ':', i));
  if (array.size > 0 && planes.length === 1) return [planes[0], planes[0], planes[0]];
  if (array.size > 0 && (planes.length === 3 || planes.length === 4)) return planes;
  throw new ShapeError(
    'NOT_AN_IMAGE',
    'An image has shape [height, width] or [height, width, channels], with 1, 3 or 4 channels and at least one pixel; ' +
      `got ${formatShape(shape)} of ${formatDType(array.dtype)}.`,
  );
}

const newImage = (width: number, height: number): Pixels =>
  typeof ImageData === 'function'
    ? new ImageData(width, height)
    : { width, height, data: new Uint8ClampedArray(width * height * CHANNELS) };

function bytesOfImage(image: Pixels, role: string): Uint8Array {
  const { width, height, data } = image ?? {};
  const isSize = (extent: number): boolean => Number.isSafeInteger(extent) && extent >= 0;
  if (!isSize(width) || !isSize(height) || !ArrayBuffer.isView(data) || data.BYTES_PER_ELEMENT !== 1) {
    throw new DTypeError(
      'NOT_AN_IMAGE',
      `${role} must be an ImageData of 8-bit channels, or { width, height, data }; got ${describeValue(image)}.`,
    );
  }
  const needed = width * height * CHANNELS;
  if (data.length === needed) return toBytes(data, role);
  throw new FormatError(
    data.length < needed ? 'TRUNCATED' : 'EXTRA_BYTES',
    `${role} has ${data.length} bytes, but ${width} by ${height} RGBA pixels take ${needed}.`,
  );
}
