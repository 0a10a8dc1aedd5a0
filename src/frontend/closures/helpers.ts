/** Helpers that transpilers add. The compiler knows what they do, so it must not be handed their code. */

export const TRANSPILER_HELPER =
  /^(__(name|assign|read|rest|objRest|spread(Values|Props|Array))|_(extends|objectSpread|objectWithoutProperties(Loose)?|slicedToArray|toConsumableArray|createForOfIteratorHelper))[\d$]*$/;

/** Once minified, they are known by their text. */
const MINIFIED_HELPERS = [
  // keepNames
  /^\((\S+),(\S+)\)=>\S+\(\1,.name.,\{value:\2,configurable:!0\}\)$/,
  // Object spread, in two parts
  /^\((\S+),(\S+)\)=>\{for\(var \S+ in \2\|\|(=\{\}|\(\2=\{\}\))\)\S+\.call\(\2,/,
  // Object rest
  /^\((\S+),(\S+)\)=>\{var \S+=\{\};for\(var \S+ in \1\)\S+\.call\(\1,\S+\)&&\2\.indexOf\(/,
];

/** The second part of object spread, which only what it calls gives away. */
const COPIES_DESCRIPTORS = /^\((\S+),(\S+)\)=>[\w$]+\(\1,([\w$]+)\(\2\)\)$/;

/** `outerOf` reads one of the value's own outer names. */
export function isRenamedHelper(name: string, value: unknown, outerOf: (name: string) => unknown): boolean {
  if (typeof value !== 'function') return false;
  const text = name.length <= 3 || name.startsWith('_') ? Function.prototype.toString.call(value) : '';
  if (name.startsWith('_toArray')) return text.includes('_iterableToArray');
  if (text.length > 300) return false;
  const describe = COPIES_DESCRIPTORS.exec(text)?.[3];
  if (describe) return outerOf(describe) === Object.getOwnPropertyDescriptors;
  return MINIFIED_HELPERS.some((shape) => shape.test(text));
}
