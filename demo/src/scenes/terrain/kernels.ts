import { assign, index } from 'broadside';
import { createNoise2D } from 'simplex-noise';
import { land, shallows } from '../colours.js';
import type { Pixels } from '../screen.js';

let seed = 7;
/** Straight from npm. Its function is compiled with the tables in its closure. */
const noise = createNoise2D(() => (seed = (seed * 48271) % 2147483647) / 2147483647);

/** Layers of noise, each twice as fine and half as high as the last. */
export function elevation(x: number, y: number, octaves: number): number {
  let height = 0;
  for (let octave = 0, scale = 1; octave < octaves; octave++, scale *= 2)
    height += noise(x * scale + octave, y * scale) / scale;
  return height / 1.5;
}

export function frame(pixels: Pixels, { left, top, spacing, octaves, sea }: View): void {
  const colour = (row: number, column: number): number => {
    const above = elevation(left + column * spacing, top + row * spacing, octaves) - sea;
    return above < 0 ? shallows(1 + 1.5 * above) : land(1.1 * above);
  };

  assign(pixels, colour, index(pixels.shape, 0), index(pixels.shape, 1));
}

export interface View {
  readonly left: number;
  readonly top: number;
  /** The distance between pixels. */
  readonly spacing: number;
  readonly octaves: number;
  readonly sea: number;
}
