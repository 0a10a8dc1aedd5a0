/** Calls of the IR's functions: a lane at a time through scalar code, or inlined for several lanes in lockstep. */
import { range } from '../../../array/shape.js';
import { newValue } from '../../../ir/builder.js';
import { widthOf, type Call, type Func, type Routine, type Value } from '../../../ir/ir.js';
import { when, type Code } from '../encode/code.js';
import { i32 } from '../encode/instructions.js';
import type { Settable } from '../encode/module.js';
import type { FunctionWriter } from '../function-writer.js';
import { Depth, scalarTypeOf, type Home } from './lanes.js';
import { scalarOperation } from './operations.js';
import type { Supply } from './registers.js';

export type EmitRoutine = (
  writer: FunctionWriter,
  routine: Routine,
  lanes: number,
  code: Code[],
  supply: (given: Value) => Supply,
) => (readonly Code[])[];

/** Passes on a fault or a stop, and else sets `results`. */
export function callScalar(
  emit: EmitRoutine,
  writer: FunctionWriter,
  callee: Func,
  args: readonly Code[],
  results: readonly Settable[],
): Code {
  const fn = writer.functionFor(callee, (inner, code) =>
    emit(inner, callee.routine, 1, code, (parameter) => ({
      varying: false,
      parts: [inner.fn.params[callee.parameters.indexOf(parameter)]],
    })),
  );
  const status = writer.fn.local();
  return [
    status.set(fn.call(...args, writer.thread)),
    results.toReversed().map((result) => result.set([])),
    when(status, writer.end(status)),
  ];
}

/** Appends the lanes' code, and returns each result. The caller has one lane. */
export function callInLockstep(
  emit: EmitRoutine,
  writer: FunctionWriter,
  { callee: { parameters, routine }, lockstep }: Call,
  args: readonly Code[],
  code: Code[],
): Code[] {
  const { lanes, folds } = lockstep!;
  const home: Home = { code: [], depth: Depth.row };
  code.push(home.code);
  const outputs = emit(writer, routine, lanes, code, (parameter) =>
    parameter === parameters[0]
      ? { varying: true, parts: [i32.const(0)], step: 1, home }
      : { varying: false, parts: [args[parameters.indexOf(parameter) - 1]], home },
  );
  const simd = writer.simd(lanes);
  return routine.outputs.map((output, i) => {
    const { type } = output;
    const hold = (value: Code): Code => writer.fn.hold(code, value, scalarTypeOf(type));
    const fold = newValue(type, folds[i], [output, output]);
    return range(lanes)
      .map((lane) =>
        hold(simd.laneOf({ type, varying: true, width: widthOf(type), parts: outputs[i] }, lane)),
      )
      .reduce((a, b) => hold(scalarOperation(fold, [a, b])));
  });
}
