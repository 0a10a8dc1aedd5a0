import uPlot from 'uplot';
import { SIDES } from '../scene.js';
import { byId } from './dom.js';

const [MIN_SPAN_SECONDS, SPAN_SECONDS] = [5, 20];

type Point = readonly [seconds: number, times: readonly (number | undefined)[]];

/** Each side's times, scrolling from right to left. */
export class Chart {
  readonly #plot: uPlot;
  #points: Point[] = [];

  constructor(element: HTMLElement) {
    const style = getComputedStyle(element);
    const axis: uPlot.Axis = {
      stroke: () => style.color,
      font: `11px ${style.fontFamily}`,
      grid: { stroke: () => style.borderTopColor, width: 1 },
      ticks: { show: false },
    };
    const line = (key: string): uPlot.Series => ({
      stroke: () => getComputedStyle(byId(key)).color,
      width: 2,
      points: { show: false },
    });
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const options: uPlot.Options = {
      ...size(),
      padding: [8, 12, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: (_plot, oldest) => [Math.min(oldest, -MIN_SPAN_SECONDS), 0] },
        y: { range: (_plot, _low, high) => [0, 1.15 * (high || 1)] },
      },
      axes: [
        {
          ...axis,
          size: 26,
          gap: 10,
          space: 70,
          grid: { show: false },
          values: (_, ticks) => ticks.map((s) => (s ? `${-s} s ago` : 'now')),
          incrs: [2, 5, 10],
        },
        { ...axis, size: 52, space: 28, values: (_, ticks) => ticks.map((ms) => `${ms} ms`) },
      ],
      series: [{}, ...SIDES.map((side) => line(`${side}-key`))],
    };
    this.#plot = new uPlot(options, [[], ...SIDES.map(() => [])], element);
    new ResizeObserver(() => this.#plot.setSize(size())).observe(element);
  }

  /** A time for each of `SIDES`. */
  add(times: Point[1]): void {
    const now = performance.now() / 1000;
    this.#points = [...this.#points.filter(([at]) => at > now - SPAN_SECONDS), [now, times]];
    const columns = SIDES.map((_, i) => this.#points.map(([, all]) => all[i] ?? null));
    this.#plot.setData([this.#points.map(([at]) => at - now), ...columns]);
  }

  clear(): void {
    this.#points = [];
  }

  repaint(): void {
    this.#plot.redraw(false, true);
  }
}
