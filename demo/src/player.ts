/** Runs one scene at a time, frame by frame, and measures it. Only its loop touches the runtime's life and the scene's. */
import { createRuntime, type Runtime, type Stats } from 'broadside';
import type { Gpu } from 'broadside/gpu';
import type { Point, Scene, Side, Simulation } from './scene.js';
import { Timings } from './timings.js';

/** What Broadside did in one frame. */
export interface Frame {
  readonly ms: number;
  readonly allocations: number;
  readonly threads: Stats['threads'];
}

export interface Listener {
  started(rt: Runtime, simulation: Simulation): void;
  measured(rt: Runtime, simulation: Simulation, timings: Timings, frame: Frame | undefined): void;
  failed(error: unknown): void;
  gpuOpened(gpu: Gpu): void;
  /** The player has gone back to the CPU, and starts the scene afresh. */
  gpuFailed(error: unknown): void;
}

const REPORT_GAP_MS = 250;

const nextFrame = (): Promise<number> => new Promise(requestAnimationFrame);

export class Player {
  side: 'broadside' | 'plain' = 'broadside';
  usesGpu = false;
  paused = false;
  /** Undefined for one on each core. */
  threads: number | undefined;
  readonly #canvas: HTMLCanvasElement;
  readonly #listener: Listener;
  #scene: Scene | undefined;
  #stop = new AbortController();
  #timings = new Timings();
  #frame: Frame | undefined;
  #points: Point[] = [];
  #stepsWanted = 0;
  #isStale = false;
  #shown: Simulation | undefined;
  #gpu: Gpu | undefined;

  constructor(canvas: HTMLCanvasElement, listener: Listener) {
    this.#canvas = canvas;
    this.#listener = listener;
  }

  /** Starts `scene` afresh, once the frame under way is over. */
  play(scene: Scene): void {
    this.#scene = scene;
    this.#stepsWanted = 0;
    this.#points = [];
    this.#shown = undefined;
    this.#stop.abort();
  }

  step(): void {
    this.#stepsWanted++;
  }

  recompute(): void {
    this.#isStale = true;
  }

  /** Draws the last frame again, and computes nothing. */
  repaint(): void {
    this.#shown?.draw();
  }

  forgetTimings(): void {
    this.#timings = new Timings();
  }

  point(at: Point): void {
    this.#points.push(at);
    this.recompute();
  }

  async run(): Promise<never> {
    let rt: Runtime | undefined;
    let threads: number | undefined;
    for (;;) {
      const { signal } = (this.#stop = new AbortController());
      try {
        if (!rt || threads !== this.threads) {
          this.#closeGpu();
          await rt?.close();
          [rt, threads] = [undefined, this.threads];
          rt = await createRuntime({ threads });
        }
        if (!signal.aborted) await this.#playUntilStopped(rt, this.#scene!, signal);
      } catch (error) {
        if (!signal.aborted) this.#listener.failed(error);
        while (!signal.aborted) await nextFrame();
      }
    }
  }

  async #playUntilStopped(rt: Runtime, scene: Scene, signal: AbortSignal): Promise<void> {
    const owned: { dispose(): void }[] = [];
    const own = <T extends { dispose(): void }>(resource: T): T => (owned.push(resource), resource);
    try {
      const openGpu = (): Promise<Gpu> => this.#openGpu(rt);
      const simulation = await scene.start({
        rt,
        size: scene.size,
        canvas: this.#canvas,
        signal,
        own,
        openGpu,
      });
      signal.throwIfAborted();
      this.forgetTimings();
      this.recompute();
      this.#frame = undefined;
      this.#listener.started(rt, simulation);
      for (let reportAt = 0; !signal.aborted; await nextFrame()) {
        const moves = !this.paused || this.#stepsWanted > 0;
        if (!moves && !this.#isStale) continue;
        this.#stepsWanted = Math.max(0, this.#stepsWanted - 1);
        this.#isStale = false;
        for (const at of this.#points.splice(0)) simulation.point?.(at);
        if (moves) simulation.advance?.();
        await this.#compute(rt, simulation);
        if (signal.aborted) return;
        this.#shown = simulation;
        simulation.draw();
        if (!this.paused && performance.now() < reportAt) continue;
        reportAt = performance.now() + REPORT_GAP_MS;
        this.#listener.measured(rt, simulation, this.#timings, this.#frame);
      }
    } finally {
      this.#shown = undefined;
      for (const resource of owned) resource.dispose();
    }
  }

  /** The side that the visitor has chosen, as far as a scene has it. */
  sideIn({ plain, gpu }: Simulation): Side {
    if (this.side === 'plain' && plain) return 'plain';
    return this.usesGpu && gpu ? 'gpu' : 'broadside';
  }

  /** The GPU works only while it is chosen, so a visitor who never asks for it loads none of its code. */
  #nextSide(simulation: Simulation): Side {
    const chosen = this.sideIn(simulation);
    const isSettled = !this.paused && this.#timings.typical(chosen) !== undefined;
    const isDue = (side: Side): boolean =>
      isSettled && side !== chosen && !!simulation[side] && this.#timings.isDue(side);
    return (['broadside', 'plain'] as const).find(isDue) ?? chosen;
  }

  async #openGpu(rt: Runtime): Promise<Gpu> {
    if (!this.#gpu)
      this.#listener.gpuOpened((this.#gpu = await (await import('broadside/gpu')).createGpu(rt)));
    return this.#gpu;
  }

  #closeGpu(): void {
    this.#gpu?.dispose();
    this.#gpu = undefined;
  }

  #leaveGpu(error: unknown): void {
    this.usesGpu = false;
    this.#closeGpu();
    this.#listener.gpuFailed(error);
    this.#stop.abort();
  }

  async #compute(rt: Runtime, simulation: Simulation): Promise<void> {
    const side = this.#nextSide(simulation);
    const timings = this.#timings;
    const before = rt.stats();
    const start = performance.now();
    const pending = simulation[side]!();
    if (side === 'gpu') return pending!.then((ms) => timings.add(side, ms), this.#leaveGpu.bind(this));
    const ms = pending ? await pending : performance.now() - start;
    timings.add(side, ms);
    if (side === 'plain') return;
    const after = rt.stats();
    const threads = after.threads.map(({ chunks, busyMs }, i) => ({
      chunks: chunks - before.threads[i].chunks,
      busyMs: busyMs - before.threads[i].busyMs,
    }));
    this.#frame = { ms, allocations: after.allocations - before.allocations, threads };
  }
}
