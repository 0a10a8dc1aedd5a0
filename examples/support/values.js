/** The numbers of a .npy file, or of one column of a CSV, Parquet, .npz or record file. */
import { BroadsideError, count, filter, lazy } from 'broadside';
import { readCsv, readNpyAll, readNpz, readParquet } from 'broadside/io';
import { InputError, readUserFile } from './command-line.js';

const word = (texts) => texts.at(-1);
const setting = (texts) => ({ true: true, false: false })[word(texts)] ?? Number(word(texts));

/** `--column` and its `--type`, and the options of readCsv, each made from the texts that were given for its flag. */
export const TABLE_FLAGS = {
  column: word,
  type: word,
  encoding: word,
  delimiter: (texts) => word(texts).replace('\\t', '\t'),
  decimal: word,
  dateOrder: word,
  shortRows: word,
  totals: word,
  header: setting,
  quotes: setting,
  missing: (texts) => texts,
  skip: (texts) => texts.map(Number),
};

const forShell = (text) => (/^[\w.,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** The library's advice names its options, and here they are flags. */
const withFlags = (message) =>
  message
    .replace(/; if the column is text, \{ types: .*? \} \}/, '')
    .replace(/\{ types: .*?: '(\w+)' \} \}/, '--type $1')
    .replace(/\{ missing: \[(".*?")\] \}/, (_, text) => `--missing ${forShell(JSON.parse(text))}`)
    .replace(/\{ (\w+)(?:: \[?'?([\w.,-]+)'?\]?)? \}/g, (option, name, value = '') =>
      Object.hasOwn(TABLE_FLAGS, name) ? `--${name} ${value}`.trim() : option,
    );

/** The wanted name as the file spells it. A file of one column needs none. */
function pick(names, wanted, file) {
  if (wanted === undefined && names.length === 1) return names[0];
  if (names.includes(wanted)) return wanted;
  const alike = names.filter((name) => name.toLowerCase() === wanted?.normalize().trim().toLowerCase());
  if (alike.length === 1) return alike[0];
  const problem = wanted === undefined ? 'has several columns' : `has no column ${JSON.stringify(wanted)}`;
  throw new InputError(`${file} ${problem}. Choose one with --column: ${names.map(forShell).join(', ')}.`);
}

async function tableColumn(read, wanted, file, type) {
  const names = [];
  await read({ columns: (name) => void names.push(name) });
  const name = pick(names, wanted, file);
  const { columns, labels } = await read({ columns: [name], ...(type && { types: { [name]: type } }) });
  if (Object.hasOwn(labels, name))
    throw new InputError(
      `Column ${name} of ${file} holds text, such as ${JSON.stringify(labels[name][0] ?? '')}.`,
    );
  return columns[name];
}

function numpyColumn(rt, bytes, wanted, file) {
  const [array, ...more] = readNpyAll(rt, bytes);
  if (more.length > 0) throw new InputError(`${file} holds ${more.length + 1} arrays. Save one by itself.`);
  if (array.dtype.kind === 'struct') return array.field(pick(array.dtype.fieldNames, wanted, file));
  if (wanted !== undefined) throw new InputError(`${file} has no named columns. Leave out --column.`);
  return array;
}

/** Of float64, all finite. A table's missing values are left out, and counted. */
export async function readValues(rt, file, { column, type, ...csvOptions }) {
  const bytes = readUserFile(file);
  const is = (extension, magic) =>
    file.toLowerCase().endsWith(extension) || (magic && bytes.toString('latin1', 0, magic.length) === magic);
  const isTable = !is('.npy', '\x93NUMPY') && !is('.npz');
  let stored;
  if (is('.npz')) {
    const arrays = readNpz(rt, bytes);
    stored = arrays[pick(Object.getOwnPropertyNames(arrays), column, file)];
  } else if (!isTable) stored = numpyColumn(rt, bytes, column, file);
  else if (is('.parquet', 'PAR1'))
    stored = await tableColumn((choice) => readParquet(rt, bytes, choice), column, file);
  else
    stored = await tableColumn(
      (choice) => readCsv(rt, bytes, { ...csvOptions, ...choice }),
      column,
      file,
      type,
    ).catch((error) => {
      throw error instanceof BroadsideError ? new InputError(`${file}: ${withFlags(error.message)}`) : error;
    });

  if (typeof stored.dtype !== 'string' || stored.dtype.startsWith('complex'))
    throw new InputError(`${file} holds records or complex numbers. Save one field of real numbers.`);
  const all = stored.dtype === 'float64' ? stored : stored.astype('float64');
  const values = isTable ? filter((value) => !Number.isNaN(value), all) : all;
  if (values.size === 0) throw new InputError(`${file} holds no values.`);
  const unusable = count(lazy((value) => !Number.isFinite(value), values));
  if (unusable > 0)
    throw new InputError(
      `${file} holds NaN or infinity, in ${unusable} of ${values.size} values. Remove them first.`,
    );
  return { values, missing: all.size - values.size };
}
