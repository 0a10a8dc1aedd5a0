import type {
  AnyNode,
  AssignmentExpression,
  BinaryOperator,
  CallExpression,
  Expression,
  Literal,
  LogicalOperator,
} from 'acorn';
import type { MemberExpression, ObjectExpression, SpreadElement, UnaryExpression } from 'acorn';
import { closures } from '#closures';
import type { Value } from '../../ir/ir.js';
import { arrayLiteral } from '../arrays/constructors.js';
import { foldSpreads, spreadItems } from '../arrays/plain-methods.js';
import { unknownOuter } from '../closures/advice.js';
import { OWN_METHODS } from '../outer/lists.js';
import { Refusal } from '../source/diagnostics.js';
import { isCoverageCounter } from '../source/lowered.js';
import { pathOf, staticKey } from '../source/syntax.js';
import { bigint, isBigint } from '../terms/bigints.js';
import { constant, toNumber, truthy } from '../terms/numbers.js';
import { bitwise, isNullish, negate, withoutTags } from '../terms/operators.js';
import {
  boolean,
  HOLE,
  NOTHING,
  NULL,
  tolerated,
  UNDEFINED,
  type BooleanTerm,
  type Term,
} from '../terms/term.js';
import { privateKey, text } from '../terms/text.js';
import { callArrayMethod, callTerm, isArrayTerm, isTypedArray } from './array-methods.js';
import { bind, keyOf, listedOuter, placeOf, readName, unsupported } from './bindings.js';
import { regularExpression } from './builtins.js';
import { choiceIn, choosingFunctions, forEachOption } from './choices.js';
import { construct, evaluateClass, superMember, withMethod } from './classes.js';
import { iterated } from './collections.js';
import type { Context, Scope } from './context.js';
import { evaluateGeneratedCall } from './generated-calls.js';
import { spreadEntries } from './globals.js';
import { replaceFields } from './object-writes.js';
import { dereference, fieldsOf, findMember, indexedIn, newObject, readIndex, toKey } from './objects.js';
import { applyOperator, concatenate, numberFrom, toPrimitive, truth, typeOf } from './operations.js';
import { presenceIn } from './presence.js';

export function evaluateExpression(context: Context, node: Expression, scope: Scope): Term {
  const { b, flow } = context;
  const evaluate = (part: AnyNode): Term => context.evaluate(part as Expression, scope);
  switch (node.type) {
    case 'Literal':
      if (typeof node.value === 'number') return constant(b, node.value);
      if (typeof node.value === 'boolean') return boolean(b.constant('bool', node.value));
      if (node.raw === 'null') return NULL;
      return otherLiteral(context, node);
    case 'TemplateLiteral':
      return concatenate(
        context,
        node.quasis.flatMap(({ value }, i) => [
          text(value.cooked!),
          ...node.expressions.slice(i, i + 1).map(evaluate),
        ]),
      );
    case 'ClassExpression':
      return evaluateClass(context, node, scope);
    case 'MetaProperty':
      return readName(context, `${node.meta.name}.${node.property.name}`, scope);
    case 'Identifier':
      return readName(context, node.name, scope);
    case 'ThisExpression':
      return readName(context, 'this', scope);
    case 'ArrowFunctionExpression':
    case 'FunctionExpression':
      return context.closure(node, scope);
    case 'ArrayExpression':
      return arrayLiteral(context, evaluateList(context, node.elements, scope));
    case 'ObjectExpression':
      return evaluateObject(context, node, scope);
    case 'SequenceExpression':
      return node.expressions.map(evaluate).at(-1)!;
    case 'UnaryExpression':
      return evaluateUnary(context, node, scope);
    case 'BinaryExpression': {
      // A long sum nests to the left, so that side is walked in a loop.
      const links = [node];
      for (const { left } of links) if (left.type === 'BinaryExpression') links.push(left);
      const leftmost = links.at(-1)!.left;
      return links.reduceRight(
        (left, link) =>
          context.at(link, scope, () => applyOperator(context, link.operator, left, evaluate(link.right))),
        leftmost.type === 'PrivateIdentifier' ? text(privateKey(leftmost.name)) : evaluate(leftmost),
      );
    }
    case 'LogicalExpression': {
      // (a && b) && c = a && (b && c), where it shows that `c` is never reached if `b` is null.
      const { left, operator, right } = node;
      if (left.type === 'LogicalExpression' && left.operator === operator)
        return evaluate({ ...node, left: left.left, right: { ...node, left: left.right } });
      return shortCircuit(context, operator, evaluate(left), () => evaluate(right));
    }
    case 'ConditionalExpression':
      return choosingFunctions(context, (onSide) =>
        chooseBy(
          context,
          node.test,
          scope,
          () => onSide(evaluate(node.consequent)),
          () => onSide(evaluate(node.alternate)),
        ),
      );
    case 'AssignmentExpression':
      return evaluateAssignment(context, node, scope);
    case 'UpdateExpression': {
      if (isCoverageCounter(node) && !scope.find(pathOf(node.argument)!.root)) return UNDEFINED;
      const place = placeOf(context, node.argument, scope);
      const held = place.read();
      const [before, one] = isBigint(held)
        ? [held, bigint(context, 1n)]
        : [toNumber(b, held), constant(b, 1)];
      const after = applyOperator(context, node.operator === '++' ? '+' : '-', before, one);
      place.write(after);
      return node.prefix ? after : before;
    }
    case 'ChainExpression':
      return flow.block((chainEnd) =>
        context.evaluate(node.expression, Object.assign(scope.child(), { chainEnd })),
      );
    case 'MemberExpression':
      if (node.object.type === 'Super') return readSuper(context, node, scope);
      return (
        listedOuter(node, scope) ?? readMember(context, node, evaluateOwner(context, node, scope), scope)
      );
    case 'NewExpression':
      return construct(evaluate(node.callee), evaluateList(context, node.arguments, scope));
    case 'CallExpression':
      return listedOuter(node, scope) ?? evaluateCall(context, node, scope);
    default:
      throw unsupported(
        node.type.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase() + 's',
        'Compute it outside, and pass it as an operand.',
      );
  }
}

