import { count, lazy } from 'broadside';
import { formatCount, formatShare } from '../../format.js';
import { gridLabel, type Scene, type Shell } from '../../scene.js';
import { slider } from '../../ui/controls.js';
import { createScreen } from '../screen.js';
import { frame, type View } from './kernels.js';
import broadside from './kernels.ts?raw';
import { plainFrame } from './plain.js';
import plain from './plain.ts?raw';

const FULL_WIDTH = 4;
const FASTEST_A_FRAME = 0.03;

/** Only the sea has more blue than green. */
const isWater = (pixel: number): boolean => ((pixel >> 16) & 255) > ((pixel >> 8) & 255);

export function terrain(shell: Shell): Scene {
  const octaves = slider('Octaves', { min: 1, max: 8, step: 1, value: 6 }, shell.refresh);
  const sea = slider('Sea level', { min: -0.5, max: 0.5, step: 0.05, value: 0 }, shell.refresh);
  return {
    title: 'Terrain',
    summary: 'A kernel that calls simplex-noise from npm, unchanged.',
    hint: 'Click to fly that way',
    sizes: [320, 640, 960, 1440, 1920],
    size: 640,
    sizeLabel: gridLabel,
    controls: [octaves.element, sea.element],
    source: { broadside, plain },
    start(setting) {
      const { pixels, draw } = createScreen(setting, setting.size);
      const corner = { left: 0, top: 0 };
      let heading = { x: 0.2, y: 0.05 };
      const view = (): View => ({
        ...corner,
        spacing: FULL_WIDTH / setting.size,
        octaves: octaves.value,
        sea: sea.value,
      });
      return {
        broadside: () => frame(pixels, view()),
        plain: () => plainFrame(pixels, view()),
        advance() {
          corner.left += FASTEST_A_FRAME * heading.x;
          corner.top += FASTEST_A_FRAME * heading.y;
        },
        draw,
        point: ({ x, y }) => (heading = { x: 2 * x - 1, y: 2 * y - 1 }),
        readouts: () => ({
          'Noise calls a frame': formatCount(pixels.size * octaves.value),
          Water: formatShare(count(lazy(isWater, pixels)) / pixels.size),
          East: corner.left.toFixed(2),
          South: corner.top.toFixed(2),
        }),
      };
    },
  };
}
