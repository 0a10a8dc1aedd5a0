import type { IfStatement, Statement, SwitchStatement } from 'acorn';
import { Refusal } from '../source/diagnostics.js';
import { isLoweredForOf, isLoweredReturn } from '../source/lowered.js';
import { truthy } from '../terms/numbers.js';
import { tolerated, UNDEFINED, type Term } from '../terms/term.js';
import { bind, declare, unsupported } from './bindings.js';
import { evaluateClass } from './classes.js';
import type { Context, Scope, Targets } from './context.js';
import { executeThrow, executeTry } from './exceptions.js';
import { chooseBy } from './expressions.js';
import type { Label } from './flow.js';
import { executeForOf, executeLoop, initialise } from './loops.js';
import { areEqual } from './operations.js';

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

function breakable(
  { flow }: Context,
  targets: Targets,
  name: string,
  body: (targets: Targets) => void,
): void {
  flow.block((label) => (body({ ...targets, breaks: new Map(targets.breaks).set(name, label) }), UNDEFINED));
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
