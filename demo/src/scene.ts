import type { Runtime } from 'broadside';
import type { Gpu } from 'broadside/gpu';

/** Broadside on the CPU, Broadside on the GPU, and loops in plain JavaScript. */
export const SIDES = ['broadside', 'gpu', 'plain'] as const;
export type Side = (typeof SIDES)[number];

/** A place on the stage, from 0 to 1 each way. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

export const ASPECT = 16 / 9;

/** What a scene is given when it starts. */
export interface Setting {
  readonly rt: Runtime;
  readonly size: number;
  readonly canvas: HTMLCanvasElement;
  /** Aborted when the scene stops. */
  readonly signal: AbortSignal;
  /** Opens the GPU, or gives the one that is open. */
  readonly openGpu: () => Promise<Gpu>;
  /** Has `resource` freed when the scene stops. */
  readonly own: <T extends { dispose(): void }>(resource: T) => T;
}

/** Computes one frame. One that lets the page run meanwhile resolves with the milliseconds that it worked. */
export type Compute = () => void | Promise<number>;

/** A running scene. All sides leave their results in the same arrays, so any can compute any frame. */
export interface Simulation {
  readonly broadside: Compute;
  readonly gpu?: Compute;
  readonly plain?: Compute;
  /** Moves the scene's clock on. Not timed. */
  advance?(): void;
  draw(): void;
  readouts(): Readonly<Record<string, string>>;
  point?(at: Point): void;
}

export interface Scene {
  readonly title: string;
  readonly summary: string;
  readonly hint: string;
  readonly sizes: readonly number[];
  size: number;
  /** Undefined where the user's data sets the size. */
  sizeLabel(size: number): string | undefined;
  readonly controls: readonly HTMLElement[];
  /** The code of each side, or an editor. */
  readonly source: Readonly<Record<'broadside' | 'plain', string>> | readonly HTMLElement[];
  open?(file: File): void;
  start(setting: Setting): Simulation | Promise<Simulation>;
}

/** What a scene may ask of the dashboard. */
export interface Shell {
  /** Starts the scene afresh. */
  restart(): void;
  /** The work has changed: forgets its timings, and computes a frame even if paused. */
  refresh(): void;
  /** Shows a message, or clears it. */
  say(text: string): void;
}

export const heightFor = (width: number): number => Math.round(width / ASPECT);

export const gridLabel = (width: number): string => `${width} × ${heightFor(width)}`;
