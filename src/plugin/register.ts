/** `node --import broadside/register` gives each module its lists as it is loaded, so that no call needs a look-up. */
import module from 'node:module';
import { HOOK_URL, load, withLists } from './load-hook.js';

type Compile = (this: unknown, code: string, path: string, ...rest: unknown[]) => unknown;

const { registerHooks, prototype } = module as unknown as {
  registerHooks?: (hooks: { load: typeof load }) => void;
  prototype: { _compile: Compile };
};

if (registerHooks) registerHooks({ load });
else {
  // Before Node 22.15, hooks do not see what `require` loads.
  module.register(HOOK_URL);
  const compile = prototype._compile;
  prototype._compile = function (code, path, ...rest) {
    return compile.call(this, withLists(code, path), path, ...rest);
  };
}
