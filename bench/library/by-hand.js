/** What someone who knows V8 would write over typed arrays, for any input of the kind, with no library. */

/** Floyd and Rivest's selection, in place. */
function select(a, k, left, right) {
  while (right > left) {
    if (right - left > 600) {
      const [n, i] = [right - left + 1, k - left + 1];
      const size = Math.exp((2 * Math.log(n)) / 3) / 2;
      const shift = (Math.sqrt((Math.log(n) * size * (n - size)) / n) / 2) * Math.sign(i - n / 2);
      const from = Math.floor(k - (i * size) / n + shift);
      select(a, k, Math.max(left, from), Math.min(right, Math.floor(from + size)));
    }
    const pivot = a[k];
    let i = left;
    let j = right;
    while (i <= j) {
      while (a[i] < pivot) i++;
      while (a[j] > pivot) j--;
      if (i > j) break;
      const value = a[i];
      a[i++] = a[j];
      a[j--] = value;
    }
    if (j < k) left = i;
    if (k < i) right = j;
  }
}

/** `qs` rise, and `a` is reordered. */
function quantilesOf(a, qs, out, at, step) {
  let done = 0;
  for (let j = 0; j < qs.length; j++) {
    const position = qs[j] * (a.length - 1);
    const rank = Math.floor(position);
    select(a, rank, done, a.length - 1);
    if (position > rank) select(a, rank + 1, rank + 1, a.length - 1);
    done = rank;
    out[at + j * step] = position > rank ? a[rank] + (a[rank + 1] - a[rank]) * (position - rank) : a[rank];
  }
}

export function quantiles(data, length, qs) {
  const rows = data.length / length;
  const [row, out] = [new data.constructor(length), new Float64Array(qs.length * rows)];
  for (let i = 0; i < rows; i++) {
    row.set(data.subarray(i * length, (i + 1) * length));
    quantilesOf(row, qs, out, i, rows);
  }
  return out;
}

export function searchsorted(sorted, values) {
  const out = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    let base = 0;
    for (let size = sorted.length; size > 1; size = (size + 1) >> 1)
      base += (size >> 1) & -(sorted[base + (size >> 1)] < value);
    out[i] = base + (sorted[base] < value);
  }
  return out;
}

// Each hot loop has a small function to itself, which V8 optimises whole.
function rangeOf(keys, ends) {
  let low = keys[0];
  let high = low;
  for (let i = 1; i < keys.length; i++) {
    if (keys[i] < low) ends[0] = low = keys[i];
    if (keys[i] > high) ends[1] = high = keys[i];
  }
}

function encode(keys, codes, known) {
  for (let i = 0; i < keys.length; i++) {
    let code = known.get(keys[i]);
    if (code === undefined) known.set(keys[i], (code = known.size));
    codes[i] = code;
  }
}

function addUp(codes, base, values, counts, sums) {
  for (let i = 0; i < codes.length; i++) {
    const slot = codes[i] - base;
    counts[slot]++;
    sums[slot] += values[i];
  }
}

function keepMaxima(codes, base, values, seen, maxima) {
  for (let i = 0; i < codes.length; i++) {
    const slot = codes[i] - base;
    seen[slot] = 1;
    if (values[i] > maxima[slot]) maxima[slot] = values[i];
  }
}

function countUp(codes, base, counts) {
  for (let i = 0; i < codes.length; i++) counts[codes[i] - base]++;
}

function gather(table, indices, base = 0) {
  const out = new table.constructor(indices.length);
  for (let i = 0; i < indices.length; i++) out[i] = table[indices[i] - base];
  return out;
}

/** Whole keys index a table, and others go through a Map. Key `i` has the slot `codes[i] − base`. */
function slotsOf(keys) {
  if (keys instanceof Int32Array) {
    const ends = Int32Array.of(keys[0], keys[0]);
    rangeOf(keys, ends);
    const names = new Int32Array(ends[1] - ends[0] + 1);
    for (let slot = 0; slot < names.length; slot++) names[slot] = ends[0] + slot;
    return { codes: keys, base: ends[0], names, areSorted: true };
  }
  const [codes, known] = [new Int32Array(keys.length), new Map()];
  encode(keys, codes, known);
  return { codes, base: 0, names: Float64Array.from(known.keys()), areSorted: false };
}

function usedInOrder({ names, areSorted }, counts) {
  const all = new Int32Array(names.length);
  let count = 0;
  for (let slot = 0; slot < all.length; slot++) if (counts[slot] > 0) all[count++] = slot;
  const used = all.subarray(0, count);
  return areSorted ? used : used.sort((a, b) => names[a] - names[b]);
}

export function groupMeans(keys, values) {
  const slots = slotsOf(keys);
  const [counts, sums] = [new Int32Array(slots.names.length), new Float64Array(slots.names.length)];
  addUp(slots.codes, slots.base, values, counts, sums);
  const order = usedInOrder(slots, counts);
  return [gather(slots.names, order), Float64Array.from(order, (slot) => sums[slot] / counts[slot])];
}

export function groupMaxima(keys, values) {
  const slots = slotsOf(keys);
  const seen = new Uint8Array(slots.names.length);
  const maxima = new Float64Array(seen.length).fill(-Infinity);
  keepMaxima(slots.codes, slots.base, values, seen, maxima);
  const order = usedInOrder(slots, seen);
  return [gather(slots.names, order), gather(maxima, order)];
}

export function unique(keys) {
  const slots = slotsOf(keys);
  const [counts, ranks] = [new Int32Array(slots.names.length), new Int32Array(slots.names.length)];
  countUp(slots.codes, slots.base, counts);
  const order = usedInOrder(slots, counts);
  for (let rank = 0; rank < order.length; rank++) ranks[order[rank]] = rank;
  return [gather(slots.names, order), gather(counts, order), gather(ranks, slots.codes, slots.base)];
}

export function meanOfNumbers(data) {
  let sum = 0;
  let count = 0;
  for (let i = 0; i < data.length; i++) {
    if (Number.isNaN(data[i])) continue;
    sum += data[i];
    count++;
  }
  return [sum / count];
}

/** Over the range from −1 to 1. */
export function weightedHistogram(data, weights, bins) {
  const out = new Float64Array(bins);
  for (let i = 0; i < data.length; i++) {
    if (data[i] >= -1 && data[i] <= 1)
      out[Math.min(bins - 1, ((data[i] + 1) * (bins / 2)) | 0)] += weights[i];
  }
  return out;
}

export function sortedRows(data, length) {
  const out = data.slice();
  for (let at = 0; at < out.length; at += length) out.subarray(at, at + length).sort();
  return out;
}

export function concat(a, b) {
  const out = new Float64Array(a.length + b.length);
  out.set(a);
  out.set(b, a.length);
  return out;
}

/** Of a square, with zeros. */
export function pad(data, side, width) {
  const padded = side + 2 * width;
  const out = new Float64Array(padded * padded);
  for (let i = 0; i < side; i++)
    out.set(data.subarray(i * side, (i + 1) * side), (i + width) * padded + width);
  return out;
}
