/** The panels for speed, memory and threads. */
import type { Stats } from 'broadside';
import { formatBytes, formatCount, formatMs } from '../format.js';
import type { Frame } from '../player.js';
import { SIDES, type Side, type Simulation } from '../scene.js';
import type { Timings } from '../timings.js';
import { Chart } from './chart.js';
import { byId, h } from './dom.js';

const UNKNOWN = '–';

function threadRow(
  { chunks, busyMs }: Stats['threads'][number],
  thread: number,
  frameMs: number,
): HTMLElement {
  const percent = `${Math.round(100 * Math.min(1, busyMs / frameMs || 0))}%`;
  const filled = h('div');
  filled.style.width = percent;
  return h(
    'tr',
    {},
    h('th', { scope: 'row' }, `${thread + 1}`),
    h('td', {}, h('div', { className: 'bar', role: 'img', ariaLabel: percent }, filled)),
    h('td', {}, formatCount(chunks)),
    h('td', {}, formatMs(busyMs)),
  );
}

export class Metrics {
  readonly #chart = new Chart(byId('chart'));
  #hasPlainSide = true;

  reset({ plain, gpu }: Simulation): void {
    this.#hasPlainSide = plain !== undefined;
    byId('gpu-key').parentElement!.hidden = !gpu;
    this.#chart.clear();
  }

  /** A browser with no GPU may imitate one, and that time says nothing of a real one's. */
  nameGpu(adapter: GPUAdapterInfo | undefined): void {
    byId('gpu-key').textContent = `Broadside, GPU${adapter?.isFallbackAdapter ? ' in software' : ''}`;
  }

  repaint(): void {
    this.#chart.repaint();
  }

  show(stats: Stats, timings: Timings, frame: Frame | undefined, chosen: Side): void {
    this.#showSpeed(timings, chosen);
    byId('heap').textContent = formatBytes(stats.bytesInUse);
    byId('allocations').textContent = frame ? formatCount(frame.allocations) : UNKNOWN;
    byId('compiles').textContent = formatCount(stats.compiles);
    const threads = frame?.threads ?? stats.threads.map(() => ({ chunks: 0, busyMs: 0 }));
    byId('workers').replaceChildren(...threads.map((thread, i) => threadRow(thread, i, frame?.ms ?? 0)));
  }

  #showSpeed(timings: Timings, chosen: Side): void {
    const time = (side: Side): string => {
      const ms = timings.typical(side);
      return ms === undefined ? UNKNOWN : formatMs(ms);
    };
    const [broadside, gpu, plain] = SIDES.map((side) => timings.typical(side));
    const [own, other, name] =
      chosen === 'gpu' ? [gpu, broadside, 'the CPU'] : [broadside, plain, 'the plain loop'];
    let [headline, verdict] = [UNKNOWN, 'waiting for both sides'];
    if (!this.#hasPlainSide) [headline, verdict] = [time('broadside'), 'for your kernel'];
    else if (own && other) {
      headline = `${Math.max(other / own, own / other).toFixed(1)}×`;
      verdict = `${other >= own ? 'faster' : 'slower'} than ${name}`;
    }
    byId('ratio').textContent = headline;
    byId('verdict').textContent = verdict;
    for (const side of SIDES) byId(`${side}-time`).textContent = time(side);
    this.#chart.add([broadside, chosen === 'gpu' ? gpu : undefined, plain]);
  }
}
