/** Loops in a kernel: unrolled where their rounds are few and known, and else repeated at run time. */
import type {
  DoWhileStatement,
  Expression,
  ForInStatement,
  ForOfStatement,
  ForStatement,
  Statement,
  WhileStatement,
} from 'acorn';
import { takeId } from '../../ir/builder.js';
import type { Value } from '../../ir/ir.js';
import { between } from '../../ir/range.js';
import { LIMITS, type Site } from '../source/diagnostics.js';
import { namesIn } from '../source/syntax.js';
import { testedDivisors } from '../terms/division.js';
import type { Form } from '../terms/forms.js';
import { constant, integer } from '../terms/numbers.js';
import { arithmetic } from '../terms/operators.js';
import {
  HOLE,
  Precision,
  Tag,
  UNDEFINED,
  type Fields,
  type NumberTerm,
  type Slot,
  type Term,
} from '../terms/term.js';
import { text } from '../terms/text.js';
import { bind, declare } from './bindings.js';
import { enumerableKeys } from './builtins.js';
import { iterated } from './collections.js';
import type { Context, Scope, Targets } from './context.js';
import { boundByStart, narrowCounters, nonZeroBy } from './counters.js';
import { condition } from './expressions.js';
import { indexedIn, itemsOf, newArray } from './objects.js';

type CountedLoop = ForStatement | WhileStatement | DoWhileStatement;

type AnyLoop = CountedLoop | ForOfStatement | ForInStatement;

/** A loop whose rounds are known when it is compiled is unrolled, within these limits. */
const UNROLL = { rounds: 64, work: 3000 };

/**
 * At these depths a loop is traced so often that each pass starts from what the last one found.
 * A far deeper nest could never end, and is left to meet the limit on work.
 */
const DEEP = { from: 2, to: 16 };

interface Lesson {
  /** Whether it was too long to unroll. */
  isLong?: boolean;
  readonly settled: Map<string, Form>;
}

const lessons = new WeakMap<object, Map<AnyLoop, Lesson>>();

/** What the passes over a deep loop have found, within this one call of its function. */
function lessonOn({ loopDepth, callStack }: Context, node: AnyLoop): Lesson | undefined {
  const call = callStack.at(-1);
  if (loopDepth < DEEP.from || loopDepth >= DEEP.to || !call) return undefined;
  const known = lessons.get(call) ?? lessons.set(call, new Map()).get(call)!;
  return known.get(node) ?? known.set(node, { settled: new Map() }).get(node);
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

export function initialise(context: Context, { init }: ForStatement, scope: Scope, targets: Targets): void {
  declare(context, [init], scope);
  if (init?.type === 'VariableDeclaration') context.execute(init, scope, targets);
  else if (init) context.evaluate(init, scope);
}

export function executeLoop(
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
  const lesson = lessonOn(context, node);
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
      if (!holds) return false;
      if (isLong && (rounds > LIMITS.arrayLength || ![...before].some(hasGrown))) {
        if (lesson) lesson.isLong = true;
        return false;
      }
      scope = round(scope, () => copyOf(scope));
    }
  };
  if (node.test && !lesson?.isLong && flow.attempt(unroll))
    return void context.unrolledLoops.add(labelOf(context.site, node));

  const since = takeId();
  const divisors: Value[] = [];
  const leaveUnless = (holds: Value): void => {
    flow.branch(b.not(holds), () => flow.jump(targets.breaks.get('')!));
    narrowCounters(flow.state, holds, since);
    const divisor = nonZeroBy(holds);
    if (!divisor || testedDivisors.has(divisor)) return;
    testedDivisors.add(divisor);
    divisors.push(divisor);
  };
  // In `j >= 0 && a[j] > v`, the first test bounds the counter for the second.
  const parts = context.inLoopKernel && node.test ? conjuncts(node.test) : undefined;
  const leaveUnlessTestHolds = (): void =>
    parts
      ? parts.forEach((part) => leaveUnless(condition(context, part, outerScope)))
      : leaveUnless(test(outerScope));
  if (context.inLoopKernel && update?.type === 'UpdateExpression' && update.argument.type === 'Identifier')
    expectCounter(context, node, update.argument.name, update.operator === '--');
  const bound = context.reads.pinsNumbers
    ? boundByStart(node as ForStatement, outerScope, flow.state)
    : undefined;
  repeat(context, node, outerScope, () => {
    bound?.(flow.state);
    try {
      if (testsFirst) leaveUnlessTestHolds();
      round(outerScope, () => outerScope);
      if (!testsFirst) leaveUnlessTestHolds();
    } finally {
      for (const divisor of divisors.splice(0)) testedDivisors.delete(divisor);
    }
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
  if (!inLoopKernel) return flow.loop(body, { ...options, settled: lessonOn(context, node)?.settled });
  if (!settledLoops.has(node)) settledLoops.set(node, new Map());
  return flow.loop(body, { ...options, widen: 'in steps', settled: settledLoops.get(node) });
}

export function executeForOf(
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
