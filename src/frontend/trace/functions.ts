/** Calls are inlined: a function's body is traced afresh with the terms of each call. */
import { takeId } from '../../ir/builder.js';
import { Refusal } from '../source/diagnostics.js';
import type { FunctionNode } from '../source/parse.js';
import { namesIn, varNames } from '../source/syntax.js';
import { UNDEFINED, type Opaque, type Term } from '../terms/term.js';
import { bind, unsupported } from './bindings.js';
import type { Context, Scope } from './context.js';
import { newArray } from './objects.js';
import { executeBody } from './statements.js';

/** How often one text may be inside itself, as different functions or with different function arguments. */
const MAX_SELF_NESTING = 8;

export function makeClosure(context: Context, node: FunctionNode, scope: Scope): Opaque {
  const closure: Opaque = {
    kind: 'opaque',
    name: 'a function',
    born: takeId(),
    call: (args, self) => {
      // A function that takes functions may be inside itself and still end, as in twice((x) => twice(f, x), y).
      const active = context.callStack.filter((call) => call.node === node);
      const takesFunction = args.some((arg) => arg.kind === 'opaque' && arg.call);
      if (
        active.length > MAX_SELF_NESTING ||
        (!takesFunction && active.some((call) => call.closure === closure))
      )
        throw unsupported('recursion', 'Write it as a loop.');
      context.callStack.push({ closure, node });
      try {
        return context.at(node, scope, () => inline(context, node, closure, scope, args, self));
      } finally {
        context.callStack.pop();
      }
    },
  };
  return closure;
}

function inline(
  context: Context,
  node: FunctionNode,
  closure: Opaque,
  outerScope: Scope,
  args: readonly Term[],
  self: Term,
): Term {
  const { flow } = context;
  if (node.async || node.generator)
    throw unsupported(node.async ? '`async` functions' : 'generators', 'Write a plain function.');
  const define = (scope: Scope, name: string, term: Term): void =>
    void flow.state.set(scope.declare(name), term);

  const implicit = outerScope.child();
  if (node.type !== 'ArrowFunctionExpression') {
    if (node.type === 'FunctionExpression' && node.id) define(implicit, node.id.name, closure);
    if (outerScope.source.text.includes('arguments')) define(implicit, 'arguments', newArray(context, args));
    if (self !== UNDEFINED) define(implicit, 'this', self);
  }
  const scope = implicit.child();
  for (const name of [...varNames(node.body), ...node.params.flatMap(namesIn)])
    define(scope, name, UNDEFINED);
  const isKernel = context.callStack.length === 1;
  node.params.forEach((param, i) =>
    context.at(param, scope, () => {
      if (param.type === 'RestElement')
        return bind(context, param.argument, newArray(context, args.slice(i)), scope, true);
      bind(
        context,
        param,
        args[i] ?? (isKernel ? missingOperand(context, args.length) : UNDEFINED),
        scope,
        true,
      );
    }),
  );

  const { body } = node;
  if (body.type !== 'BlockStatement') return context.evaluate(body, scope);
  return flow.block((returns) => {
    executeBody(context, body.body, scope, { returns, breaks: new Map(), continues: new Map() });
    return UNDEFINED;
  });
}

function missingOperand({ site }: Context, count: number): Term {
  const problem = `This parameter has no operand: the kernel was given ${count}.`;
  return {
    kind: 'undefined',
    mistake: new Refusal('MISSING_OPERAND', problem, 'Pass one operand for each parameter.', site),
  };
}
