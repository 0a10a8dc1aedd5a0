import type {
  AnyNode,
  DoWhileStatement,
  Expression,
  ForInStatement,
  ForOfStatement,
  ForStatement,
  IfStatement,
  Statement,
  SwitchStatement,
  WhileStatement,
} from 'acorn';
import { takeId } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between } from '../../ir/range.js';
import { LIMITS, Refusal, type Site } from '../source/diagnostics.js';
import { isLoweredForOf, isLoweredReturn } from '../source/lowered.js';
import { namesIn } from '../source/syntax.js';
import type { Form } from '../terms/forms.js';
import { constant, integer, truthy } from '../terms/numbers.js';
import { arithmetic } from '../terms/operators.js';
import {
  HOLE,
  Precision,
  Tag,
  tolerated,
  UNDEFINED,
  type Fields,
  type NumberTerm,
  type Slot,
  type Term,
} from '../terms/term.js';
import { text } from '../terms/text.js';
import { bind, unsupported } from './bindings.js';
import { enumerableKeys } from './builtins.js';
import { evaluateClass } from './classes.js';
import { iterated } from './collections.js';
import type { Context, Scope, Targets } from './context.js';
import { narrowCounters } from './counters.js';
import { executeThrow, executeTry } from './exceptions.js';
import { chooseBy, condition } from './expressions.js';
import type { Label } from './flow.js';
import { indexedIn, itemsOf, newArray } from './objects.js';
import { areEqual } from './operations.js';

type CountedLoop = ForStatement | WhileStatement | DoWhileStatement;
type AnyLoop = CountedLoop | ForOfStatement | ForInStatement;

/** A loop whose rounds are known when it is compiled is unrolled, within these limits. */
const UNROLL = { rounds: 64, work: 3000 };

/** `labels` are the names that stand before the statement. */
export function executeStatement(
  context: Context,
  node: Statement,
  scope: Scope,
  targets: Targets,
  labels: readonly string[] = [],
): void {
  const { flow } = context;
  const run = (statement?: Statement | null): Term => (
    statement && context.execute(statement, scope, targets),
    UNDEFINED
  );
  switch (node.type) {
    case 'EmptyStatement':
    case 'DebuggerStatement':
    case 'FunctionDeclaration':
      return;
    case 'ExpressionStatement':
      if (node.directive === undefined) context.evaluate(node.expression, scope);
      return;
    case 'BlockStatement':
      return executeBody(context, node.body, scope.child(), targets);
    case 'VariableDeclaration':
      for (const { id, init } of node.declarations) {
        if (init || node.kind !== 'var')
          bind(context, id, init ? context.evaluate(init, scope) : UNDEFINED, scope, true);
      }
      return;
    case 'IfStatement':
      if (skipsLoweredReturn(context, node, scope)) return;
      chooseBy(
        context,
        node.test,
        scope,
        () => run(node.consequent),
        () => run(node.alternate),
      );
      return;
    case 'ReturnStatement':
      context.endsWithoutValue ||= !node.argument && context.callStack.length === 1;
      return flow.jump(targets.returns, node.argument ? context.evaluate(node.argument, scope) : UNDEFINED);
    case 'BreakStatement':
      return flow.jump(targets.breaks.get(node.label?.name ?? '')!);
    case 'ContinueStatement':
      return flow.jump(targets.continues.get(node.label?.name ?? '')!);
    case 'LabeledStatement': {
      const body = (inner: Targets): void =>
        context.at(node.body, scope, () =>
          executeStatement(context, node.body, scope, inner, [...labels, node.label.name]),
        );
      return node.body.type === 'ForStatement'
        ? body(targets)
        : breakable(context, targets, node.label.name, body);
    }
    case 'SwitchStatement':
      return breakable(context, targets, '', (inner) => executeSwitch(context, node, scope, inner));
    case 'ForStatement':
    case 'WhileStatement':
    case 'DoWhileStatement': {
      // Before the block, so that a function that a minifier has moved into `for (var …` is the same on every way out.
      const own = scope.child();
      if (node.type === 'ForStatement') initialise(context, node, own, targets);
      return breakable(context, targets, '', (inner) => {
        const breaks = new Map([
          ...inner.breaks,
          ...labels.map((name) => [name, inner.breaks.get('')!] as const),
        ]);
        executeLoop(context, node, own, { ...inner, breaks }, labels);
      });
    }
    case 'ForInStatement':
    case 'ForOfStatement':
      return breakable(context, targets, '', (inner) => executeForOf(context, node, scope, inner, labels));
    case 'ThrowStatement':
      return executeThrow(context, node, scope);
    case 'TryStatement':
      return isLoweredForOf(node) ? void run(node.block) : executeTry(context, node, scope, targets);
    case 'ClassDeclaration':
      return bind(context, node.id, evaluateClass(context, node, scope), scope, true);
    default:
      throw unsupported('this statement', 'Use plain functions, objects and arrays.');
  }
}

