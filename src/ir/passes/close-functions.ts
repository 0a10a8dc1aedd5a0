/** A traced function reads the values around it freely. This makes those its parameters, and passes them at each call. */
import { newValue } from '../builder.js';
import {
  forEachReachableStep,
  forEachStep,
  replaceReads,
  valuesMadeBy,
  valuesReadBy,
  type Func,
  type Step,
  type Value,
} from '../ir.js';
import { simplifyFunction } from './simplify.js';

export function closeFunctions(steps: readonly Step[], traced: readonly Func[]): void {
  // Functions from passes that were thrown away are not reached.
  const free = new Map<Func, Set<Value>>();
  forEachReachableStep(
    steps,
    (step) => step.kind === 'call' && traced.includes(step.callee) && free.set(step.callee, new Set()),
  );
  for (let grew = true; grew;) {
    grew = false;
    for (const [{ parameters, routine }, values] of free) {
      const [own, read] = [new Set(parameters), [...routine.outputs]];
      forEachStep(routine.steps, (step) => {
        for (const value of valuesMadeBy(step)) own.add(value);
        read.push(...valuesReadBy(step), ...((step.kind === 'call' && free.get(step.callee)) || []));
      });
      const before = values.size;
      for (const value of read) if (value.op !== 'const' && !own.has(value)) values.add(value);
      grew ||= values.size > before;
    }
  }
  forEachReachableStep(
    steps,
    (step) => step.kind === 'call' && step.args.push(...(free.get(step.callee) ?? [])),
  );
  for (const [func, values] of free) {
    const added = new Map([...values].map((value) => [value, newValue(value.type, 'parameter')]));
    const own = (value: Value): Value => added.get(value) ?? value;
    forEachStep(func.routine.steps, (step) => {
      replaceReads(step, own);
      if ('body' in step) step.body.exit.values = step.body.exit.values.map(own);
    });
    Object.assign(func, {
      parameters: [...func.parameters, ...added.values()],
      routine: { ...func.routine, outputs: func.routine.outputs.map(own) },
    });
  }
  for (const func of free.keys()) func.routine = simplifyFunction(func.routine);
}
