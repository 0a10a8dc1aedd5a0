/** Colours as packed RGBA pixels. These are ordinary functions, which kernels in other files inline. */
export type Gradient = (t: number) => number;

type Stop = readonly [red: number, green: number, blue: number];

/** Channels from 0 to 255. */
export const rgb = (red: number, green: number, blue: number): number =>
  red | (green << 8) | (blue << 16) | (255 << 24);

export const clamp = (value: number, low: number, high: number): number =>
  value > low ? (value < high ? value : high) : low;

/** A Bézier curve through colour space, from `a` at 0 to `d` at 1. */
const gradient =
  (a: Stop, b: Stop, c: Stop, d: Stop): Gradient =>
  (position) => {
    const t = clamp(position, 0, 1);
    const s = 1 - t;
    const channel = (i: number): number =>
      s * s * s * a[i] + 3 * s * t * (s * b[i] + t * c[i]) + t * t * t * d[i];
    return rgb(channel(0), channel(1), channel(2));
  };

export const ocean = gradient([2, 6, 24], [0, 20, 110], [0, 190, 235], [240, 255, 255]);
export const starlight = gradient([7, 10, 18], [30, 60, 255], [255, 130, 110], [255, 250, 225]);
export const ember = gradient([7, 10, 30], [130, 0, 190], [255, 120, 0], [255, 248, 200]);
export const shallows = gradient([6, 20, 66], [10, 44, 120], [14, 90, 170], [90, 190, 220]);
export const land = gradient([176, 196, 120], [-30, 130, 0], [150, 70, 30], [255, 255, 250]);

const TABLE_STEPS = 2048;

/** A gradient as a look-up table, which is the faster way in a plain loop. */
export const tableOf = (colour: Gradient): Int32Array =>
  Int32Array.from({ length: TABLE_STEPS + 1 }, (_, i) => colour(i / TABLE_STEPS));

export const lookUp = (table: Int32Array, t: number): number =>
  table[(clamp(t, 0, 1) * TABLE_STEPS + 0.5) | 0];
