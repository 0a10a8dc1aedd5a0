/**
 * Wasm code as nested arrays of bytes, flattened when the module is encoded. Until then an array that is already
 * placed can still grow: pushing to one that stands before a loop hoists code out of that loop.
 */

/** Identifies a block or loop; its depth is worked out when the code is flattened. */
export type Label = object;

type Marker = { readonly opens: Label } | { readonly closes: Label } | { readonly depthOf: Label };

export type Code = readonly (number | Marker | Code)[];

export function unsignedLeb(value: number): number[] {
  const bytes: number[] = [];
  for (; value >= 128; value >>>= 7) bytes.push((value & 127) | 128);
  bytes.push(value);
  return bytes;
}

export function signedLeb(integer: number | bigint): number[] {
  if (integer >= -64 && integer < 64) return [Number(integer) & 127];
  const bytes: number[] = [];
  let value = BigInt(integer);
  for (; value < -64n || value >= 64n; value >>= 7n) bytes.push(Number(value & 127n) | 128);
  bytes.push(Number(value & 127n));
  return bytes;
}

/** Appends the bytes of `code` to `bytes`. */
export function flatten(code: Code, bytes: number[] = [], open: Label[] = []): number[] {
  for (let i = 0; i < code.length; i++) {
    const item = code[i];
    if (typeof item === 'number') bytes.push(item);
    else if (isCode(item)) flatten(item, bytes, open);
    else if ('opens' in item) open.push(item.opens);
    else if ('closes' in item) open.pop();
    else bytes.push(...unsignedLeb(open.length - 1 - open.lastIndexOf(item.depthOf)));
  }
  return bytes;
}

const isCode: (item: Marker | Code) => item is Code = Array.isArray;

export const Opcode = {
  unreachable: 0,
  block: 2,
  loop: 3,
  if: 4,
  else: 5,
  end: 11,
  br: 12,
  brIf: 13,
  return: 15,
  call: 16,
  select: 27,
  localGet: 32,
  localSet: 33,
  localTee: 34,
};
const NO_RESULT = 0x40;

function structured(opcode: number, body: (label: Label) => Code): Code {
  const label = {};
  return [opcode, NO_RESULT, { opens: label }, body(label), { closes: label }, Opcode.end];
}

/** A branch to the label goes to the end. */
export const block = (body: (end: Label) => Code): Code => structured(Opcode.block, body);

/** A branch to the label goes back to the start. */
export const loop = (body: (start: Label) => Code): Code => structured(Opcode.loop, body);

export const when = (condition: Code, then: Code, otherwise?: Code): Code => [
  condition,
  structured(Opcode.if, () => [then, otherwise ? [Opcode.else, otherwise] : []]),
];

export const br = (label: Label): Code => [Opcode.br, { depthOf: label }];
export const brIf = (label: Label, condition: Code): Code => [condition, Opcode.brIf, { depthOf: label }];
export const ret = (value: Code = []): Code => [value, Opcode.return];
export const unreachable: Code = [Opcode.unreachable];
export const select = (condition: Code, ifTrue: Code, ifFalse: Code): Code => [
  ifTrue,
  ifFalse,
  condition,
  Opcode.select,
];

/** Tests at the bottom, so that a round costs one branch. */
export const whileLoop = (condition: Code, body: Code): Code =>
  when(
    condition,
    loop((start) => [body, brIf(start, condition)]),
  );
