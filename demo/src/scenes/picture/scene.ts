import { lazy, mean } from 'broadside';
import { formatCount } from '../../format.js';
import type { Scene, Shell } from '../../scene.js';
import { fileButtons, menu, slider } from '../../ui/controls.js';
import { onGpu } from '../on-gpu.js';
import { createScreen, type Pixels } from '../screen.js';
import { applyFilter, brightness } from './kernels.js';
import broadside from './kernels.ts?raw';
import { plainFilter } from './plain.js';
import plain from './plain.ts?raw';
import { paintSample } from './sample.js';

/** The picture's pixels, shrunk if need be so that neither side is longer than `longest`. */
function pixelsOf(picture: ImageBitmap | OffscreenCanvas, longest: number): ImageData {
  const scale = Math.min(1, longest / Math.max(picture.width, picture.height));
  const [width, height] = [picture.width, picture.height].map((side) =>
    Math.max(1, Math.round(side * scale)),
  );
  const context = new OffscreenCanvas(width, height).getContext('2d', {
    alpha: false,
    willReadFrequently: true,
  })!;
  context.imageSmoothingQuality = 'high';
  context.drawImage(picture, 0, 0, width, height);
  return context.getImageData(0, 0, width, height);
}

const meanBrightness = (pixels: Pixels): string => mean(lazy(brightness, pixels)).toFixed(1);

export function picture(shell: Shell): Scene {
  const filter = menu('Filter', ['Edges', 'Sharpen', 'Duotone'], shell.refresh);
  const amount = slider('Amount', { min: 0, max: 1, step: 0.05, value: 0.4 }, shell.refresh);
  let chosen: { name: string; bitmap: ImageBitmap } | undefined;

  function choose(next: typeof chosen): void {
    chosen?.bitmap.close();
    chosen = next;
    shell.say('');
    shell.restart();
  }

  function open(file: File): void {
    createImageBitmap(file).then(
      (bitmap) => choose({ name: file.name, bitmap }),
      () => shell.say(`${file.name} is not a picture that this browser can read. Try a JPEG, PNG or WebP.`),
    );
  }

  return {
    title: 'Picture',
    summary: 'Filters on packed pixels. Your picture never leaves this device.',
    hint: 'Drop a picture here',
    sizes: [640, 1280, 1920, 3840],
    size: 1280,
    sizeLabel: (size) => `Up to ${size} pixels`,
    controls: [
      filter.element,
      amount.element,
      fileButtons('Open a picture', 'image/*', open, () => choose(undefined)),
    ],
    source: { broadside, plain },
    open,
    start(setting) {
      const { rt, size, own } = setting;
      const { data, width, height } = pixelsOf(chosen?.bitmap ?? paintSample(size), size);
      const source = own(rt.array(new Int32Array(data.buffer), { shape: [height, width] }));
      const { pixels, draw } = createScreen(setting, width, height);
      const before = meanBrightness(source);
      return {
        broadside: () => applyFilter(filter.value, source, pixels, amount.value),
        gpu: onGpu(setting, { source, pixels }, { written: ['pixels'] }, (on) =>
          rt.plan(() => applyFilter(filter.value, on.source, on.pixels, amount.value)),
        ),
        plain: () => plainFilter(filter.value, source, pixels, amount.value),
        draw,
        readouts: () => ({
          Picture: chosen?.name ?? 'Sample',
          Pixels: `${formatCount(width)} × ${formatCount(height)}`,
          'Brightness before': before,
          'Brightness after': meanBrightness(pixels),
        }),
      };
    },
  };
}
