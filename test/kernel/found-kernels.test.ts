/** Kernels that the fuzzer once found to fail, as text, so that they outlast changes to it. */
import { kernel, map } from 'broadside';
import { expect, test } from 'vitest';
import { NUMBERS, rt } from '../core/kernel-support.js';
import { TOOLCHAINS, evaluateBuilt } from './toolchains.js';

const WHOLE = [0, 1, -1, 2, 3, 5, 7, -9, 40, 100, 127, -128];

/** Holds the kernel, once built, to its own source as JavaScript. */
async function expectAfter(toolchain, source, values, dtypes) {
  const [[plain], [built]] = [
    await evaluateBuilt([source]),
    await evaluateBuilt([source], TOOLCHAINS[toolchain]),
  ];
  const [column, row] = dtypes.map((dtype) => rt.array(values, { dtype }));
  const actual = map(built(kernel), column.reshape([-1, 1]), row).toArray();
  const reference = plain((fn) => fn);
  expect(actual).toEqual(values.map((x) => values.map((y) => reference(x, y))));
}

test('a loop that Babel turns into a function compiles when its return can never run', () =>
  expectAfter(
    "Babel's preset-env",
    `(kernel) => (x0, x1) => {
let n2 = x1;
var { a: n3, v: [, n4] } = ({ v: [0, x1, n2], b: (-127), a: x1 });
const n5 = n4;
let n6 = n5;
(n3 <<= (Math.sign((n5 - x0))));
{
let i8 = 0;
loop7: for (;;) {
if (++i8 > 2) break;
if ((((n6 < 4) === (!null)) !== (7 < n3))) {
if (((x1 >>> 4) > ((i8 < x1) + n2))) {
(n6 = (n5 / i8));
if ((n6 === 16777216)) continue;
(n5 && (n6 > i8)) && (n2 = (((!true) ? [i8, i8, 2] : [n5, (-2.2278851978480816), 7])[i8 % 3] / (((i8 < i8) ? n6 : x1) + (+((6 > n5))))));
} else {
let { a: n9, v: [, n10] } = ({ v: [x1, n2, n5], b: n3, a: n5 });
if ((6 < n10)) continue;
const v12 = [n10, n10, n10].map((e11) => n10);
}
if ((2 === (-1))) return [n2, 2, n6, n6, (-(null)), ((n5 > n5) ? n6 : n3), ({ a: 1, b: n4, v: [n5, 0, 2] }).a, Math.max(2.379387399647385, i8)];
} else {
(x1 && null) ?? (n3 = ((+ (+((4 != i8)))) * ((6 > n2) ? (n6 & n5) : (i8 * 6))));
loop13: for (let i14 = 1; i14 > 0; i14 -= 1) {
(n4 += 3443681958);
let [n15, ...v16] = [Math.imul(n5, (-2147483647)), ...[n6, 4.6158392066136, x1]];
(n6 %= (((+ i8) % (Math.trunc(n3))) + i8));
}
}
(n6 &= ((i8 + 2.997115700505674) + ((n6 > n3) ? 6 : false)));
}
}
if (((!null) || (n6 !== n2))) {
{
let i18 = 0;
loop17: do {
if (((n3 & 1) === 0)) continue loop17;
(n6 ??= (n2 / n6));
} while (++i18 < 0);
}
block19: {
var r20 = ({ a: n6, b: (7 * n5), v: ((n6 < 4.956400991883129) ? [n5, 5, n3] : [n3, (-2147483647), n5]) });
const { a: n21, v: [, n22] } = ({ ...r20, b: n2 });
loop23: for (let i24 = 0; i24 < 2 && (n21 < n22); i24++) {
if ((n4 == ((n3 & 2) === 0))) continue;
(n4 = (((Math.ceil(n5)) >>> (n21 * n22)) - n5));
(n21 << 7) || (n3 = (5 + 4));
}
}
if (([n5, 0.5444268174469469, n5][1] < n2)) {
(x1 = ((x1 >>> 32767) * (x1 - n2)));
}
}
return [n2, n3, n6, (-0), (n2 << n5), (((-1.459387027192861) < x0) ? n5 : n5), (n6 + n5), (Math.floor(n5))];
}`,
    WHOLE,
    ['int32', 'int8'],
  ));

test('a function that a minifier moves into the head of a loop can be called after it', () =>
  expectAfter(
    'esbuild with minify',
    `(kernel) => {
const outer0 = { a: 0, b: 4, v: [0, 0, 0] };
const outer1 = { a: 1, b: 0, v: (0) };
return kernel((x2) => {
let { a: n3, v: [, n4] } = ({ a: 3, b: x2, v: [5.612026666291058, x2, 5] });
let p5;
let n6 = x2;
var f15 = (p7, q8 = p7) => {
let n9 = (n4 - p5);
let n10 = (+(p5 === undefined || p5 === null ? n4 : p5));
block11: {
let n12 = (n10 * outer1.b);
if ((((n6 / n3) & 3) === 0)) {
(p5 &&= p5);
break block11;} else {
var r13 = ({ v: ((!1865) ? [q8, n10, n4] : [n9, q8, n9]), b: (p7 - n9), a: (+(p5 ? p5 : 2)) });
if (((n12 & 1) === 0)) break block11;
(n9 = ((((n12 & 1) === 0) ? n9 : (n10 * n12)) + ((n4 > p5) ? (n9 + 6) : (n12 / (-18446744073709552000)))));
}
if (((n12 & 5) > (p7 &&= n10, n3))) {
let n14 = (7 % 0);
(n12 *= (p5 - ((4 << n10) * p5)));
(p5 &&= (Math.min(...[n12, n14, 2]) <= n14));
break block11;}
}
(p5 = (((n4 & 1) === 0) && (((-1) > q8) === (p7 == n10))));
return (Math.sign((5 >> n9)));
};
for (var i17 = 0; i17 < ((n4 * outer1.a) & 3); i17++) {
{
let i19 = 0;
loop18: do {
(p5 = p5);
(n6 |= (((p5 ?? n3) * (0 + n4)) * ((n3 % 4294967296) / (Math.abs(n4)))));
} while (++i19 < (((-1.974651611875743) << n4) & 3));
}
(p5 = p5);
(x2 ||= (Math.ceil(((5 > (-2147483649)) ? (((5 & 1) === 0) ? n6 : n3) : (n3 + n3)))));
}
(n4 ^= (~ ((Number(p5)) % f15(n4, n6))));
return ((((n3 < (-1)) && ((1 & 2) === 0)) !== (((n6 & 1) === 0) === ((-1) < p5))) ?? ((-1) + n4));
}, () => [outer0, outer1]);
}`,
    NUMBERS,
    ['float64', 'float64'],
  ));

test('so can one in the head of a labelled loop', () =>
  expectAfter(
    'Istanbul',
    `() => (x, y) => {
  rows: for (var twice = (v) => 2 * v, i = 0; i < x; i++) for (let j = 0; j < 3; j++) if (i * j > y) break rows;
  return twice(i);
}`,
    WHOLE,
    ['int32', 'int32'],
  ));
