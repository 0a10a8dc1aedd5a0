import { land, lookUp, shallows, tableOf } from '../colours.js';
import type { Pixels } from '../screen.js';
import { elevation, type View } from './kernels.js';

const [SHALLOWS, LAND] = [shallows, land].map(tableOf);

export function plainFrame(
  { data, shape: [height, width] }: Pixels,
  { left, top, spacing, octaves, sea }: View,
): void {
  for (let row = 0; row < height; row++) {
    const y = top + row * spacing;
    for (let column = 0; column < width; column++) {
      const above = elevation(left + column * spacing, y, octaves) - sea;
      data[row * width + column] = above < 0 ? lookUp(SHALLOWS, 1 + 1.5 * above) : lookUp(LAND, 1.1 * above);
    }
  }
}
