import fc from 'fast-check';
import { unzipSync, zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { BroadsideError, DTypeError, FormatError, MemoryError } from 'broadside';
import { readNpz, writeNpy, writeNpz } from 'broadside/io';
import { check, expectError, noise, runtimeForFile } from '../support/arrays.js';
import { ascii, hex, npy } from './files.js';

const rt = await runtimeForFile({ threads: 1, maxMemory: 2 ** 26 });

const members = {
  'a.npy': npy("'<i2'", '(3,)', Int16Array.of(1, 2, 3)),
  'dir/θ.npy': npy("'|u1'", '()', [9]),
};
const plain = (arrays) => Object.fromEntries(Object.entries(arrays).map(([name, a]) => [name, a.toArray()]));

/** An archive of one file, whose directory claims another size for it. */
function claiming(size, file) {
  const archive = Buffer.from(zipSync({ 'a.npy': file }));
  archive.writeUInt32LE(size, archive.lastIndexOf('PK\x01\x02') + 24);
  return archive;
}

test.each([0, 9])('an archive at compression level %d is read, without its folders and clutter', (level) => {
  const archive = zipSync({ ...members, empty: {}, '__MACOSX/._a.npy': ascii('junk') }, { level });
  expect(plain(readNpz(rt, archive))).toEqual({ a: [1, 2, 3], 'dir/θ': 9 });
});

test.each([false, true])('with compress %s, another reader finds a .npy file for each array', (compress) => {
  const arrays = { noise: rt.array(noise(20_000)), zeros: rt.zeros([100_000]) };
  const archive = writeNpz(arrays, { compress });
  const files = unzipSync(archive);
  expect(Object.keys(files)).toEqual(['noise.npy', 'zeros.npy']);
  expect(Buffer.compare(files['noise.npy'], writeNpy(arrays.noise))).toBe(0);
  expect(archive.length < 200_000).toBe(compress);
  expect(plain(readNpz(rt, archive))).toEqual(plain(arrays));
});

test('an archive that claims more than the heap holds is refused before anything is allocated', () => {
  const { allocations } = rt.stats();
  expectError(() => readNpz(rt, claiming(2 ** 31, members['a.npy'])), MemoryError, 'claims to hold 2');
  expect(rt.stats().allocations).toBe(allocations);
});

test('a file that inflates to more or less than it claims is refused', () => {
  const zeros = writeNpy(rt.zeros([100_000]));
  for (const size of [100, zeros.length + 1, 2 ** 25])
    expectError(() => readNpz(rt, claiming(size, zeros)), FormatError, `the ${size} bytes that it claims`);
});

test('a damaged member is named, and the members before it are freed', () => {
  const { bytesInUse } = rt.stats();
  const archive = zipSync({ ...members, 'cut.npy': npy("'<f8'", '(1,)', [1]) });
  expectError(() => readNpz(rt, archive), FormatError, 'cut.npy', 'truncated');
  expect(rt.stats().bytesInUse).toBe(bytesInUse);
});

test('a member with no dtype does not block the others, and says why when it is asked for', () => {
  const others = {
    'labels.npy': npy("'<U1'", '(1,)', [97, 0, 0, 0]),
    'objects.npy': npy("'|O'", '(1,)', [1]),
    'README.txt': ascii('Run 7'),
  };
  const arrays = readNpz(rt, zipSync({ ...others, ...members }));
  expect(plain(arrays)).toEqual({ a: [1, 2, 3], 'dir/θ': 9 });
  expectError(() => arrays.labels, FormatError, 'labels.npy', 'strings');
  expectError(() => arrays.objects, FormatError, 'objects.npy', 'pickled');
  expectError(() => readNpz(rt, zipSync(others)), FormatError, 'strings');
});

test('dates in an archive are milliseconds, or raw', () => {
  const archive = zipSync({ 'day.npy': npy("'<M8[D]'", '()', BigInt64Array.of(1n)) });
  expect(plain(readNpz(rt, archive))).toEqual({ day: Date.UTC(1970, 0, 2) });
  expect(plain(readNpz(rt, archive, { dates: 'raw' }))).toEqual({ day: 1n });
});

test('other bytes, and other arguments, are named for what they are', () => {
  expectError(() => readNpz(rt, members['a.npy']), FormatError, 'readNpy');
  expectError(() => readNpz(rt, ascii('hello')), FormatError, 'not a .npz');
  expectError(() => readNpz(rt, zipSync(members).subarray(0, -5)), FormatError, 'truncated');
  expectError(() => writeNpz(rt.zeros([1])), DTypeError, 'by name');
  expectError(() => writeNpz({ x: [1] }), DTypeError, '`x`');
});

test('an archive with the 64-bit extension is read', () => {
  const archive = Buffer.from(zipSync({ 'a.npy': members['a.npy'] }, { level: 0 }));
  const start = archive.lastIndexOf('PK\x01\x02');
  const entry = Buffer.from(archive.subarray(start, -22)).fill(0xff, 20, 28).fill(0xff, 42, 46);
  entry.writeUInt16LE(28, 30);
  const wide = (...numbers) => new Uint8Array(BigUint64Array.from(numbers, BigInt).buffer);
  const size = members['a.npy'].length;
  const directory = Buffer.concat([entry, hex('0100 1800'), wide(size, size, 0)]);
  const end = [hex('504b0606'), wide(44), hex('2d002d00'), wide(0, 1, 1, directory.length, start)];
  const locator = [hex('504b0607 00000000'), wide(start + directory.length), hex('01000000')];
  const oldEnd = hex('504b0506 00000000 ffffffff ffffffff ffffffff 0000');
  const rebuilt = Buffer.concat([archive.subarray(0, start), directory, ...end, ...locator, oldEnd]);
  expect(plain(readNpz(rt, rebuilt))).toEqual({ a: [1, 2, 3] });
});

test('a damaged archive gives the right arrays or a typed error, and never wrong ones', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 0x7f, 0xff), fc.constantFrom(1, 4)), {
    minLength: 1,
    maxLength: 3,
  });
  check(
    fc.property(
      fc.constantFrom(...[0, 6].map((level) => zipSync(members, { level, mtime: new Date(2000, 0) }))),
      edits,
      (archive, list) => {
        const damaged = archive.slice();
        for (const [at, byte, length] of list)
          damaged.fill(byte, at % damaged.length, (at % damaged.length) + length);
        let read;
        try {
          read = rt.scope(() => plain(readNpz(rt, damaged)));
        } catch (error) {
          return void expect(error).toBeInstanceOf(BroadsideError);
        }
        expect(read).toEqual({ a: [1, 2, 3], 'dir/θ': 9 });
      },
    ),
    4000,
  );
});
