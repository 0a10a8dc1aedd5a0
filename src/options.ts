import { DTypeError, describeValue } from './errors.js';

/** Refuses an option that `operation` does not have, since a misspelt one would silently change the result. */
export function requireOptions(options: unknown, operation: string, known: readonly string[]): void {
  if (options === undefined) return;
  const isRecord =
    typeof options === 'object' &&
    options !== null &&
    !Array.isArray(options) &&
    !('shape' in options && 'strides' in options);
  const unknown = isRecord ? Object.keys(options).find((key) => !known.includes(key)) : undefined;
  if (isRecord && unknown === undefined) return;
  const problem = isRecord
    ? `has no option \`${unknown}\``
    : `takes its options as an object, not ${describeValue(options)}`;
  const hint =
    unknown === 'signal' ? ' An `.async` call also takes a `signal`, which is an AbortSignal.' : '';
  throw new DTypeError(
    'BAD_OPTION',
    `${operation} ${problem}. Its options are { ${known.join(', ')} }.${hint}`,
  );
}

export function requireFlag(value: unknown, name: string): void {
  if (value === undefined || typeof value === 'boolean') return;
  throw new DTypeError('BAD_OPTION', `${name} is true or false; got ${describeValue(value)}.`);
}