/** Where the `return` in a loop's body can never run, only the codes for `break` and `continue` reach Babel's test for it. */
function skipsLoweredReturn(context: Context, node: IfStatement, scope: Scope): boolean {
  const outcome = isLoweredReturn(node) ? context.evaluate(node.test, scope) : undefined;
  if (outcome?.kind !== 'number' && (outcome?.kind !== 'mixed' || outcome.object)) return false;
  const { b, faults, site } = context;
  const why = new Refusal(
    'NOT_AN_OBJECT',
    'For some element, there is no object here.',
    'Test for it first.',
  );
  b.check(
    truthy(b, outcome),
    faults.add(() => why.at(site)),
  );
  return true;
}

export function executeBody(
  context: Context,
  statements: readonly Statement[],
  scope: Scope,
  targets: Targets,
): void {
  declare(context, statements, scope);
  for (const statement of statements) context.execute(statement, scope, targets);
}

/** Declares a block's own names before any of it runs, as JavaScript does. */
function declare(context: Context, statements: readonly (AnyNode | null | undefined)[], scope: Scope): void {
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

function breakable(
  { flow }: Context,
  targets: Targets,
  name: string,
  body: (targets: Targets) => void,
): void {
  flow.block((label) => (body({ ...targets, breaks: new Map(targets.breaks).set(name, label) }), UNDEFINED));
}

function executeRound(
  context: Context,
  body: Statement,
  scope: Scope,
  targets: Targets,
  labels: readonly string[],
): void {
  context.loopDepth++;
  try {
    context.flow.block((label) => {
      const continues = new Map([
        ...targets.continues,
        ...['', ...labels].map((name) => [name, label] as const),
      ]);
      context.execute(body, scope, { ...targets, continues });
      return UNDEFINED;
    });
  } finally {
    context.loopDepth--;
  }
}

const countOf = (held?: Term | Fields): number =>
  held?.kind === 'fields' ? [...held.entries.values()].filter((item) => item !== HOLE).length : 0;

function initialise(context: Context, { init }: ForStatement, scope: Scope, targets: Targets): void {
  declare(context, [init], scope);
  if (init?.type === 'VariableDeclaration') context.execute(init, scope, targets);
  else if (init) context.evaluate(init, scope);
}

function executeLoop(
  context: Context,
  node: CountedLoop,
  outerScope: Scope,
  targets: Targets,
  labels: readonly string[],
): void {
  const { b, flow } = context;
  const { init, update } = node as Partial<ForStatement>;

  const testsFirst = node.type !== 'DoWhileStatement';
  const test = (scope: Scope): Value =>
    node.test ? condition(context, node.test, scope) : b.constant('bool', true);
  const round = (scope: Scope, next: () => Scope): Scope => {
    executeRound(context, node.body, scope, targets, labels);
    const following = next();
    if (update) context.evaluate(update, following);
    return following;
  };

  // Each round of `for (let ...)` has variables of its own, which matters to functions that outlive the round.
  const perRound =
    init?.type === 'VariableDeclaration' && init.kind === 'let'
      ? init.declarations.flatMap(({ id }) => namesIn(id))
      : [];
  const copyOf = (scope: Scope): Scope => {
    const copy = outerScope.child();
    for (const name of perRound) flow.state.set(copy.declare(name), flow.state.get(scope.find(name)!)!);
    return copy;
  };
  const unroll = (): boolean => {
    const most = context.inLoopKernel && isPlainlyLong(node) ? 1 : UNROLL.rounds;
    const startWork = context.work;
    const before = new Map(flow.state);
    // A loop that adds to an array has to unroll, since an array's length is fixed at run time.
    const hasGrown = ([slot, held]: [Slot, Term | Fields]): boolean =>
      countOf(flow.state.get(slot)) > countOf(held);
    for (let rounds = 0, scope = outerScope; ; rounds++) {
      const holds = testsFirst || rounds > 0 ? test(scope).constant : true;
      if (holds === false) return true;
      const isLong = rounds >= most || context.work - startWork > UNROLL.work;
      if (!holds || (isLong && (rounds > LIMITS.arrayLength || ![...before].some(hasGrown)))) return false;
      scope = round(scope, () => copyOf(scope));
    }
  };
  if (node.test && flow.attempt(unroll)) return void context.unrolledLoops.add(labelOf(context.site, node));

  const since = takeId();
  const leaveUnless = (holds: Value): void => {
    flow.branch(b.not(holds), () => flow.jump(targets.breaks.get('')!));
    narrowCounters(flow.state, holds, since);
  };
  // In `j >= 0 && a[j] > v`, the first test bounds the counter for the second.
  const parts = context.inLoopKernel && node.test ? conjuncts(node.test) : undefined;
  const leaveUnlessTestHolds = (): void =>
    parts
      ? parts.forEach((part) => leaveUnless(condition(context, part, outerScope)))
      : leaveUnless(test(outerScope));
  if (context.inLoopKernel && update?.type === 'UpdateExpression' && update.argument.type === 'Identifier')
    expectCounter(context, node, update.argument.name, update.operator === '--');
  repeat(context, node, outerScope, () => {
    if (testsFirst) leaveUnlessTestHolds();
    round(outerScope, () => outerScope);
    if (!testsFirst) leaveUnlessTestHolds();
  });
}

/** As `for (let i = 0; i < 256; i++)` is. Unrolling it would only be given up, after much work. */
function isPlainlyLong(node: CountedLoop): boolean {
  const { init, test, update } = node as Partial<ForStatement>;
  const from = init?.type === 'VariableDeclaration' ? init.declarations[0].init : undefined;
  const to = test?.type === 'BinaryExpression' && test.operator === '<' ? test.right : undefined;
  return (
    update?.type === 'UpdateExpression' &&
    from?.type === 'Literal' &&
    to?.type === 'Literal' &&
    Number(to.value) - Number(from.value) > UNROLL.rounds
  );
}

const conjuncts = (test: Expression): Expression[] =>
  test.type === 'LogicalExpression' && test.operator === '&&'
    ? [test.left, test.right].flatMap(conjuncts)
    : [test];

/** Saves the pass that would only find that the counter moves. */
function expectCounter({ settledLoops }: Context, node: Statement, name: string, falls: boolean): void {
  const form: Form = {
    kind: 'primitive',
    tags: Tag.number,
    precision: Precision.adaptive,
    range: between(falls ? -1 : 0, 1),
  };
  if (!settledLoops.has(node)) settledLoops.set(node, new Map([[name, form]]));
}

const MAX_LABEL_LENGTH = 60;

/** A loop's line in its function, and the start of its text. */
function labelOf({ text, start, end }: Site, node: AnyLoop): string {
  // A method's loops have the site of its call, which is all shown.
  const isOwn = end - start === node.end - node.start && node.type !== 'DoWhileStatement';
  const headEnd = isOwn ? start + node.body.start - node.start : end;
  const [head] = text.slice(start, Math.min(headEnd, start + MAX_LABEL_LENGTH)).split(/[\r\n]/);
  return `Line ${text.slice(0, start).split('\n').length}, \`${head.trim()}\``;
}

function repeat(context: Context, node: AnyLoop, scope: Scope, body: () => void): never {
  const { flow, inLoopKernel, settledLoops, site } = context;
  const options = {
    label: labelOf(site, node),
    isVisible: (slot: Slot) => scope.find(slot.name ?? '') === slot,
  };
  if (!inLoopKernel) return flow.loop(body, options);
  if (!settledLoops.has(node)) settledLoops.set(node, new Map());
  return flow.loop(body, { ...options, widen: 'in steps', settled: settledLoops.get(node) });
}

function executeForOf(
  context: Context,
  node: ForOfStatement | ForInStatement,
  outerScope: Scope,
  targets: Targets,
  labels: readonly string[],
): void {
  const { left } = node;
  const subject = context.evaluate(node.right, outerScope);
  const array =
    node.type === 'ForInStatement'
      ? newArray(context, enumerableKeys(context, subject).map(text))
      : iterated(context, subject);
  const round = (item: Term): void => {
    const scope = outerScope.child();
    const declaring = left.type === 'VariableDeclaration';
    declare(context, [left], scope);
    bind(context, declaring ? left.declarations[0].id : left, item, scope, declaring);
    executeRound(context, node.body, scope, targets, labels);
  };
  const indexed = indexedIn(context, array);
  if (!indexed) {
    for (let i = 0; i < itemsOf(context, array).length; i++) round(itemsOf(context, array)[i]);
    return;
  }
  const { b, flow } = context;
  const counter: Slot = { born: takeId() };
  // In the state, a row is known to have been swapped away by an earlier round.
  const held: Slot = { born: takeId() };
  flow.state.set(counter, constant(b, 0)).set(held, array);
  repeat(context, node, outerScope, () => {
    const { value } = flow.state.get(counter) as NumberTerm;
    const current = flow.state.get(held)!;
    if (current.kind === 'unusable') throw current.why;
    const length = indexed.length();
    flow.branch(b.not(b.lt(value, length.value)), () => flow.jump(targets.breaks.get('')!));
    const index = integer(b, value, between(0, Math.max(0, length.range!.high - 1)), Precision.adaptive);
    flow.state.set(counter, arithmetic(b, 'add', index, constant(b, 1)));
    round(indexed.read(index));
  });
}

/** Each case's statements follow a block that the dispatch leaves, so that one case falls through into the next. */
function executeSwitch(
  context: Context,
  { discriminant, cases }: SwitchStatement,
  outerScope: Scope,
  targets: Targets,
): void {
  const { flow } = context;
  const subject = context.evaluate(discriminant, outerScope);
  const scope = outerScope.child();
  declare(
    context,
    cases.flatMap((clause) => clause.consequent),
    scope,
  );
  const starts: Label[] = [];
  const dispatch = (): never => {
    cases.forEach(({ test }, i) => {
      if (test)
        flow.branch(areEqual(context, tolerated(subject), context.evaluate(test, scope), true), () =>
          flow.jump(starts[i]),
        );
    });
    return flow.jump(starts[cases.findIndex(({ test }) => !test)] ?? targets.breaks.get(''));
  };
  const executeThrough = (last: number): Term => {
    if (last < 0) return dispatch();
    context.at(cases[last], scope, () =>
      flow.block((label) => ((starts[last] = label), executeThrough(last - 1))),
    );
    for (const statement of cases[last].consequent) context.execute(statement, scope, targets);
    return UNDEFINED;
  };
  executeThrough(cases.length - 1);
}
