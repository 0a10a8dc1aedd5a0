/** Ranges of whole numbers, and what operations make of them. */
import type { ScalarName } from '../array/scalars.js';

/** Bounds of a whole number. An infinite bound says only that whole numbers went into it. */
export interface Range {
  readonly low: number;
  readonly high: number;
  readonly negativeZero: boolean;
}

export const between = (low: number, high: number, negativeZero = false): Range => ({
  low,
  high,
  negativeZero,
});

export const INT32: Range = /* @__PURE__ */ between(-(2 ** 31), 2 ** 31 - 1);

export const UINT32: Range = /* @__PURE__ */ between(0, 2 ** 32 - 1);

export const within = (range: Range | undefined, bounds: Range): range is Range =>
  range !== undefined &&
  range.low >= bounds.low &&
  range.high <= bounds.high &&
  (bounds.negativeZero || !range.negativeZero);

/** Whole numbers that float64 adds and multiplies without rounding. */
export const isExact = (range: Range | undefined): range is Range =>
  within(range, between(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER, true));

export const mayBeZero = ({ low, high }: Range): boolean => low <= 0 && high >= 0;

const mayBeNegative = ({ low, negativeZero }: Range): boolean => low < 0 || negativeZero;

export const RING = {
  add: {
    exactly: (x: number, y: number) => x + y,
    range: (x: Range, y: Range) => between(x.low + y.low, x.high + y.high, x.negativeZero && y.negativeZero),
  },
  sub: {
    exactly: (x: number, y: number) => x - y,
    range: (x: Range, y: Range) => between(x.low - y.high, x.high - y.low, x.negativeZero),
  },
  mul: {
    exactly: (x: number, y: number) => x * y,
    range: (x: Range, y: Range) => {
      const negativeZero =
        (mayBeZero(x) && mayBeNegative(y)) ||
        (mayBeZero(y) && mayBeNegative(x)) ||
        x.negativeZero ||
        y.negativeZero;
      if (!isExact(x) || !isExact(y)) return between(-Infinity, Infinity, true);
      const corners = [x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high];
      return between(Math.min(...corners), Math.max(...corners), negativeZero);
    },
  },
};

/** `p` and `q` are the ranges of two int32s, and `known` is the second if that is a constant. */
export function bitwiseRange(op: Bitwise, p: Range, q: Range, known: number | undefined): Range {
  const count = known === undefined ? undefined : known & 31;
  switch (op) {
    case 'and':
      return p.low < 0 && q.low < 0
        ? INT32
        : between(0, Math.min(...[p, q].map(({ low, high }) => (low < 0 ? Infinity : high))));
    case 'or':
    case 'xor':
      return p.low < 0 || q.low < 0 ? INT32 : between(0, 2 ** (32 - Math.clz32(p.high | q.high)) - 1);
    case 'shl': {
      const shifted = count === undefined ? undefined : between(p.low * 2 ** count, p.high * 2 ** count);
      return within(shifted, INT32) ? shifted : INT32;
    }
    case 'shr':
      return count === undefined
        ? between(Math.min(p.low, 0), Math.max(p.high, 0))
        : between(p.low >> count, p.high >> count);
    case 'shrU':
      return between(0, (p.low < 0 ? UINT32.high : p.high) >>> (count ?? 0));
  }
}

const RANGES: Partial<Record<ScalarName, Range>> = {
  int32: INT32,
  uint32: UINT32,
  int16: /* @__PURE__ */ between(-32768, 32767),
  uint16: /* @__PURE__ */ between(0, 65535),
  int8: /* @__PURE__ */ between(-128, 127),
  uint8: /* @__PURE__ */ between(0, 255),
  uint8c: /* @__PURE__ */ between(0, 255),
};

/** The whole numbers that an integer of up to 32 bits can hold. */
export const storedRange = (scalar: ScalarName): Range | undefined => RANGES[scalar];

export type Bitwise = 'and' | 'or' | 'xor' | 'shl' | 'shr' | 'shrU';