function otherLiteral(context: Context, { value }: Literal): Term {
  const { site } = context;
  const isBig = typeof value === 'bigint';
  const term = isBig
    ? bigint(context, value)
    : value instanceof RegExp
      ? regularExpression(context, value)
      : text(String(value));
  const misuse = (): Refusal =>
    isBig
      ? new Refusal(
          'UNSUPPORTED',
          'JavaScript cannot mix bigints and other types.',
          'Convert one side with BigInt() or Number().',
          site,
        )
      : new Refusal(
          'UNSUPPORTED',
          'Kernels compare constant strings, but cannot compute with strings or return them.',
          'Use numbers or booleans to stand for the cases.',
          site,
        );
  return Object.assign(term, { misuse });
}

/** Evaluates `node` for its truth alone, which spares `a && b` from carrying either value. */
export function condition(context: Context, node: Expression, scope: Scope): Value {
  const { b } = context;
  return context.at(node, scope, () => {
    if (node.type !== 'LogicalExpression' || node.operator === '??')
      return context.flow.decide(
        truthy(
          b,
          context.isSettling ? context.evaluate(node, scope) : evaluateExpression(context, node, scope),
        ),
      );
    const test = (part: Expression): Term => boolean(condition(context, part, scope));
    return (shortCircuit(context, node.operator, test(node.left), () => test(node.right)) as BooleanTerm)
      .value;
  });
}

/** Branches on `test`. Where it shows a variable not to be undefined or null, that side knows so. */
export function chooseBy(
  context: Context,
  test: Expression,
  scope: Scope,
  ifTrue: () => Term,
  ifFalse: () => Term,
): Term {
  const { flow } = context;
  const holds = condition(context, test, scope);
  const presence = scope.find('undefined') ? undefined : presenceIn(test);
  const variable = presence && scope.find(presence.name);
  const term = variable && flow.state.get(variable);
  if (term?.kind !== 'mixed') return flow.choose(holds, ifTrue, ifFalse);
  const [present, absent] = presence!.holds ? [ifTrue, ifFalse] : [ifFalse, ifTrue];
  if ((term.possibleTags & ~presence!.excluded) === 0) return absent();
  const narrowed = (): Term => (flow.state.set(variable!, withoutTags(term, presence!.excluded)), present());
  return presence!.holds ? flow.choose(holds, narrowed, absent) : flow.choose(holds, absent, narrowed);
}

