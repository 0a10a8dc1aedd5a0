/** Reading and writing variables, members and patterns. */
import type { AnyNode, Expression, MemberExpression, Pattern } from 'acorn';
import { restOf } from '../arrays/plain-methods.js';
import { unknownOuter } from '../closures/advice.js';
import { Refusal } from '../source/diagnostics.js';
import { namesIn, pathOf, staticKey } from '../source/syntax.js';
import { outerWrite } from '../terms/forms.js';
import { hasTag, withoutTags } from '../terms/operators.js';
import { Tag, type Term } from '../terms/term.js';
import { privateKey } from '../terms/text.js';
import { iterated } from './collections.js';
import type { Context, Scope } from './context.js';
import { withoutKeys } from './globals.js';
import { writeField } from './object-writes.js';
import { dereference, indexedIn, itemsOf, readField, readIndex, toKey, type Key } from './objects.js';

export const unsupported = (what: string, fix: string): Refusal =>
  new Refusal('UNSUPPORTED', `Kernels cannot use ${what}.`, fix);

/** The listed value that `node` names, if it starts from a name that the kernel does not declare. */
export function listedOuter(node: AnyNode, scope: Scope): Term | undefined {
  const path = pathOf(node);
  return path && !scope.find(path.root) ? scope.outer(path.text) : undefined;
}

export function readName(context: Context, name: string, scope: Scope): Term {
  const variable = scope.find(name);
  const term = variable
    ? (context.flow.state.get(variable) as Term | undefined)
    : (scope.outer(name) ?? context.builtin([name]));
  if (term) return term;
  if (variable)
    throw new Refusal(
      'NOT_SET',
      `\`${name}\` is not set here.`,
      'Declare it before the code that uses it, outside any branch.',
    );
  throw unknownOuter(name, scope.outer.isText);
}

export function keyOf(context: Context, key: AnyNode, computed: boolean, scope: Scope): Key {
  if (key.type === 'PrivateIdentifier') return privateKey(key.name);
  return staticKey(key, computed) ?? toKey(context.evaluate(key as Expression, scope));
}

/** Something that can be assigned to, whose object and key have been evaluated once. */
export interface Place {
  read(): Term;
  write(term: Term): void;
}

export function placeOf(context: Context, node: AnyNode, scope: Scope, declaring = false): Place {
  const root = pathOf(node)?.root;
  if (root !== undefined && !scope.find(root)) {
    const { write } = scope.outer;
    // A listed path is read with no look at its object, and would miss the write.
    if (!write || (node.type === 'MemberExpression' && (!scope.outer(root) || listedOuter(node, scope))))
      throw outerWrite();
    if (node.type === 'Identifier')
      return {
        read: () => readName(context, root, scope),
        write: (term) => context.at(node, scope, () => write(root, term)),
      };
    if (node.type === 'MemberExpression') {
      const place = memberPlace(context, node, scope);
      return { ...place, write: (term) => context.at(node, scope, () => place.write(term)) };
    }
  }
  if (node.type === 'MemberExpression') return memberPlace(context, node, scope);
  if (node.type !== 'Identifier')
    throw unsupported('this target of an assignment', 'Assign to a variable or a field.');
  const variable = scope.find(node.name)!;
  return {
    read: () => readName(context, node.name, scope),
    write: (term) => {
      if (!declaring) readName(context, node.name, scope);
      if (variable.isConst && !declaring)
        throw new Refusal('CONST_WRITE', `\`${node.name}\` is a const.`, 'Declare it with let.');
      if (variable.readOnly && !declaring) throw variable.readOnly;
      context.flow.state.set(variable, term);
    },
  };
}

function memberPlace(context: Context, node: MemberExpression, scope: Scope): Place {
  const object = context.evaluate(node.object as Expression, scope);
  const key = keyOf(context, node.property, node.computed, scope);
  return {
    read: () => readIndex(context, object, key),
    write: (term) => writeField(context, object, key, term),
  };
}

/** Destructures `term` into the variables or members of `pattern`. */
export function bind(context: Context, pattern: Pattern, term: Term, scope: Scope, declaring: boolean): void {
  const { b, flow } = context;
  const bindPart = (part: Pattern, value: () => Term): void =>
    context.at(part, scope, () => bind(context, part, value(), scope, declaring));
  switch (pattern.type) {
    case 'AssignmentPattern':
      return bindPart(pattern.left, () =>
        flow.choose(
          hasTag(b, term, Tag.undefined),
          () => context.evaluate(pattern.right, scope),
          () => withoutTags(term, Tag.undefined),
        ),
      );
    case 'ArrayPattern': {
      const array = iterated(context, term);
      const indexed = indexedIn(context, array);
      const items = indexed ? [] : itemsOf(context, array);
      const rest = (from: number): Term =>
        indexed ? restOf(context, dereference(context, array), from) : context.newArray(items.slice(from));
      return pattern.elements.forEach((part, i) => {
        if (part?.type === 'RestElement') bindPart(part.argument, () => rest(i));
        else if (part) bindPart(part, () => readField(context, array, String(i)));
      });
    }
    case 'ObjectPattern': {
      const taken: Key[] = [];
      return pattern.properties.forEach((part) => {
        if (part.type === 'RestElement')
          return bindPart(part.argument, () => withoutKeys(context, term, taken));
        const key = keyOf(context, part.key, part.computed, scope);
        taken.push(key);
        bindPart(part.value, () => readField(context, term, key));
      });
    }
    default:
      return placeOf(context, pattern, scope, declaring).write(term);
  }
}

/** Declares a block's own names before any of it runs, as JavaScript does. */
export function declare(
  context: Context,
  statements: readonly (AnyNode | null | undefined)[],
  scope: Scope,
): void {
  for (const node of statements) {
    if (node?.type === 'FunctionDeclaration' && node.id) {
      context.flow.state.set(scope.declare(node.id.name), context.closure(node, scope));
    } else if (node?.type === 'ClassDeclaration' && node.id) {
      scope.declare(node.id.name);
    } else if (node?.type === 'VariableDeclaration' && node.kind !== 'var') {
      for (const name of node.declarations.flatMap(({ id }) => namesIn(id)))
        scope.declare(name, node.kind !== 'let');
    }
  }
}
