import {
  assign,
  copy,
  cumsum,
  fill,
  filter,
  histogram,
  lazy,
  map,
  matmul,
  neighbors,
  scatterAdd,
  sort,
  sum,
  take,
  whole,
  type NDArray,
} from '../../src/index.js';

const x = new Float64Array(4);
const single = new Float32Array(4);
const ints = new Int32Array(4);
const bytes = Buffer.alloc(4);

assign(single, (a, b) => a * b, x, ints) satisfies Float32Array;
assign(bytes, (a) => a + 1, bytes) satisfies Buffer;
assign({ low: x, high: ints }, (a) => ({ low: a, high: a > 0 }), single).high satisfies Int32Array;
assign.async(x, (n) => n.at(-1) + n.at(1), neighbors(x, { border: 0 })) satisfies Promise<Float64Array>;
map((i, table) => table.get(i), ints, whole(x)) satisfies NDArray<'float64' | 'float32'>;
sum(lazy((a) => a * a, x)) satisfies number;
sum(ints) satisfies number;
cumsum(x, { out: single }) satisfies Float32Array;
sort(ints) satisfies Int32Array;
copy(ints, x) satisfies Int32Array;
fill(bytes, 1) satisfies Buffer;
filter((a) => a > 0, ints) satisfies NDArray<'int32'>;
take(bytes, ints) satisfies NDArray<'uint8'>;
scatterAdd(x, ints, single) satisfies Float64Array;
histogram(x, { out: ints }) satisfies Int32Array;
matmul(single, single) satisfies NDArray<'float32'>;

// @ts-expect-error A kernel gets a number, not the typed array.
map((a) => a.length, x);
// @ts-expect-error A typed array holds no structs.
assign(x, (a) => ({ a }), x);