/** Leaves an optional chain where `term` is undefined or null. */
function optional({ b, flow }: Context, node: AnyNode, term: Term, scope: Scope): Term {
  if (!('optional' in node && node.optional)) return term;
  flow.branch(isNullish(b, term), () => flow.jump(scope.chainEnd!));
  return withoutTags(term, NOTHING);
}

function shortCircuit({ b, flow }: Context, operator: LogicalOperator, left: Term, right: () => Term): Term {
  const present = (): Term => withoutTags(left, NOTHING);
  if (operator === '??') return flow.choose(isNullish(b, left), right, present);
  const known = (value: boolean, otherwise: Term): Term =>
    left.kind === 'boolean' ? boolean(b.constant('bool', value)) : otherwise;
  if (operator === '&&') return flow.choose(truthy(b, left), right, () => known(false, left));
  return flow.choose(truthy(b, left), () => known(true, present()), right);
}

function evaluateUnary(context: Context, { operator, argument }: UnaryExpression, scope: Scope): Term {
  const { b } = context;
  if (operator === '!') return boolean(b.not(condition(context, argument, scope)));
  if (operator === 'typeof') return evaluateTypeof(context, argument, scope);
  if (operator === 'delete') return evaluateDelete(context, argument, scope);
  const term = context.evaluate(argument, scope);
  if (operator === 'void') return UNDEFINED;
  if (isBigint(term) && operator !== '+')
    return applyOperator(context, '-', bigint(context, operator === '-' ? 0n : -1n), term);
  const number =
    operator === '-' ? toNumber(b, toPrimitive(context, term)) : numberFrom(context, tolerated(term));
  return operator === '-'
    ? negate(b, number)
    : operator === '~'
      ? bitwise(b, 'xor', number, constant(b, -1))
      : number;
}

/** Libraries ask for the type of a name to see whether it exists. */
function evaluateTypeof(context: Context, argument: Expression, scope: Scope): Term {
  const name = argument.type === 'Identifier' ? argument.name : undefined;
  const isUnknown = name !== undefined && !(scope.find(name) ?? scope.outer(name) ?? context.builtin([name]));
  // Where closures cannot be read, the name may well be an outer one.
  if (isUnknown && (name in globalThis || !closures.obstacle()))
    return text(typeof globalThis[name as never]);
  return typeOf(context, context.evaluate(argument, scope));
}

function evaluateDelete(context: Context, argument: Expression, scope: Scope): Term {
  const object = argument.type === 'MemberExpression' ? evaluateOwner(context, argument, scope) : undefined;
  const key =
    argument.type === 'MemberExpression' && keyOf(context, argument.property, argument.computed, scope);
  const fields = object?.kind === 'object' && !object.home ? fieldsOf(context, object) : undefined;
  if (!fields || fields.isArray || typeof key !== 'string')
    throw unsupported('`delete` here', 'Build a new object without the field.');
  replaceFields(context, object!, {
    ...fields,
    entries: new Map([...fields.entries].filter(([name]) => name !== key)),
  });
  return truth(context, true);
}

function readSuper(context: Context, { property, computed }: MemberExpression, scope: Scope): Term {
  return superMember(
    context,
    scope,
    keyOf(context, property, computed, scope) as string,
    readName(context, 'this', scope),
  );
}

function evaluateAssignment(
  context: Context,
  { operator, left, right }: AssignmentExpression,
  scope: Scope,
): Term {
  const evaluateRight = (): Term => context.evaluate(right, scope);
  if (left.type === 'ArrayPattern' || left.type === 'ObjectPattern') {
    const term = evaluateRight();
    bind(context, left, term, scope, false);
    return term;
  }
  const place = context.at(left, scope, () => placeOf(context, left, scope));
  const write = (term: Term): Term => (place.write(term), term);
  const inner = operator.slice(0, -1);
  if (inner === '') return write(evaluateRight());
  if (inner === '&&' || inner === '||' || inner === '??')
    return shortCircuit(context, inner, place.read(), () => write(evaluateRight()));
  return write(applyOperator(context, inner as BinaryOperator, place.read(), evaluateRight()));
}

