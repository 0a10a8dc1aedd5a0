/** Assembles Blosc's Wasm module: LZ4 from lz4.wat, and the shuffles from the pattern here. */
import { readFileSync } from 'node:fs';
import loadWabt from 'wabt';
import { ADDRESSES, VECTOR_WIDTHS } from '../../src/store/formats/codecs/blosc/addresses.ts';

const upTo = (count: number): number[] => Array.from({ length: count }, (_, i) => i);
const each = (count: number, line: (i: number) => string): string => upTo(count).map(line).join('\n');

/**
 * A round interleaves the bytes of the first half of the vectors with those of the second, which rotates each byte's
 * index left by one bit. An index is log2(width) bits of plane and 4 of element, so rounds swap the two either way.
 */
function rounds(width: number, count: number): string {
  return each(count, (round) =>
    each(width, (k) => {
      const lanes = upTo(16).map((lane) => (k % 2) * 8 + (lane >> 1) + (lane % 2) * 16);
      const [low, high] = [k >> 1, (k >> 1) + width / 2].map((from) => `(local.get $v${round}_${from})`);
      return `(local.set $v${round + 1}_${k} (i8x16.shuffle ${lanes.join(' ')} ${low} ${high}))`;
    }),
  );
}

/** Moves `count` elements, rounded up to 16, between `elements` and the planes. */
function transposer(name: 'shuffle' | 'unshuffle', width: number): string {
  const inPlane = (k: number): string => `(i32.add (local.get $plane${k}) (local.get $done))`;
  const inElements = (k: number): string => `offset=${16 * k} (local.get $elements)`;
  const [from, to, count] =
    name === 'shuffle' ? [inElements, inPlane, 4] : [inPlane, inElements, Math.log2(width)];
  return `(func (export "${name}${width}") (param $elements i32) (param $count i32) (local $done i32)
    ${each(width, (k) => `(local $plane${k} i32) ${each(count + 1, (round) => `(local $v${round}_${k} v128)`)}`)}
    ${each(width, (k) => `(local.set $plane${k} (i32.load offset=PLANES (i32.const ${4 * k})))`)}
    (loop $next
      ${each(width, (k) => `(local.set $v0_${k} (v128.load ${from(k)}))`)}
      ${rounds(width, count)}
      ${each(width, (k) => `(v128.store ${to(k)} (local.get $v${count}_${k}))`)}
      (local.set $elements (i32.add (local.get $elements) (i32.const ${16 * width})))
      (local.set $done (i32.add (local.get $done) (i32.const 16)))
      (br_if $next (i32.lt_u (local.get $done) (local.get $count)))))`;
}

const data = (address: string, bytes: number[]): string =>
  `(data (i32.const ${address}) "${bytes.map((byte) => `\\${byte.toString(16).padStart(2, '0')}`).join('')}")`;

export async function assemble(): Promise<string> {
  const distances = upTo(16).map((distance) => distance || 1);
  const repeats = distances.flatMap((distance) => upTo(16).map((lane) => lane % distance));
  const steps = distances.map((distance) => 16 - (16 % distance));
  const text = `(module (memory (export "memory") 2)
    ${data('REPEATS', repeats)} ${data('STEPS', steps)}
    ${readFileSync(new URL('lz4.wat', import.meta.url), 'utf8')}
    ${VECTOR_WIDTHS.map((width) => transposer('shuffle', width) + transposer('unshuffle', width)).join('\n')})`;
  const resolved = Object.entries(ADDRESSES).reduce((wat, [name, at]) => wat.replaceAll(name, `${at}`), text);
  const module = (await loadWabt()).parseWat('blosc.wat', resolved);
  module.validate();
  return Buffer.from(module.toBinary({}).buffer).toString('base64');
}
