/**
 * Decodes Parquet's hybrid of repeated and bit-packed runs, which holds the nulls and the indices into a dictionary.
 * hyparquet's decoder trusts the length of a run, so one damaged byte can keep it busy until memory runs out.
 */
export function readRuns(bytes: Uint8Array, width: number, out: Uint8Array | Uint32Array): void {
  if (!(width <= 32)) throw new RangeError(`a value has ${width} bits`);
  if (width === 0) return;
  let at = 0;
  const nextByte = (): number => {
    if (at >= bytes.length) throw new RangeError('a page ends before its last row');
    return bytes[at++];
  };
  for (let filled = 0; filled < out.length;) {
    let header = 0;
    for (let shift = 0, byte = 0x80; byte & 0x80; shift += 7) header |= ((byte = nextByte()) & 0x7f) << shift;
    const isPacked = header & 1;
    const end = Math.min(out.length, filled + (header >>> 1) * (isPacked ? 8 : 1));
    if (isPacked) {
      // The lowest bit comes first. Each value is gathered a byte at a time, since it may span five.
      for (let byte = 0, left = 0; filled < end; filled++) {
        let value = 0;
        for (let bits = 0; bits < width;) {
          if (left === 0) {
            byte = nextByte();
            left = 8;
          }
          const taken = Math.min(left, width - bits);
          value |= (byte & ((1 << taken) - 1)) << bits;
          byte >>= taken;
          left -= taken;
          bits += taken;
        }
        out[filled] = value;
      }
    } else {
      let value = 0;
      for (let bits = 0; bits < width; bits += 8) value |= nextByte() << bits;
      out.fill(value, filled, (filled = end));
    }
  }
}
