/** Calls are inlined: a function's body is traced afresh with the terms of each call. */
import { takeId } from '../../ir/builder.js';
import { Refusal } from '../source/diagnostics.js';
import type { FunctionNode } from '../source/parse.js';
import { namesIn, varNames } from '../source/syntax.js';
import { UNDEFINED, type Opaque, type Term } from '../terms/term.js';
import { bind, unsupported } from './bindings.js';
import { functionFields, instanceOrResult, newInstance } from './classes.js';
import type { Context, Scope } from './context.js';
import { newArray } from './objects.js';
import { inlineOrCall } from './outlining.js';
import { RecursiveFunction } from './recursion.js';
import { executeBody } from './statements.js';

/** How often one text may be inside itself, as different functions or with different function arguments. */
const MAX_SELF_NESTING = 8;

/** Recursion that constants bring to an end is inlined, within these limits. */
const INLINED_RECURSION = { depth: 24, work: 5000 };

function isRecursive(context: Context, closure: Opaque, node: FunctionNode, args: readonly Term[]): boolean {
  const active = context.callStack
    .slice(context.openFunctions.at(-1)?.stackDepth)
    .filter((call) => call.node === node);
  const own = active.filter((call) => call.closure === closure);
  // A function that takes functions may be inside itself and still end, as in twice((x) => twice(f, x), y).
  const takesFunction = args.some((arg) => arg.kind === 'opaque' && arg.call);
  if (
    own.length === 0 ||
    (takesFunction &&
      own.some(
        (call, i) =>
          i === 0 && call.args.some((arg, n) => arg.kind === 'opaque' && arg.call && arg !== args[n]),
      ))
  ) {
    if (active.length > MAX_SELF_NESTING)
      throw unsupported('recursion through ever new functions', 'Write it as a loop.');
    return false;
  }
  const [first] = own;
  return (
    first.branchings !== context.flow.branchings ||
    own.length > INLINED_RECURSION.depth ||
    context.work - first.work > INLINED_RECURSION.work
  );
}

export function makeClosure(context: Context, node: FunctionNode, scope: Scope, itself?: Term): Opaque {
  const enter = (args: readonly Term[], self: Term, target?: Term): Term => {
    const { callStack, frame, flow, work } = context;
    const { owner } = scope.outer;
    if (owner && owner !== frame?.owner)
      context.frame = { owner, caller: callStack.length > 0 ? context.site : undefined };
    callStack.push({ closure, node, args, branchings: flow.branchings, work });
    try {
      return context.at(node, scope, () =>
        inline(context, node, itself ?? closure, scope, args, self, target),
      );
    } finally {
      callStack.pop();
      context.frame = frame;
    }
  };
  const call = (args: readonly Term[], self: Term, target?: Term): Term => {
    const { b, openFunctions } = context;
    const open = openFunctions.find((each) => each.closure === closure);
    if (!open && !isRecursive(context, closure, node, args)) {
      // Only an outer function closes over nothing of the kernel's.
      const standsAlone =
        itself && !target && context.callStack.length > 0 && !scope.source.text.includes('this');
      return standsAlone
        ? inlineOrCall(context, closure, node, args, (given) => enter(given, self))
        : enter(args, self, target);
    }
    const depth = openFunctions.at(-1)?.depth ?? b.constant('i32', 1);
    const countsArguments =
      scope.source.text.includes('arguments') || node.params.at(-1)?.type === 'RestElement';
    const all = [
      self,
      ...args,
      ...(countsArguments ? [] : node.params.slice(args.length).map(() => UNDEFINED)),
    ];
    if (open) return open.call(all, depth);
    return new RecursiveFunction(context, closure, all).start(
      ([first, ...rest]) => enter(rest, first, target),
      depth,
    );
  };
  const construct = (args: readonly Term[], target: Term): Term => {
    const self = newInstance(context, target);
    return instanceOrResult(context, self, call(args, self, target));
  };
  const born = takeId();
  const closure: Opaque = {
    kind: 'opaque',
    name: 'a function',
    born,
    call,
    construct,
    captures: () => scope.visible(),
    ...functionFields(context, born, () => closure, node),
  };
  return closure;
}

function inline(
  context: Context,
  node: FunctionNode,
  itself: Term,
  outerScope: Scope,
  args: readonly Term[],
  self: Term,
  target: Term = UNDEFINED,
): Term {
  const { flow } = context;
  if (node.async || node.generator)
    throw unsupported(node.async ? '`async` functions' : 'generators', 'Write a plain function.');
  const define = (scope: Scope, name: string, term: Term): void =>
    void flow.state.set(scope.declare(name), term);

  const isKernel = context.callStack.length === 1;
  const { text } = outerScope.source;
  const implicit = outerScope.child();
  if (node.type !== 'ArrowFunctionExpression') {
    if (node.type === 'FunctionExpression' && node.id) define(implicit, node.id.name, itself);
    if (text.includes('new.target')) define(implicit, 'new.target', target);
    if (text.includes('arguments')) define(implicit, 'arguments', newArray(context, args));
    // A kernel's own `this` may be among its outer names.
    if (self !== UNDEFINED || (text.includes('this') && !(isKernel && /\bthis[.[]/.test(text))))
      define(implicit, 'this', self);
  }
  const scope = implicit.child();
  for (const name of [...varNames(node.body), ...node.params.flatMap(namesIn)])
    define(scope, name, UNDEFINED);
  node.params.forEach((param, i) =>
    context.at(param, scope, () => {
      if (param.type === 'RestElement')
        return bind(context, param.argument, newArray(context, args.slice(i)), scope, true);
      bind(
        context,
        param,
        args[i] ?? (isKernel ? missingOperand(context, args.length, node) : UNDEFINED),
        scope,
        true,
      );
    }),
  );

  const { body } = node;
  if (body.type !== 'BlockStatement') return context.evaluate(body, scope);
  return flow.block((returns) => {
    executeBody(context, body.body, scope, { returns, breaks: new Map(), continues: new Map() });
    context.endsWithoutValue ||= isKernel;
    return UNDEFINED;
  });
}

function missingOperand({ site }: Context, count: number, { type }: FunctionNode): Term {
  const problem = `This parameter has no operand: the kernel was given ${count}.`;
  return {
    kind: 'undefined',
    mistake: new Refusal('MISSING_OPERAND', problem, 'Pass one operand for each parameter.', site),
    // A library's own function may be the kernel, with its options left out.
    allows: type === 'ArrowFunctionExpression' ? undefined : 'tests',
  };
}
