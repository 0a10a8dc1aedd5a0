/** Compiles only if types reach a user through the published declarations. `is` tells `any` from all else. */
import { assign, createRuntime, lazy, map, struct, sum, vector, type NDArray } from 'broadside';
import { connect } from 'broadside/cluster';
import { fft } from 'broadside/fft';
import { createGpu } from 'broadside/gpu';
import { readNpy, writeNpy } from 'broadside/io';
import { solve } from 'broadside/linalg';
import { openZarr } from 'broadside/store';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(value: Actual) => Same<Actual, Expected>;

const rt = await createRuntime({ threads: 2 });
const x = rt.zeros([4], 'float32');
const flags = map((value) => value > 0, x);
const particles = rt.zeros([4], struct({ pos: vector(3), mass: 'float64' }));

is<NDArray<'bool'>>()(flags) satisfies true;
is<number>()(rt.stats().threads[0].chunks) satisfies true;
is<number>()(particles.get(0).mass) satisfies true;
is<number>()(await sum.async(x)) satisfies true;

assign(
  x,
  (value, flag, particle, options, doubled) => {
    is<number>()(value) satisfies true;
    is<boolean>()(flag) satisfies true;
    is<number>()(particle.pos[2]) satisfies true;
    is<number>()(doubled) satisfies true;
    // @ts-expect-error A misspelt field.
    return particle.mas * options.gain;
  },
  x,
  flags,
  particles,
  { gain: 2 },
  lazy((value) => 2 * value, x),
);

// @ts-expect-error More parameters than operands.
map((a: number, b: number) => a + b, x);
// @ts-expect-error No such dtype.
rt.zeros([4], 'float65');
// @ts-expect-error Internal members are not published.
void rt.engine;

is<NDArray>()(readNpy(rt, writeNpy(x))) satisfies true;

is<NDArray<'complex64'>>()(fft(x)) satisfies true;
is<NDArray<'float32'>>()(solve(x.reshape([2, 2]), x.reshape([2, 2]))) satisfies true;
is<readonly number[]>()((await openZarr(rt, 'data.zarr')).shape) satisfies true;
is<NDArray<'float32'>>()(await (await (await createGpu(rt)).upload(x)).read()) satisfies true;
await createRuntime({ cluster: await connect('redis://127.0.0.1') });
