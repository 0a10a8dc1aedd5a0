import { assign, index, lazy, max, mean } from 'broadside';
import { formatCount, formatNumber } from '../../format.js';
import { gridLabel, type Compute, type Point, type Scene, type Shell } from '../../scene.js';
import { checkbox, slider } from '../../ui/controls.js';
import { onGpu } from '../on-gpu.js';
import { createScreen } from '../screen.js';
import { planFrame, type Pond } from './kernels.js';
import broadside from './kernels.ts?raw';
import { plainFrame } from './plain.js';
import plain from './plain.ts?raw';

const STEPS = 6;
const FRAMES_BETWEEN_DROPS = 16;

/** Well spread, and the same on every run. */
const raindrop = (n: number): Point => ({ x: (0.5 + n * 0.7548777) % 1, y: (0.5 + n * 0.5698403) % 1 });

/** Adds a few rings whose crests and troughs cancel, so that the pond's level stays. */
function splash({ now, before }: Pond, at: Point): void {
  const [height, width] = now.shape;
  const radius = width / 50;
  const ripple = (level: number, row: number, column: number): number => {
    const r = Math.hypot(column - at.x * width, row - at.y * height) / radius;
    return level + 1.6 * Math.cos(7 * r) * Math.exp(-r * r);
  };
  const reach = (centre: number): { start: number; stop: number } => ({
    start: Math.max(0, Math.floor(centre - 3 * radius)),
    stop: Math.ceil(centre + 3 * radius),
  });
  const [rows, columns] = [reach(at.y * height), reach(at.x * width)];
  for (const field of [now, before]) {
    const patch = field.view(rows, columns);
    const shifted = (level: number, i: number, j: number): number =>
      ripple(level, i + rows.start, j + columns.start);
    assign(patch, shifted, patch, index(patch.shape, 0), index(patch.shape, 1));
  }
}

export function waves(shell: Shell): Scene {
  const damping = slider('Damping', { min: 1, max: 20, step: 1, value: 4 }, shell.refresh);
  const rain = checkbox('Rain', true);
  return {
    title: 'Waves',
    summary: `The wave equation as a stencil, ${STEPS} steps a frame in one plan.`,
    hint: 'Click or drag to make ripples',
    sizes: [480, 960, 1440, 1920],
    size: 960,
    sizeLabel: gridLabel,
    controls: [damping.element, rain.element],
    source: { broadside, plain },
    start(setting) {
      const { rt, size, own } = setting;
      const { pixels, draw } = createScreen(setting, size);
      const [now, before, keep] = [pixels.shape, pixels.shape, []].map((shape) =>
        own(rt.zeros(shape, 'float32')),
      );
      const pond = { now, before, keep, pixels, steps: STEPS, gloss: size / 900 };
      const plan = own(planFrame(rt, pond));
      let frames = 0;
      const compute =
        (frame: Compute): Compute =>
        () => {
          keep.set(1 - damping.value / 1000);
          frames++;
          return frame();
        };
      if (rain.value) splash(pond, raindrop(0));
      return {
        broadside: compute(() => void plan.run()),
        gpu: compute(
          onGpu(
            setting,
            { now, before, keep, pixels },
            { read: ['now', 'before', 'keep'], written: ['now', 'before', 'pixels'] },
            (on) => planFrame(rt, { ...pond, ...on }),
          ),
        ),
        plain: compute(() => plainFrame(pond)),
        advance() {
          if (rain.value && frames % FRAMES_BETWEEN_DROPS === 2)
            splash(pond, raindrop(Math.ceil(frames / FRAMES_BETWEEN_DROPS)));
        },
        draw,
        point: (at) => splash(pond, at),
        readouts: () => ({
          Cells: formatCount(now.size),
          Steps: formatCount(frames * STEPS),
          'Highest crest': formatNumber(max(now), 3),
          'RMS height': formatNumber(Math.sqrt(mean(lazy((level) => level * level, now))), 3),
        }),
      };
    },
  };
}
