/** The public functions as a user's editor sees them: read from the declarations that the build would ship. */
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root } from '../../scripts/build/workers.ts';

const TYPES = join(root, '.cache/docs/types');
const readJson = (file) => JSON.parse(readFileSync(join(root, file), 'utf8'));

/** `{ name: 'broadside/io', file: 'io/index' }` for each entry point that has types, under whichever condition. */
const entryPoints = Object.entries(readJson('package.json').exports).flatMap(([path, target]) => {
  const file = /"\.\/dist\/types\/([^"]+)\.d\.ts"/.exec(JSON.stringify(target))?.[1];
  return file ? [{ name: join('broadside', path), file }] : [];
});

function declarations() {
  const { options, fileNames } = ts.parseJsonConfigFileContent(readJson('tsconfig.json'), ts.sys, root);
  const source = join(root, 'src');
  const emitting = {
    declaration: true,
    emitDeclarationOnly: true,
    noCheck: true,
    rootDir: source,
    outDir: TYPES,
  };
  rmSync(TYPES, { recursive: true, force: true });
  ts.createProgram(
    fileNames.filter((file) => file.startsWith(source)),
    { ...options, ...emitting },
  ).emit();
  return ts.createProgram(
    entryPoints.map(({ file }) => join(TYPES, `${file}.d.ts`)),
    options,
  );
}

/**
 * `{ entry, name, module, examples }` for each exported function, each function of an exported object such as `vec`, and
 * each method of an exported class or interface.
 */
export function publicFunctions() {
  const program = declarations();
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations }) => declarations?.[0].getSourceFile().fileName.startsWith(TYPES);
  const isCallable = (symbol) => checker.getTypeOfSymbol(symbol).getCallSignatures().length > 0;
  // JavaScript calls `toString` and the methods under symbols; users do not.
  const isCalledByName = ({ name }) => /^[a-z]/i.test(name) && name !== 'toString';

  function functionsOf(name, symbol) {
    const isObject = symbol.flags & ts.SymbolFlags.Variable;
    if ((isObject || symbol.flags & ts.SymbolFlags.Function) && isCallable(symbol)) return [[name, symbol]];
    const type = isObject ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol);
    return type
      .getProperties()
      .filter((member) =>
        isObject || member.flags & ts.SymbolFlags.GetAccessor
          ? isCallable(member)
          : member.flags & ts.SymbolFlags.Method,
      )
      .filter((member) => isOurs(member) && isCalledByName(member))
      .map((member) => [`${name}.${member.name}`, member]);
  }

  const examplesOf = (symbol) =>
    symbol
      .getJsDocTags(checker)
      .filter(({ name }) => name === 'example')
      .map(({ text }) => ts.displayPartsToString(text));

  return entryPoints.flatMap(({ name: entry, file }) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(join(TYPES, `${file}.d.ts`))))
      .flatMap((exported) => {
        const isAlias = exported.flags & ts.SymbolFlags.Alias;
        return functionsOf(exported.name, isAlias ? checker.getAliasedSymbol(exported) : exported);
      })
      .map(([name, symbol]) => ({
        entry,
        name,
        module: join(root, 'src', `${file}.ts`),
        examples: examplesOf(symbol),
      })),
  );
}
