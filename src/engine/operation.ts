/** Makes an operation's blocking, async and recorded forms from the one function that builds its job. */
import { allocate } from '../array/allocate.js';
import { NDArray } from '../array/ndarray.js';
import { MemoryError } from '../errors.js';
import { Engine } from './engine.js';
import { Job, programOf } from './job.js';
import { PlainArguments, type Places } from './plain/arguments.js';
import { isMarked, Relocation } from './relocation.js';
import { takeSignal, type Abortable } from './signal.js';
import { intern, type CallKey, type WarmCall } from './warm-calls.js';

/** A result that can be read only once the job has run, so that the call cannot be part of a plan. */
export class Later<Result> {
  readonly read: () => Result;
  readonly fixInPlan: string | undefined;

  constructor(read: () => Result, fixInPlan?: string) {
    this.read = read;
    this.fixInPlan = fixInPlan;
  }
}

export interface Definition<Args extends unknown[], Result> extends Places {
  readonly name: string;
  /** Checks the arguments and adds the stages. It writes to no array of the user's. */
  readonly build: (job: Job, ...args: Args) => Result | Later<Result>;
  /**
   * Makes repeated calls cheap: puts the arguments into `key`, and returns the result unless that is a `Later` or new.
   * The first call's `Later` is kept and read again, so it must close over the job's scratch memory alone.
   */
  readonly describe?: (key: CallKey, args: Args) => Result | undefined;
}

export interface Operation<Args extends unknown[], Result> {
  (...args: Args): Result;
  /** The same, without blocking the caller. Jobs run in the order of their calls. */
  readonly async: (...args: Args | [...Args, Abortable]) => Promise<Result>;
}

/** Lazy expressions, special operands and lists say which runtime they belong to through this. */
export const ENGINE: unique symbol = Symbol('engine');

/** Looks inside options and records of outputs too. */
export function findEngine(values: readonly unknown[], depth = 1): Engine | undefined {
  for (const value of values) {
    if (typeof value !== 'object' || value === null) continue;
    const engine =
      value instanceof NDArray ? (value.host as Engine) : (value as { [ENGINE]?: Engine })[ENGINE];
    const found =
      engine ??
      (depth > 0 && !ArrayBuffer.isView(value) ? findEngine(Object.values(value), depth - 1) : undefined);
    if (found) return found;
  }
  return undefined;
}

/** Returns the result, unless the caller already has it. */
function runWarm(
  engine: Engine,
  { program, output, written, readResult }: WarmCall,
  plain?: PlainArguments,
): unknown {
  const made = output && allocate(engine, output.shape, output.dtype);
  try {
    engine.jobs++;
    (plain?.copies.markWritten(written) ?? engine.executor).run(program);
  } catch (error) {
    made?.dispose();
    throw error;
  }
  return made ?? readResult?.();
}

