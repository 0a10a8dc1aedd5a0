/** Tests that show a variable to be neither undefined nor null. */
import type { AnyNode } from 'acorn';
import { NOTHING, Tag } from '../terms/term.js';
import { isCoverageCounter } from '../source/lowered.js';
import { pathOf, staticKey } from '../source/syntax.js';

/** Where the test is `holds`, the variable `name` has none of the `excluded` tags. */
export interface Presence {
  readonly name: string;
  readonly holds: boolean;
  readonly excluded: number;
}

/** Knows `a`, `!a`, `a != null`, and what transpilers write for `??`: `(a = f()) !== null && a !== void 0`. */
export function presenceIn(node: AnyNode): Presence | undefined {
  const test = withoutCounters(node);
  switch (test.type) {
    case 'Identifier':
      return { name: test.name, holds: true, excluded: NOTHING };
    case 'AssignmentExpression':
      return presenceIn(test.left);
    case 'UnaryExpression': {
      const inner = test.operator === '!' ? presenceIn(test.argument) : undefined;
      return inner && { ...inner, holds: !inner.holds };
    }
    case 'BinaryExpression': {
      const { left, right, operator } = test;
      const byType = presenceByType(left, right, operator) ?? presenceByType(right, left, operator);
      if (byType) return byType;
      const tag = tagIn(left) || tagIn(right);
      const subject = tagIn(left) ? right : left;
      const variable = subject.type === 'AssignmentExpression' ? subject.left : subject;
      if (!tag || variable.type !== 'Identifier' || !/^[!=]=/.test(operator)) return undefined;
      return {
        name: variable.name,
        holds: operator[0] === '!',
        excluded: operator.length === 3 ? tag : NOTHING,
      };
    }
    case 'LogicalExpression': {
      const second = presenceIn(test.right);
      if (!second || test.operator !== (second.holds ? '&&' : '||')) return undefined;
      // What the first test found still holds only if the second cannot have assigned to the variable.
      const first = isPlainComparison(withoutCounters(test.right)) ? presenceIn(test.left) : undefined;
      const adds = first?.name === second.name && first.holds === second.holds;
      return adds ? { ...second, excluded: first.excluded | second.excluded } : second;
    }
    default:
      return undefined;
  }
}

/** `typeof a === 'number'`, and `typeof a !== 'undefined'`. */
function presenceByType(type: AnyNode, name: AnyNode, operator: string): Presence | undefined {
  if (type.type !== 'UnaryExpression' || type.operator !== 'typeof' || type.argument.type !== 'Identifier')
    return undefined;
  const wanted = /^[!=]=/.test(operator) && staticKey(name, true);
  if (wanted !== 'number' && wanted !== 'undefined') return undefined;
  const holds = (operator[0] === '=') === (wanted === 'number');
  return { name: type.argument.name, holds, excluded: wanted === 'number' ? ~Tag.number : Tag.undefined };
}

const withoutCounters = (node: AnyNode): AnyNode =>
  node.type === 'SequenceExpression' && node.expressions.slice(0, -1).every(isCoverageCounter)
    ? node.expressions.at(-1)!
    : node;

/** The tag of `null`, `undefined` or `void 0`; else 0. */
function tagIn(node: AnyNode): number {
  if (node.type === 'Literal') return node.raw === 'null' ? Tag.null : 0;
  const isVoid =
    node.type === 'UnaryExpression' && node.operator === 'void' && node.argument.type === 'Literal';
  return isVoid || pathOf(node)?.text === 'undefined' ? Tag.undefined : 0;
}

const isPlainComparison = (node: AnyNode): boolean =>
  node.type === 'BinaryExpression' &&
  [node.left, node.right].every(({ type }) => type !== 'AssignmentExpression');
