import { along, forEach, map, run, struct, vector, whole, type NDArray } from '../../src/index.js';

declare const numbers: NDArray<'float64'>;
export const Body = struct({ pos: vector(2), mass: 'float64' });
declare const bodies: NDArray<typeof Body>;

export const trace: number = run((a) => {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i][i] = a[i][0] * a.get(0, i);
  return sum;
}, numbers);

run((a, dt) => void (a[0].pos[1] += a[1].mass * dt), bodies, 0.1);
// @ts-expect-error A struct's fields are checked.
run((a) => a[0].weight, bodies);

const forward = (L: number[][], x: Float64Array): void => void (x[0] /= L[0][0]);
run(forward, numbers, numbers);
forEach(forward, along(numbers, [1, 2]), along(numbers, 1));
run((rows: Float64Array[]) => rows[0].fill(0), numbers);

map((row) => row.slice().sort((a, b) => a - b)[row.length >> 1], along(numbers, 1));
map((i, table) => table[i][0] + table.get(i, 1), numbers, whole(numbers));
forEach((m) => void (m[0][1] = m[1][0]), along(numbers, [0, 1]));
// @ts-expect-error One axis has no rows.
forEach((row) => void (row[0][1] = 1), along(numbers, 1));
// @ts-expect-error Two axes have rows, not numbers.
forEach((m) => void (m[0] = 1), along(numbers, [0, 1]));

export const later: Promise<number> = run.async((a) => a.length, numbers, { signal: AbortSignal.timeout(1) });
