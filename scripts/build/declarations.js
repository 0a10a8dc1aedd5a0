/**
 * Cuts declarations down to what the entry points lead to. Internal types are then neither shipped nor checked in a
 * user's project, where they could name a stripped member, or a global that the project lacks.
 */
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

const EVERY_EXPORT = '*';

const isLocal = (specifier) => specifier?.text.startsWith('.');
const hasModifier = (statement, kind) => statement.modifiers?.some((modifier) => modifier.kind === kind);

/** The parts of a statement that can be kept on their own, each with the names by which it is asked for. */
function partsOf(statement) {
  const whole = (names, exported) => [{ statement, node: statement, names, exported }];
  if (ts.isImportDeclaration(statement)) {
    const { name, namedBindings } = statement.importClause ?? {};
    if (name || !namedBindings?.elements) {
      const bindings = [{ name }, ...(namedBindings?.elements ?? [namedBindings])];
      return whole(bindings.flatMap((binding) => binding?.name?.text ?? []));
    }
    return namedBindings.elements.map((node) => ({ statement, node, names: [node.name.text] }));
  }
  if (ts.isExportDeclaration(statement)) {
    const { elements, name } = statement.exportClause ?? {};
    if (!elements) return whole([], [name?.text ?? EVERY_EXPORT]);
    return elements.map((node) => ({ statement, node, names: [], exported: [node.name.text] }));
  }
  if (ts.isExportAssignment(statement)) return whole([], ['default']);
  const declarations = statement.declarationList?.declarations ?? [statement];
  const names = declarations.flatMap(({ name }) => name?.text ?? []);
  if (hasModifier(statement, ts.SyntaxKind.DefaultKeyword)) return whole(names, ['default']);
  return whole(names, hasModifier(statement, ts.SyntaxKind.ExportKeyword) ? names : []);
}

/** A member's or a parameter's own name refers to nothing. */
const isReference = (node) =>
  ts.isIdentifier(node) && node.parent.name !== node && node.parent.right !== node;

function print(parts) {
  const libraries = parts[0]?.statement.getSourceFile().libReferenceDirectives ?? [];
  const header = libraries.map(({ fileName }) => `/// <reference lib="${fileName}" />`);
  const statements = [...new Set(parts.map(({ statement }) => statement))].map((statement) => {
    const nodes = parts.filter((part) => part.statement === statement).map(({ node }) => node);
    if (nodes[0] === statement) return statement.getFullText().trim();
    const list = nodes.map((node) => node.getText()).join(', ');
    return statement.getText().replace(/\{[^}]*\}/, () => `{ ${list} }`);
  });
  // Without it, every declaration of the file would count as exported.
  return [...header, ...statements, 'export {};'].join('\n');
}

/** The text of each declaration file that `sources` need, by its path in `folder` without the extension. */
export function declarationsFor(sources, folder) {
  const files = new Map();
  const kept = new Set();
  const asked = new Set();

  function partsIn(source) {
    if (!files.has(source)) {
      const text = readFileSync(`${folder}/${source}.d.ts`, 'utf8');
      files.set(source, ts.createSourceFile(source, text, 'latest', true).statements.flatMap(partsOf));
    }
    return files.get(source);
  }

  const follow = (source, specifier, name) =>
    isLocal(specifier) && keepExport(posix.join(source, '..', specifier.text.replace(/\.js$/, '')), name);

  function keepExport(source, name) {
    if (asked.has(`${source} ${name}`)) return;
    asked.add(`${source} ${name}`);
    for (const part of partsIn(source)) {
      const { exported = [] } = part;
      if (exported.some((own) => name === own || [name, own].includes(EVERY_EXPORT))) keep(source, part);
    }
  }

  function keep(source, part) {
    if (kept.has(part)) return;
    kept.add(part);
    const { statement, node } = part;
    const keepLocal = (name) => {
      for (const other of partsIn(source)) if (other.names.includes(name)) keep(source, other);
    };
    const named = node === statement ? EVERY_EXPORT : (node.propertyName ?? node.name).text;
    if (statement.moduleSpecifier) return follow(source, statement.moduleSpecifier, named);
    if (node !== statement) return keepLocal(named);
    const visit = (child) => {
      if (isReference(child)) keepLocal(child.text);
      if (ts.isImportTypeNode(child))
        follow(source, child.argument.literal, child.qualifier?.text ?? EVERY_EXPORT);
      ts.forEachChild(child, visit);
    };
    visit(node);
  }

  for (const source of sources) keepExport(source, EVERY_EXPORT);
  return new Map(
    [...files].map(([source, parts]) => [source, print(parts.filter((part) => kept.has(part)))]),
  );
}
