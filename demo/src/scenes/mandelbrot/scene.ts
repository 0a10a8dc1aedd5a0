import { count, lazy } from 'broadside';
import { formatNumber, formatShare } from '../../format.js';
import { gridLabel, type Scene, type Shell } from '../../scene.js';
import { slider } from '../../ui/controls.js';
import { onGpu } from '../on-gpu.js';
import { createScreen } from '../screen.js';
import { INSIDE, frame, type View } from './kernels.js';
import broadside from './kernels.ts?raw';
import { plainFrame } from './plain.js';
import plain from './plain.ts?raw';

const FULL_WIDTH = 4.2;
const MAX_ZOOM = 20_000;
const ZOOM_A_FRAME = 1.02;
/** The share of the way to its target that the centre moves in a frame. */
const STEERING = 0.08;

export function mandelbrot(shell: Shell): Scene {
  const limit = slider('Iterations', { min: 50, max: 1000, step: 50, value: 250 }, shell.refresh);
  return {
    title: 'Mandelbrot',
    summary: 'A loop inside a kernel, with uneven work: in float64 on the CPU, and float32 on the GPU.',
    hint: 'Click to steer the zoom',
    sizes: [320, 640, 960, 1440, 1920],
    size: 960,
    sizeLabel: gridLabel,
    controls: [limit.element],
    source: { broadside, plain },
    start(setting) {
      const { pixels, draw } = createScreen(setting, setting.size);
      const [height, width] = pixels.shape;
      const centre = { re: -0.6, im: 0 };
      let target = { re: -0.10109636, im: -0.95628651 };
      let [zoom, rate] = [1, ZOOM_A_FRAME];
      const view = (): View => {
        const spacing = FULL_WIDTH / zoom / width;
        return {
          left: centre.re - (spacing * width) / 2,
          top: centre.im - (spacing * height) / 2,
          spacing,
          limit: limit.value,
        };
      };
      return {
        broadside: () => frame(pixels, view()),
        gpu: onGpu(setting, { pixels }, { written: ['pixels'] }, (on) =>
          setting.rt.plan(() => frame(on.pixels, view())),
        ),
        plain: () => plainFrame(pixels, view()),
        advance() {
          if (zoom > MAX_ZOOM || zoom < 1) rate = zoom < 1 ? ZOOM_A_FRAME : 1 / ZOOM_A_FRAME;
          zoom *= rate;
          centre.re += STEERING * (target.re - centre.re);
          centre.im += STEERING * (target.im - centre.im);
        },
        draw,
        point({ x, y }) {
          const { left, top, spacing } = view();
          target = { re: left + x * width * spacing, im: top + y * height * spacing };
          rate = ZOOM_A_FRAME;
        },
        readouts: () => ({
          Zoom: `${formatNumber(zoom, 3)}×`,
          'Inside the set': formatShare(count(lazy((pixel) => pixel === INSIDE, pixels)) / pixels.size),
          'Target, real': target.re.toFixed(6),
          'Target, imaginary': (-target.im).toFixed(6),
        }),
      };
    },
  };
}
