/** Classes and `new`. An instance is an object like any other, which also knows its prototype. */
import type { AnyNode, Class, MethodDefinition, PropertyDefinition } from 'acorn';
import { takeId } from '../../ir/builder.js';
import { Refusal } from '../source/diagnostics.js';
import type { FunctionNode } from '../source/parse.js';
import { constant } from '../terms/numbers.js';
import { hasTag } from '../terms/operators.js';
import {
  NULL,
  opaque,
  recordFields,
  Tag,
  UNDEFINED,
  unusable,
  wrongKind,
  type ObjectTerm,
  type Opaque,
  type Term,
} from '../terms/term.js';
import { isPrivate, privateKey } from '../terms/text.js';
import { callTerm } from './array-methods.js';
import { keyOf, unsupported } from './bindings.js';
import type { Context, Scope } from './context.js';
import { defineField, writeField } from './object-writes.js';
import { fieldsOf, findMember, newObject } from './objects.js';
import { hasKey, isReference, prototypeOf } from './operations.js';

export function construct(callee: Term, args: readonly Term[], target: Term = callee): Term {
  if (callee.kind === 'opaque' && callee.construct) return callee.construct(args, target);
  throw wrongKind(callee, 'a class', 'Write an object or array literal.');
}

export function newInstance(context: Context, target: Term): ObjectTerm {
  return newObject(context, { ...recordFields([]), prototype: findMember(context, target, 'prototype') });
}

/** What `new` gives when the constructor of `self` has returned `result`. */
export function instanceOrResult({ b, flow }: Context, self: Term, result: Term): Term {
  if (result.kind === 'unusable') throw result.why;
  if (result.kind !== 'mixed' || !result.object) return isReference(result) ? result : self;
  return flow.choose(
    hasTag(b, result, Tag.object),
    () => result.object!,
    () => self,
  );
}

/** The fields of a function that a kernel makes. Most have none, so they come into being on first use. */
export function functionFields(
  context: Context,
  born: number,
  self: () => Term,
  node?: FunctionNode,
  parent?: Term,
): Pick<Opaque, 'member' | 'assign' | 'has'> {
  let objects: ObjectTerm[] | undefined;
  const own = (): ObjectTerm => {
    const [fields, prototype] = (objects ??= [0, 1].map(() => ({ kind: 'object', born })));
    const optional =
      node?.params.findIndex(({ type }) => type === 'AssignmentPattern' || type === 'RestElement') ?? 0;
    const required = optional < 0 ? node!.params.length : optional;
    context.flow.adopt(prototype, recordFields([['constructor', self()]]));
    context.flow.adopt(fields, {
      ...recordFields([
        ['prototype', prototype],
        ['length', constant(context.b, required)],
      ]),
      prototype: parent ?? context.builtin(['Function', 'prototype']),
    });
    return fields;
  };
  return {
    member: (key, receiver = self()) => findMember(context, own(), key, receiver),
    assign: (key, term, receiver = self()) =>
      receiver === self() && (writeField(context, own(), key, term), true),
    has: (key, isOwn) => hasKey(context, own(), key, isOwn),
  };
}

/** Adds a method, a getter or a setter. */
export function withMethod(known: Term | undefined, kind: string, method: Term): Term {
  if (kind !== 'get' && kind !== 'set') return method;
  return opaque('a getter', {
    born: takeId(),
    accessor: { ...(known?.kind === 'opaque' ? known.accessor : {}), [kind]: method },
  });
}

type Member = MethodDefinition | PropertyDefinition;

const membersOf = ({ body }: Class, isStatic: boolean): Member[] =>
  body.body.filter((member): member is Member => member.type !== 'StaticBlock' && member.static === isStatic);

function nameOf(context: Context, { key, computed }: Member, scope: Scope): string {
  const name = keyOf(context, key, computed, scope);
  if (typeof name === 'string') return name;
  throw unsupported('names of fields that depend on the data', 'Use an array.');
}

/** The private method, getter or setter that a class gives its instances, or itself, under `key`. */
export function privateMethod(context: Context, node: Class, scope: Scope, key: string): Term | undefined {
  let found: Term | undefined;
  for (const member of node.body.body) {
    if (
      member.type === 'MethodDefinition' &&
      member.key.type === 'PrivateIdentifier' &&
      privateKey(member.key.name) === key
    )
      found = withMethod(found, member.kind, context.closure(member.value, scope));
  }
  return found;
}

function initialise(context: Context, node: Class, scope: Scope, self: Term): void {
  const members = membersOf(node, false);
  const inner = scope.child();
  context.flow.state.set(inner.declare('this'), self);
  const privateKeys = members.flatMap(({ key }) =>
    key.type === 'PrivateIdentifier' ? privateKey(key.name) : [],
  );
  if (privateKeys.some((key) => fieldsOf(context, self).entries.has(key)))
    throw unsupported('a class with a private name that its base class has too', 'Rename one of them.');
  for (const key of privateKeys) {
    const method = privateMethod(context, node, scope, key);
    if (method) defineField(context, self, key, method);
  }
  for (const member of members) {
    if (member.type !== 'PropertyDefinition') continue;
    context.at(member, scope, () =>
      defineField(
        context,
        self,
        nameOf(context, member, scope),
        member.value ? context.evaluate(member.value, inner) : UNDEFINED,
      ),
    );
  }
}

