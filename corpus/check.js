/** Holds a call as a kernel to the same call as plain JavaScript. It runs in Node and in a page. */

/** A package's own rounding adds to the last bits in which `Math`'s functions may differ. */
const TOLERANCE = 1e-11;

/** `count` seeded numbers for each of a call's parameters. */
export function inputsFor({ domains }, count) {
  let state = 12345;
  const next = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return domains.map(([low, high]) =>
    Float64Array.from({ length: count }, () => low + (high - low) * next()),
  );
}

const numbersIn = (value) =>
  typeof value === 'object' ? Object.values(value).flatMap(numbersIn) : [Number(value)];

function moments(values) {
  const mean = values.reduce((sum, x) => sum + x) / values.length;
  return [mean, Math.sqrt(values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / values.length)];
}

/** Throws if `call` is refused or gives other numbers. Else says whether every bit is the same. */
export function check({ map }, rt, call, count = 2001) {
  const { kernel } = call;
  const inputs = inputsFor(call, count);
  // The kernel goes first, so that it finds the package's caches as a user's first call would.
  const actual = rt
    .scope(() => map(kernel, ...inputs.map((input) => rt.array(input))).toArray())
    .flatMap(numbersIn);
  const expected = Array.from(inputs[0], (_, i) =>
    numbersIn(kernel(...inputs.map((input) => input[i]))),
  ).flat();
  if (actual.length !== expected.length)
    throw new Error(`It gives ${actual.length} numbers for ${expected.length}.`);
  if (kernel.isRandom) {
    const [ours, theirs] = [actual, expected].map(moments);
    if (ours.every((moment, i) => Math.abs(moment - theirs[i]) < (8 * theirs[1]) / Math.sqrt(count)))
      return false;
    throw new Error(`Its mean and spread are ${ours}, and the plain call's are ${theirs}.`);
  }
  const isClose = (x, y) => Object.is(x, y) || Math.abs(x - y) <= TOLERANCE * Math.max(Math.abs(y), 1e-2);
  const wrong = actual.findIndex((x, i) => !isClose(x, expected[i]));
  if (wrong < 0) return actual.every((x, i) => Object.is(x, expected[i]));
  const args = inputs.map((input) => input[Math.floor((wrong * count) / actual.length)]);
  throw new Error(
    `WRONG at (${args.join(', ')}): ${actual[wrong]}, and the plain call gives ${expected[wrong]}.`,
  );
}