function evaluateList(
  context: Context,
  nodes: readonly (Expression | SpreadElement | null)[],
  scope: Scope,
): Term[] {
  return nodes.flatMap((node) => {
    if (node?.type === 'SpreadElement')
      return context.at(node, scope, () =>
        spreadItems(context, iterated(context, context.evaluate(node.argument, scope))),
      );
    return [node ? context.evaluate(node, scope) : HOLE];
  });
}

function evaluateObject(context: Context, { properties }: ObjectExpression, scope: Scope): Term {
  const entries = new Map<string, Term>();
  let prototype: Term | undefined;
  for (const property of properties) {
    context.at(property, scope, () => {
      if (property.type === 'SpreadElement') {
        for (const [key, term] of spreadEntries(context, context.evaluate(property.argument, scope)))
          entries.set(key, term);
        return;
      }
      const key = keyOf(context, property.key, property.computed, scope);
      if (typeof key !== 'string')
        throw unsupported('names of fields that depend on the data', 'Use an array.');
      const term = context.evaluate(property.value, scope);
      if (key === '__proto__') prototype = term;
      else entries.set(key, withMethod(entries.get(key), property.kind, term));
    });
  }
  return newObject(context, { kind: 'fields', isArray: false, entries, prototype });
}

/** The object of a member expression. If it is an import that a bundler renamed, the error names the user's part. */
function evaluateOwner(context: Context, node: MemberExpression, scope: Scope): Term {
  const { object } = node;
  const isModule = object.type === 'Identifier' && /^__vite_ssr_import|__WEBPACK_IMPORTED/.test(object.name);
  if (isModule && !scope.outer(object.name))
    throw unknownOuter(staticKey(node.property, node.computed) ?? object.name, scope.outer.isText);
  return dereference(context, optional(context, node, context.evaluate(object as Expression, scope), scope));
}

function readMember(context: Context, node: MemberExpression, object: Term, scope: Scope): Term {
  const { property, computed } = node;
  if (!computed || staticKey(property, true) !== undefined)
    return readIndex(context, object, keyOf(context, property, computed, scope));
  const key = context.evaluate(property as Expression, scope);
  const choice = choiceIn(key);
  // A test before this may have ruled out the options that the object lacks.
  const readIfThere = (option: Term): Term =>
    findMember(context, object, toKey(option) as string) ?? UNDEFINED;
  return choice ? forEachOption(context, choice, readIfThere) : readIndex(context, object, toKey(key));
}

function evaluateCall(context: Context, node: CallExpression, scope: Scope): Term {
  const { callee } = node;
  const generated = evaluateGeneratedCall(context, node, scope);
  if (generated) return generated;
  const evaluateArguments = (): Term[] =>
    foldSpreads(context, pathOf(callee)?.text, evaluateList(context, node.arguments, scope));
  if (callee.type === 'Super') {
    const made = scope.callSuper!(evaluateArguments());
    context.flow.state.set(scope.find('this')!, made);
    return made;
  }
  if (callee.type === 'MemberExpression' && callee.object.type === 'Super')
    return callTerm(readSuper(context, callee, scope), evaluateArguments(), readName(context, 'this', scope));
  if (callee.type !== 'MemberExpression' || listedOuter(callee, scope)) {
    return callTerm(optional(context, node, context.evaluate(callee, scope), scope), evaluateArguments());
  }
  const self = context.at(callee, scope, () => evaluateOwner(context, callee, scope));
  const name = staticKey(callee.property, callee.computed);
  const isOwn = self.kind === 'opaque' && self.host && OWN_METHODS.includes(name!);
  const isArrayMethod =
    name !== undefined && Object.hasOwn(Array.prototype, name) && name !== 'constructor' && !isOwn;
  if (isArrayMethod && !indexedIn(context, self) && (isArrayTerm(context, self) || isTypedArray(self))) {
    const result = callArrayMethod(context, self, name, evaluateArguments());
    if (result) return result;
    throw unsupported(`the array method \`${name}\``, 'Write a loop.');
  }
  return callTerm(
    optional(
      context,
      node,
      context.at(callee, scope, () => readMember(context, callee, self, scope)),
      scope,
    ),
    evaluateArguments(),
    self,
  );
}
