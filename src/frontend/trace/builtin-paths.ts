/** Built-ins have no source to read, so they are known by their identity. */

// prettier-ignore
const GLOBALS = [
  'Math', 'Number', 'Boolean', 'isNaN', 'isFinite', 'parseFloat', 'parseInt', 'Object', 'Function', 'Array', 'String',
  'Symbol', 'BigInt', 'RegExp', 'Reflect', 'Date', 'Map', 'Set', 'WeakMap', 'WeakSet', 'ArrayBuffer', 'DataView',
  'Error', 'EvalError', 'RangeError', 'ReferenceError', 'SyntaxError', 'TypeError', 'URIError',
  'Float64Array', 'Float32Array', 'Int32Array', 'Uint32Array', 'Int16Array', 'Uint16Array', 'Int8Array', 'Uint8Array',
  'Uint8ClampedArray',
];

export const isBuiltinName = (name: string): boolean => GLOBALS.includes(name);

let pathsByValue: Map<unknown, string[]> | undefined;

function findPaths(): Map<unknown, string[]> {
  const paths = new Map(GLOBALS.map((name): [unknown, string[]] => [globalThis[name as never], [name]]));
  for (const [owner, path] of paths) {
    if (path.length > 1 && path.at(-1) !== 'prototype') continue;
    for (const key of Object.getOwnPropertyNames(owner)) {
      const value: unknown = Object.getOwnPropertyDescriptor(owner, key)!.value;
      // What a program has added or replaced has a source of its own.
      const isNative =
        typeof value === 'function' &&
        (path[0] === 'Math' || /\[native code\]/.test(Function.prototype.toString.call(value)));
      if ((isNative || key === 'prototype') && !paths.has(value)) paths.set(value, [...path, key]);
    }
  }
  return paths;
}

/** The global path of a built-in that was passed by value, such as `['Math', 'max']`. */
export const builtinPath = (value: unknown): readonly string[] | undefined =>
  (pathsByValue ??= findPaths()).get(value);
