import { expect, test } from 'vitest';
import { Builder, newSequence, newValue } from '../../src/ir/builder.js';
import { accessTo } from '../../src/ir/ir.js';
import { runPasses } from '../../src/ir/passes/pass.js';
import { simplify } from '../../src/ir/passes/simplify.js';
import { printRoutine } from '../../src/ir/print.js';
import { verifyRoutine } from '../../src/ir/verify.js';

const buffer = (kind, name, group = name) => accessTo('float64', { kind, name, group });

function routineOf(build) {
  const b = new Builder();
  const outputs = build(b, b.input('f64', 'x'), b.input('i32', 'p'));
  return { steps: b.sequence.steps, outputs };
}

function leaked(b, x) {
  let inner;
  b.choose(
    b.lt(x, 0),
    () => [(inner = b.neg(x))],
    () => [x],
  );
  return [inner];
}

const strayLeave = (b, x) => (
  b.branch(b.lt(x, 0), () => b.leave({ kind: 'block', body: newSequence(), results: [] }, [])),
  []
);

const usingInput = (b, x) => b.call({ name: 'f', parameters: [], routine: { steps: [], outputs: [x] } }, []);

test.each([
  ['a value outside its branch', leaked, /not visible to the outputs/],
  ['a value that no step computes', (b, x) => [b.neg(newValue('f64', 'abs', [x]))], /not visible to neg/],
  ['an operation on the wrong type', (b, _, p) => [b.sqrt(p)], /no sqrt of i32/],
  [
    'a store of the wrong type',
    (b, _, p) => (b.store(buffer('operand', 'a'), p, p), []),
    /a store takes \(i32,f64\)/,
  ],
  [
    'a store to a constant buffer',
    (b, x, p) => (b.store(buffer('constant', 'a'), p, x), []),
    /constant buffer/,
  ],
  [
    'a loop whose values change type',
    (b, x, p) =>
      b.repeatWhile(
        [x],
        ([v]) => b.lt(v, 0),
        () => [p],
      ),
    /a repeat takes \(f64\)/,
  ],
  ['a leave to a block that is not around it', strayLeave, /outside its block/],
  ['a function that reads an input', usingInput, /input is not visible/],
])('the verifier refuses %s', (_, build, message) => {
  expect(() => verifyRoutine(routineOf(build))).toThrow(message);
});

test('the tests verify after every pass', () => {
  const dropSteps = ({ outputs }) => ({ steps: [], outputs });
  expect(() =>
    runPasses(
      routineOf((b, x) => [b.neg(x)]),
      dropSteps,
    ),
  ).toThrow(/Invalid IR after dropSteps/);
});

test.each([
  ['another group', 'b', 1],
  ['its own group', 'a', 2],
])('a load is repeated only after a store to its group: here to %s', (_, group, loads) => {
  const routine = routineOf((b, x, p) => {
    const before = b.load(buffer('operand', 'a'), p);
    b.store(buffer('operand', 'b', group), b.add(p, 8), x);
    return [b.add(before, b.load(buffer('operand', 'a'), p))];
  });
  expect(printRoutine(simplify(routine)).match(/load/g)).toHaveLength(loads);
});
