/** Finds apache-arrow when it is first needed. An `import` would make every user of `broadside/io` install it. */
import { BroadsideError } from '../../errors.js';

// eslint-disable-next-line @typescript-eslint/ban-ts-comment
/** @ts-ignore In this form the comment reaches the declarations, which then compile without the package. */
export type ArrowLibrary = typeof import('apache-arrow');

const PACKAGE = 'apache-arrow';

export function findArrow(): ArrowLibrary {
  const { Arrow, process } = globalThis as { Arrow?: ArrowLibrary; process?: Partial<NodeJS.Process> };
  // Arrow's own script for pages defines this global.
  if (Arrow) return Arrow;
  let cause: unknown;
  try {
    const modules = process?.getBuiltinModule?.('node:module');
    if (modules) return loadInNode(modules.createRequire(import.meta.url));
  } catch (error) {
    cause = error;
  }
  throw new BroadsideError(
    'NO_ARROW',
    `toArrow needs ${PACKAGE}. Install it; in a browser or a bundle, also hand it over: ` +
      `import * as arrow from '${PACKAGE}', then toArrow(array, { arrow }).`,
    { cause },
  );
}

/** The package has two builds, and neither can write a table of the other's. This picks the caller's. */
function loadInNode(load: NodeJS.Require): ArrowLibrary {
  if (callerRequiredIt(load)) return load(PACKAGE) as ArrowLibrary;
  try {
    const { fileURLToPath } = load('node:url') as { fileURLToPath: (url: string) => string };
    return load(fileURLToPath(import.meta.resolve(PACKAGE))) as ArrowLibrary;
  } catch {
    return load(PACKAGE) as ArrowLibrary;
  }
}

/** Whether the application, or a package that is now calling, has required it. Another package's use does not count. */
function callerRequiredIt({ cache, resolve }: NodeJS.Require): boolean {
  const commonJs = cache?.[resolve(PACKAGE)];
  if (!commonJs) return false;
  // The cache has neither a script given to --eval, nor a module that used createRequire.
  const modules = [commonJs.parent, ...Object.values(cache)];
  const { stack = '' } = new Error();
  return modules.some((module) => {
    if (!module?.children?.includes(commonJs)) return false;
    const file = module.filename ?? '';
    return !/[\\/]node_modules[\\/]/.test(file) || stack.includes(file);
  });
}
