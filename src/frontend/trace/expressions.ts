import type {
  AnyNode,
  AssignmentExpression,
  BinaryOperator,
  CallExpression,
  Expression,
  LogicalOperator,
} from 'acorn';
import type {
  MemberExpression,
  NewExpression,
  ObjectExpression,
  SpreadElement,
  UnaryExpression,
} from 'acorn';
import type { Value } from '../../ir/ir.js';
import { arrayLiteral } from '../arrays/constructors.js';
import { foldSpreads, spreadItems } from '../arrays/methods.js';
import { unknownOuter } from '../closures/advice.js';
import type { Refusal } from '../source/diagnostics.js';
import { isCoverageCounter } from '../source/lowered.js';
import { pathOf, staticKey } from '../source/syntax.js';
import { constant, toNumber, truthy } from '../terms/numbers.js';
import { arithmetic, binary, bitwise, isNullish, negate } from '../terms/operators.js';
import {
  boolean,
  HOLE,
  NOTHING,
  NULL,
  recordFields,
  UNDEFINED,
  type BooleanTerm,
  type Term,
} from '../terms/term.js';
import { callArrayMethod, callTerm, isArrayTerm, isTypedArray } from './array-methods.js';
import { bind, keyOf, listedOuter, placeOf, readName, unsupported, withoutTags } from './bindings.js';
import type { Context, Scope } from './context.js';
import { choosingFunctions } from './function-choice.js';
import { evaluateGeneratedCall } from './generated-calls.js';
import { spreadEntries } from './globals.js';
import { dereference, indexedIn, itemsOf, newArray, newObject, readIndex } from './objects.js';
import { presenceIn } from './presence.js';

const noStrings = (): Refusal => unsupported('strings', 'Use numbers or booleans to stand for the cases.');

export function evaluateExpression(context: Context, node: Expression, scope: Scope): Term {
  const { b, flow } = context;
  const evaluate = (part: AnyNode): Term => context.evaluate(part as Expression, scope);
  switch (node.type) {
    case 'Literal':
      if (typeof node.value === 'number') return constant(b, node.value);
      if (typeof node.value === 'boolean') return boolean(b.constant('bool', node.value));
      if (node.raw === 'null') return NULL;
      throw node.bigint ? unsupported('bigints', 'Use a number.') : noStrings();
    case 'TemplateLiteral':
    case 'TaggedTemplateExpression':
      throw noStrings();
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
      return links.reduceRight(
        (left, link) =>
          context.at(link, scope, () => binary(b, context.math, link.operator, left, evaluate(link.right))),
        evaluate(links.at(-1)!.left),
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
      const before = toNumber(b, place.read());
      const after = arithmetic(b, node.operator === '++' ? 'add' : 'sub', before, constant(b, 1));
      place.write(after);
      return node.prefix ? after : before;
    }
    case 'ChainExpression':
      return flow.block((chainEnd) =>
        context.evaluate(node.expression, Object.assign(scope.child(), { chainEnd })),
      );
    case 'MemberExpression':
      return (
        listedOuter(node, scope) ?? readMember(context, node, evaluateOwner(context, node, scope), scope)
      );
    case 'NewExpression':
      if (/^(\w+\d\w*)?Array$/.test(pathOf(node.callee)?.text ?? ''))
        return evaluateCall(context, node, scope);
      throw unsupported('`new`', 'Write an object or array literal.');
    case 'CallExpression':
      return listedOuter(node, scope) ?? evaluateCall(context, node, scope);
    default:
      throw unsupported(
        node.type.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase() + 's',
        'Compute it outside, and pass it as an operand.',
      );
  }
}

/** Evaluates `node` for its truth alone, which spares `a && b` from carrying either value. */
export function condition(context: Context, node: Expression, scope: Scope): Value {
  const { b } = context;
  return context.at(node, scope, () => {
    if (node.type !== 'LogicalExpression' || node.operator === '??')
      return truthy(b, evaluateExpression(context, node, scope));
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
  if (operator === 'typeof') throw noStrings();
  if (operator === 'delete') throw unsupported('`delete`', 'Build a new object without the field.');
  const term = context.evaluate(argument, scope);
  if (operator === 'void') return UNDEFINED;
  const number = toNumber(b, term);
  return operator === '-'
    ? negate(b, number)
    : operator === '~'
      ? bitwise(b, 'xor', number, constant(b, -1))
      : number;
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
  return write(binary(context.b, context.math, inner as BinaryOperator, place.read(), evaluateRight()));
}

function evaluateList(
  context: Context,
  nodes: readonly (Expression | SpreadElement | null)[],
  scope: Scope,
): Term[] {
  return nodes.flatMap((node) => {
    if (node?.type === 'SpreadElement')
      return context.at(node, scope, () => spreadItems(context, context.evaluate(node.argument, scope)));
    return [node ? context.evaluate(node, scope) : HOLE];
  });
}

function evaluateObject(context: Context, { properties }: ObjectExpression, scope: Scope): Term {
  const entries = properties.flatMap((property) =>
    context.at(property, scope, (): [string, Term][] => {
      if (property.type === 'SpreadElement')
        return [...spreadEntries(context, context.evaluate(property.argument, scope))];
      const key = keyOf(context, property.key, property.computed, scope);
      if (property.kind !== 'init' || typeof key !== 'string' || key === '__proto__') {
        throw unsupported(
          'getters, setters, prototypes or computed field names',
          'Write each field as name: value.',
        );
      }
      return [[key, context.evaluate(property.value, scope)]];
    }),
  );
  return newObject(context, recordFields(entries));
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
  return readIndex(context, object, keyOf(context, node.property, node.computed, scope));
}

function evaluateCall(context: Context, node: CallExpression | NewExpression, scope: Scope): Term {
  const { callee } = node;
  const generated = evaluateGeneratedCall(context, node, scope);
  if (generated) return generated;
  const evaluateArguments = (): Term[] =>
    foldSpreads(context, pathOf(callee)?.text, evaluateList(context, node.arguments, scope));
  if (callee.type !== 'MemberExpression' || listedOuter(callee, scope)) {
    return callTerm(
      optional(context, node, context.evaluate(callee as Expression, scope), scope),
      evaluateArguments(),
    );
  }
  const self = context.at(callee, scope, () => evaluateOwner(context, callee, scope));
  const name = staticKey(callee.property, callee.computed);
  if (self.kind === 'opaque' && self.call && (name === 'call' || name === 'apply')) {
    const [first, ...rest] = evaluateArguments();
    return self.call(
      name === 'call' ? rest : itemsOf(context, rest[0] ?? newArray(context, [])),
      first ?? UNDEFINED,
    );
  }
  if (name !== undefined && !indexedIn(context, self) && (isArrayTerm(context, self) || isTypedArray(self))) {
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
