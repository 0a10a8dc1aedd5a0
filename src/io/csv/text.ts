/** A file's bytes as pieces of text, so that the whole is never held as a string. */
import { DTypeError, FormatError, describeValue } from '../../errors.js';

/** Small enough that the cells of a piece die young. */
const PIECE = 1 << 15;

/** Every line ends in \n, the last one too. */
export interface Text extends Iterable<string> {
  /** The share of the file that the latest iteration has given out. */
  progress: number;
}

export function textOf(input: string | Uint8Array, encoding: string | undefined): Text {
  requireTable(input);
  const label = typeof input === 'string' ? '' : encodingOf(input, encoding);
  return {
    progress: 0,
    *[Symbol.iterator]() {
      const decode = typeof input === 'string' ? input.slice.bind(input) : decoderOf(input, label);
      let last = '';
      for (let start = 0; start < input.length; start += PIECE) {
        let piece = decode(start, start + PIECE);
        if (start === 0) piece = piece.replace(/^\ufeff+/, '');
        this.progress = Math.min(1, (start + PIECE) / input.length);
        // The end-of-file mark of DOS.
        if (this.progress === 1 && piece.endsWith('\x1a')) piece = piece.slice(0, -1);
        const splitsLineEnd = last === '\r' && piece.startsWith('\n');
        last = piece.at(-1) ?? last;
        if (splitsLineEnd) piece = piece.slice(1);
        yield piece.includes('\r') ? piece.replace(/\r\n?/g, '\n') : piece;
      }
      if (last !== '\n' && last !== '\r') yield '\n';
    },
  };
}

const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

/** The function that it returns takes consecutive ranges. */
function decoderOf(bytes: Uint8Array, label: string, fatal = false): (start: number, end: number) => string {
  const decoder = new TextDecoder(label, { fatal, ignoreBOM: true });
  // Only as a stream does Node 20 decode Windows-1252 rightly, and only in whole characters is UTF-8 fast.
  if (decoder.encoding !== 'utf-8')
    return (start, end) => decoder.decode(bytes.subarray(start, end), { stream: true });
  const boundary = (at: number): number => {
    for (let steps = 0; at > 0 && steps < 3 && isContinuation(bytes[at]); steps++) at++;
    return at;
  };
  return (start, end) => decoder.decode(bytes.subarray(boundary(start), boundary(end)));
}

function encodingOf(bytes: Uint8Array, stated: string | undefined): string {
  const [first, second, third, fourth] = bytes;
  if (first === 0xff && second === 0xfe) {
    if (third === 0 && fourth === 0) throw notCsv('It is in UTF-32: save it as UTF-8.');
    return 'utf-16le';
  }
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  if (stated !== undefined) return requireEncoding(stated);
  // With no byte-order mark, UTF-16 shows in the zeros beside its digits and delimiters.
  const zeros = [0, 0];
  const start = bytes.subarray(0, 1024);
  start.forEach((byte, i) => (zeros[i % 2] += Number(byte === 0)));
  const [even, odd] = zeros.map((count) => count > start.length / 8);
  if (even !== odd) return odd ? 'utf-16le' : 'utf-16be';
  if (isUtf8(bytes)) return 'utf-8';
  if (start.filter((byte) => byte < 9).length > start.length / 64) throw notCsv('It is not text.');
  requireWestern(bytes);
  return 'windows-1252';
}

function requireEncoding(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new DTypeError('BAD_OPTION', `TextDecoder knows no encoding ${describeValue(label)}.`);
  }
}

function isUtf8(bytes: Uint8Array): boolean {
  const decode = decoderOf(bytes, 'utf-8', true);
  try {
    for (let start = 0; start < bytes.length; start += PIECE) decode(start, start + PIECE);
    return true;
  } catch {
    return false;
  }
}

/** Bytes that Windows-1252 leaves undefined, or gives to ‚ƒˆŸ. Japanese, DOS and old Mac files are full of them. */
const NOT_WESTERN = [0x81, 0x82, 0x83, 0x88, 0x8d, 0x8f, 0x90, 0x9d, 0x9f];
/** Western words have accented letters here and there; those of other scripts have nothing else. */
const FOREIGN_RUN = 4;

/** Any bytes pass for Windows-1252, so this looks for signs of another code page, or of damaged UTF-8. */
function requireWestern(bytes: Uint8Array): void {
  const runs = { utf8: 0, other: 0, foreign: 0 };
  let [line, firstLine] = [1, 0];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === 10 || (bytes[at] === 13 && bytes[at + 1] !== 10)) line++;
    if (bytes[at] < 0x80) continue;
    const start = at;
    while (bytes[at + 1] >= 0x80) at++;
    const run = bytes.subarray(start, at + 1);
    if (looksLikeUtf8(run)) runs.utf8++;
    else {
      firstLine ||= line;
      runs.other++;
      if (run.length >= FOREIGN_RUN || run.some((byte) => NOT_WESTERN.includes(byte))) runs.foreign++;
    }
  }
  if (4 * (runs.utf8 + runs.foreign) < runs.other) return;
  throw new FormatError(
    'BAD_ENCODING',
    `Line ${firstLine || line} is not UTF-8, and the file does not look like Windows-1252. Name its encoding, such as ` +
      "{ encoding: 'windows-1251' } or 'shift_jis'; 'utf-8' puts \ufffd for each bad byte.",
  );
}

function looksLikeUtf8(run: Uint8Array): boolean {
  let owed = 0;
  for (const byte of run) {
    if (isContinuation(byte) !== owed > 0) return false;
    owed = owed > 0 ? owed - 1 : byte >= 0xf0 ? 3 : byte >= 0xe0 ? 2 : 1;
  }
  return owed === 0;
}

const notCsv = (advice: string): FormatError =>
  new FormatError('NOT_CSV', `This is not a CSV file. ${advice}`);

/** How other files, which people take for CSV files, start. */
/* eslint-disable no-control-regex */
const LOOKALIKES: readonly [start: RegExp, advice: string][] = [
  [/^(PK\x03\x04|\xd0\xcf\x11\xe0)/, 'It is a workbook or a zip archive: save or unpack it as CSV.'],
  [/^\x1f\x8b/, 'It is gzipped: decompress it first.'],
  [/^PAR1[\0-\x08\x15]/, 'Read it with readParquet.'],
  [/^\x93NUMPY/, 'Read it with readNpy.'],
  [/^ARROW1\0/, "Read it with Arrow's tableFromIPC, then fromArrow."],
  [/^\s*<(!doctype|html|\?xml)/i, 'It is a web page or XML, as a failed download leaves.'],
  [/^\s*(\[\s*)?\{\s*"/, 'It is JSON.'],
  [/^version https:\/\/git-lfs/, 'It is a Git LFS pointer: fetch the file with `git lfs pull`.'],
];
/* eslint-enable no-control-regex */

function requireTable(input: string | Uint8Array): void {
  const isText = typeof input === 'string';
  if (isText && input.length < 4096 && /^[^\r\n]*\.(csv|tsv|txt)$/i.test(input))
    throw new DTypeError('NOT_BYTES', `readCsv takes a file's contents, not its name. Read ${input} first.`);
  const start = isText ? input.slice(0, 64) : String.fromCharCode(...input.subarray(0, 64));
  const advice = LOOKALIKES.find(([pattern]) => pattern.test(start))?.[1];
  if (advice) throw notCsv(advice);
}
