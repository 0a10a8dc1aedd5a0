const OFFSET = Math.sqrt(100);
export let level = 1;
export const setLevel = (value: number) => void (level = value);

const square = (x: number) => x * x;

export function shifted(x: number) {
  return square(x) + OFFSET;
}

export const leveled = (x: number) => shifted(x) * level;
export const scaleBy = (factor: number) => (x: number) => x * factor;
export const weights = [1, 2, 3];

export const model = {
  bias: 4,
  apply(x: number) {
    return this.bias + shifted(x);
  },
};

export default function (x: number) {
  return x - OFFSET;
}

export function neverImported(x: number) {
  return x * OFFSET * 987654321;
}