/** `new` of the class `type`, which `node` defines in `outerScope`. */
export function constructClass(
  context: Context,
  node: Class,
  outerScope: Scope,
  type: Term,
  args: readonly Term[],
  target: Term,
): Term {
  const { frame, site } = context;
  const { owner } = outerScope.outer;
  if (owner && owner !== frame?.owner) context.frame = { owner, caller: site };
  try {
    return runConstructor(context, node, outerScope, type, args, target);
  } finally {
    context.frame = frame;
  }
}

function runConstructor(
  context: Context,
  node: Class,
  outerScope: Scope,
  type: Term,
  args: readonly Term[],
  target: Term,
): Term {
  const scope = outerScope.child();
  scope.home = () => findMember(context, type, 'prototype')!;
  let self: Term = unusable(
    new Refusal('NOT_SET', '`this` is not set here.', 'Call super() first, outside any branch.'),
  );
  const begin = (made: Term): Term => (initialise(context, node, scope, (self = made)), made);
  const constructor = membersOf(node, false).find(
    (member) => 'kind' in member && member.kind === 'constructor',
  ) as MethodDefinition | undefined;
  if (node.superClass) {
    let calls = 0;
    scope.callSuper = (given) => {
      if (calls++ > 0)
        throw unsupported('super() on more than one path', 'Choose its arguments first, and call it once.');
      return begin(construct(prototypeOf(context, type), given, target));
    };
    if (!constructor) return scope.callSuper(args);
  } else begin(newInstance(context, target));
  const result = constructor
    ? context.closure(constructor.value, scope).call!(args, self, target)
    : UNDEFINED;
  return instanceOrResult(context, self, result);
}

export const needsNew = (): never => {
  throw new Refusal(
    'NOT_A_FUNCTION',
    'A class is not a plain function.',
    'Call it with `new`, inside one such as (x) => new Point(x).length().',
  );
};

/** A class that a kernel declares. */
export function evaluateClass(context: Context, node: Class & AnyNode, outerScope: Scope): Term {
  const { flow } = context;
  const scope = outerScope.child();
  const parent = node.superClass ? context.evaluate(node.superClass, scope) : undefined;
  const born = takeId();
  const type: Opaque = opaque('a class', {
    born,
    call: needsNew,
    construct: (args, target) => constructClass(context, node, scope, type, args, target),
    ...(parent && { prototype: () => parent }),
    ...functionFields(context, born, () => type, undefined, parent),
  });
  if (node.id) flow.state.set(scope.declare(node.id.name, true), type);
  const prototype = newObject(context, {
    ...recordFields([['constructor', type]]),
    prototype: parent && (parent === NULL ? NULL : findMember(context, parent, 'prototype')),
  });
  writeField(context, type, 'prototype', prototype);
  const [instanceScope, staticScope] = [prototype, type].map((home) =>
    Object.assign(scope.child(), { home: () => home }),
  );
  flow.state.set(staticScope.declare('this'), type);
  for (const member of membersOf(node, false)) {
    if (member.type !== 'MethodDefinition' || member.kind === 'constructor') continue;
    const key = nameOf(context, member, scope);
    const known = fieldsOf(context, prototype).entries.get(key);
    if (!isPrivate(key))
      defineField(
        context,
        prototype,
        key,
        withMethod(known, member.kind, context.closure(member.value, instanceScope)),
      );
  }
  if (node.body.body.some((member) => member.type === 'StaticBlock'))
    throw unsupported('static blocks', 'Declare the class outside the kernel.');
  for (const member of membersOf(node, true).sort((a, b) => a.type.localeCompare(b.type))) {
    const value = member.value ? context.evaluate(member.value, staticScope) : UNDEFINED;
    writeField(
      context,
      type,
      nameOf(context, member, scope),
      'kind' in member ? withMethod(undefined, member.kind, value) : value,
    );
  }
  return type;
}

/** `super.key`. */
export function superMember(context: Context, scope: Scope, key: string, self: Term): Term {
  const home = scope.home?.();
  if (!home)
    throw unsupported('`super` in a method that is taken from its object', 'Call it as object.method().');
  return findMember(context, prototypeOf(context, home), key, self) ?? UNDEFINED;
}

/** `fn.bind(self, ...first)`. */
export function boundFunction(fn: Term, self: Term, first: readonly Term[]): Opaque {
  return opaque('a function', { born: takeId(), call: (args) => callTerm(fn, [...first, ...args], self) });
}
