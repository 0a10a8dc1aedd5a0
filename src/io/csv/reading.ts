/** What the spelling of a number or a date shows, one bit for each thing. */
export const Form = {
  number: 1 << 0,
  date: 1 << 1,
  /** 1.5, 1,234.5 or 1,234,567: the decimal mark is a point. */
  point: 1 << 2,
  comma: 1 << 3,
  /** 1.234, in which the point may group thousands. */
  pointOrGroup: 1 << 4,
  commaOrGroup: 1 << 5,
  dayFirst: 1 << 6,
  monthFirst: 1 << 7,
  eitherFirst: 1 << 8,
  /** Not spelled as a whole number. */
  fraction: 1 << 9,
  /** A whole number past 2^53. */
  long: 1 << 10,
  /** One with more digits than float64 keeps. */
  rounded: 1 << 11,
  /** Not zero, and with no unit or currency. */
  bare: 1 << 12,
  /** With a unit or a percent sign. */
  unit: 1 << 13,
  currency: 1 << 14,
} as const;

/** How to take a cell that can be read in two ways. */
export interface Conventions {
  readonly decimal: '.' | ',';
  readonly dateOrder: 'dmy' | 'mdy';
}

/** The readers of a cell return its value, or NaN, and leave its form here. */
export interface Reading extends Conventions {
  form: number;
  /** If the form has a unit or a currency. */
  unit: string;
}

export const newReading = (
  { decimal, dateOrder }: Conventions = { decimal: '.', dateOrder: 'dmy' },
): Reading => ({
  decimal,
  dateOrder,
  form: 0,
  unit: '',
});