export function operation<Args extends unknown[], Result>(
  definition: Definition<Args, Result>,
): Operation<Args, Result> {
  const { name, kernelAt, build, describe } = definition;
  const id = intern(`operation ${name}`);

  const prepare = (job: Job, args: Args, plain?: PlainArguments): Result | Later<Result> => {
    job.copies = plain?.copies;
    const outcome = build(job, ...args);
    job.finish();
    plain?.handTo(job);
    return outcome;
  };
  const resultOf = (outcome: Result | Later<Result>): Result =>
    outcome instanceof Later ? outcome.read() : outcome;

  /** Undefined if the job turns out not to be movable. A plain build then gives the result, or the error. */
  const prepareMovable = (
    engine: Engine,
    args: Args,
    key: CallKey,
  ): [Job, Result | Later<Result>] | undefined => {
    const job = new Job(engine);
    job.relocation = new Relocation(key.arrays);
    try {
      const outcome = prepare(job, args);
      if (job.usesOnly(isMarked)) return [job, outcome];
    } catch {
      // A getter among the values may have read a marked array.
    } finally {
      job.relocation.unmark();
    }
    job.fail();
    return undefined;
  };

  const runCold = (engine: Engine, args: Args, key: CallKey | undefined, plain?: PlainArguments): Result => {
    if (Engine.recording && Engine.recording.engine !== engine) {
      throw new MemoryError(
        'OTHER_RUNTIME',
        "A plan records only its own runtime's arrays, and not attached ones or another runtime's.",
      );
    }
    const waits = !Engine.recording && !engine.executor.isIdle;
    const outer = Engine.recording?.job;
    const movable = key?.wantsToMove ? prepareMovable(engine, args, key) : undefined;
    const job = outer ?? movable?.[0] ?? new Job(engine, waits);
    job.mayOvertake ||= waits;
    try {
      const outcome = outer ? build(job, ...args) : movable ? movable[1] : prepare(job, args, plain);
      if (Engine.recording) {
        if (outcome instanceof Later) engine.requireNotRecording(`This call of ${name}`, outcome.fixInPlan);
        Engine.recording.add(job);
        return outcome as Result;
      }
      engine.jobs++;
      (job.copies ?? engine.executor).run(programOf(job.stages), job);
      const result = resultOf(outcome);
      const isGiven = ({ storage }: NDArray): boolean =>
        key!.arrays.some((given) => given.storage === storage);
      const mayMove =
        key?.usable && !plain ? !!movable || (!key.wantsToMove && job.usesOnly(isGiven)) : undefined;
      const warm = key?.usable
        ? job.toWarmCall(result, outcome instanceof Later ? outcome.read : undefined)
        : undefined;
      if (warm) engine.warmCalls.remember(key!, { ...warm, mayMove });
      else job.dispose();
      return result;
    } catch (error) {
      if (!outer) job.fail();
      throw error;
    }
  };

  const runPlain = (plain: PlainArguments): Result => {
    try {
      return plain.resultFor(runBlocking(plain.engine, plain.args as Args, plain));
    } finally {
      plain.release();
    }
  };

  /** Plain arrays are looked for only here, so that a warm call without any pays nothing for them. */
  const runUnknown = (engine: Engine, args: Args, key?: CallKey, plain?: PlainArguments): Result => {
    const placed = engine.elsewhere?.(engine, definition as never, args);
    if (placed) return placed.blocking() as Result;
    const found = !plain && PlainArguments.of(args, definition, findEngine(args));
    return found ? runPlain(found) : runCold(engine, args, key, plain);
  };

  const runBlocking = (engine: Engine, args: Args, plain?: PlainArguments): Result => {
    // Pending jobs may drop the warm calls to make room, and only a job knows which of them it may overtake.
    if (!describe || Engine.recording || engine.closed || !engine.executor.isIdle)
      return runUnknown(engine, args, undefined, plain);
    const key = engine.warmCalls.newKey();
    key.add(id);
    plain?.copies.describe(key);
    const result = describe(key, args);
    // A call that moves would not ask whether its new arrays are free.
    const warm = engine.warmCalls.recall(key, !plain && !engine.requireFree);
    if (!warm) return runUnknown(engine, args, key, plain);
    engine.warmCalls.reuse(key);
    return (runWarm(engine, warm, plain) ?? result) as Result;
  };

  const blocking = (...args: Args): Result => runBlocking(findEngine(args) ?? Engine.current(), args);

  const runAsync = async (given: unknown[]): Promise<Result> => {
    const { args, signal, onProgress } = takeSignal<Args>(given, kernelAt);
    const own = findEngine(args);
    const placed = own?.elsewhere?.(own, definition as never, args);
    if (placed) return placed.async({ signal, onProgress }) as Promise<Result>;
    const plain = PlainArguments.of(args, definition, own, 'async');
    const engine = plain?.engine ?? own ?? Engine.current();
    const job = new Job(engine, true);
    try {
      const outcome = prepare(job, (plain?.args as Args) ?? args, plain);
      let result!: Result;
      const onEnd = engine.scopes.bind((failed: boolean) => {
        if (failed) return job.fail();
        result = resultOf(outcome);
        job.dispose();
      });
      engine.jobs++;
      const ended = engine.executor.runAsync(programOf(job.stages), {
        signal,
        turn: job.copies,
        needs: job,
        onEnd,
      });
      plain?.release();
      await ended;
      onProgress?.(1, 1);
      return plain ? plain.resultFor(result) : result;
    } catch (error) {
      job.fail();
      plain?.release();
      throw error;
    }
  };

  const guarded = (...args: unknown[]): Promise<Result> => {
    // Thrown at once: nobody awaits inside a plan, and a rejection would leave the plan silently short of a step.
    Engine.recording?.engine.requireNotRecording(
      `${name}.async`,
      `Call ${name} there, and run the plan with runAsync().`,
    );
    return runAsync(args);
  };

  return Object.defineProperty(Object.assign(blocking, { async: guarded }), 'name', { value: name });
}
