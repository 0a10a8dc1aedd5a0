/** Whether the rounds of a loop depend on each other, through memory or through the values that they carry. */
import { bytesOf } from '../../array/scalars.js';
import type { Builder } from '../builder.js';
import {
  forEachStep,
  isFloat,
  mayAlias,
  someStep,
  valuesReadBy,
  type Constant,
  type Fold,
  type Loop,
  type Op,
  type Store,
  type Type,
  type Value,
} from '../ir.js';
import { INT32 } from '../range.js';
import { distanceBetween, keyOf, stepsBetween } from './linear.js';
import { MAX_FAST_ROUNDS, type Reach, type Survey } from './survey.js';

const isStore = ({ step }: Reach): boolean => step.kind === 'store';

const stepOf = ({ guard }: Survey, { address }: Reach): Value =>
  address!.steps.get(guard.root) ?? guard.b.constant('i32', 0);

const bytesIn = ({ access }: Reach): number => bytesOf(access.scalar);

/** `a − b` as a float64, for addresses. */
const gap = (b: Builder, first: Reach, second: Reach): Value =>
  b.sub(b.convertU('f64', first.address!.base), b.convertU('f64', second.address!.base));

const isWhole = (b: Builder, number: Value): Value => b.eq(b.floor(number), number);

const storesAliasing = ({ reaches }: Survey, reach: Reach): Reach[] =>
  reaches.filter((other) => isStore(other) && mayAlias(other.access, reach.access));

/** The loads of one place that only stores which move evenly can change, as `d[i][k]` beside a store to `d[i][j]`. */
export function steadyLoads(survey: Survey): Reach[] {
  if (someStep(survey.guard.root.body.steps, ({ kind }) => kind === 'call' || kind === 'loop')) return [];
  return survey.reaches.filter(
    (load) =>
      !isStore(load) &&
      survey.guard.invariant(load.step.args[0]) &&
      storesAliasing(survey, load).every(
        (store) => store.address?.steps.size && bytesIn(store) === bytesIn(load),
      ),
  );
}

/** Ends the fast rounds before the first store to the place that `load` reads. */
export function stopShortOfStores(survey: Survey, { step, access }: Reach): void {
  const { b } = survey.guard;
  const load: Reach = { step, access, loop: survey.guard.root, address: survey.guard.affine(step.args[0]) };
  for (const store of storesAliasing(survey, load)) {
    const stride = stepOf(survey, store);
    if (stride.constant === bytesIn(store)) {
      // A place before the first store comes out as a huge number.
      const round = b.shrU(b.sub(load.address!.base, store.address!.base), Math.log2(bytesIn(store)));
      survey.limit(b.select(b.lt(round, 0), MAX_FAST_ROUNDS, round));
    } else {
      const distance = gap(b, load, store);
      const round = b.select(b.eq(distance, 0), 0, b.div(distance, b.convert('f64', stride)));
      survey.limit(b.select(b.and(b.ge(round, 0), isWhole(b, round)), round, Infinity));
    }
  }
}

/** The loads that read what the round before stored, each with that store. Such a value can stay in a register. */
export function forwardedLoads(survey: Survey): Map<Reach, Store> {
  const { steps } = survey.guard.root.body;
  const forwarded = new Map<Reach, Store>();
  if (someStep(steps, ({ kind }) => kind === 'call')) return forwarded;
  survey.reaches.forEach((load, position) => {
    const [store, ...others] = storesAliasing(survey, load);
    if (isStore(load) || !load.address || !store?.address || others.length > 0 || !steps.includes(store.step))
      return;
    const stride = stepOf(survey, store);
    const isAlike =
      load.access.scalar === store.access.scalar &&
      bytesIn(load) >= 4 &&
      keyOf(stride) === keyOf(stepOf(survey, load));
    const isOneBehind =
      distanceBetween(survey.guard.b.add(load.address.base, stride), store.address.base) === 0;
    if (isAlike && isOneBehind && position < survey.reaches.indexOf(store))
      forwarded.set(load, store.step as Store);
  });
  return forwarded;
}

/** The condition under which `lanes` rounds may run in lockstep, as far as memory goes; or why they never may. */
export function memoryCondition(survey: Survey, lanes: number): Value | string {
  const { b } = survey.guard;
  const { reaches } = survey;
  let condition = b.constant('bool', true);
  for (const [i, store] of reaches.entries()) {
    if (!isStore(store)) continue;
    const stride = stepOf(survey, store);
    if (stride.constant === 0) return 'every round writes to the same place';
    condition = b.and(condition, b.ne(stride, 0));
    for (const [j, other] of reaches.entries()) {
      if (!mayAlias(store.access, other.access) || (isStore(other) && j < i)) continue;
      if (bytesIn(other) !== bytesIn(store)) return 'it sees one memory as elements of two sizes';
      const safe =
        survey.innerRounds.size > 0
          ? slicesApart(survey, store, other, lanes)
          : inOrder(survey, store, other, lanes, j < i);
      if (safe.constant === false) return 'a round uses what an earlier one wrote';
      condition = b.and(condition, safe);
    }
  }
  return condition;
}

/** In lockstep, all lanes make one access before any makes the next. That must be the order of their rounds too. */
function inOrder(survey: Survey, store: Reach, other: Reach, lanes: number, otherIsFirst: boolean): Value {
  const { b } = survey.guard;
  const stride = stepOf(survey, store);
  if (keyOf(stride) !== keyOf(stepOf(survey, other))) return rangesApart(survey, store, other);
  const [first, second] = otherIsFirst ? [other, store] : [store, other];
  // How many rounds later the first access reaches the place of the second.
  const steps = stepsBetween(second.address!.base, first.address!.base, stride);
  if (steps !== undefined) return b.constant('bool', steps <= 0 || steps >= lanes);
  const known = distanceBetween(second.address!.base, first.address!.base);
  if (known === undefined && stride.constant === bytesIn(store)) {
    const distance = b.sub(second.address!.base, first.address!.base);
    return b.not(b.ltU(b.sub(distance, 1), Number(stride.constant) * lanes - 1));
  }
  const lag = b.div(
    known === undefined ? gap(b, second, first) : b.constant('f64', known),
    b.convert('f64', stride),
  );
  return b.not(b.and(b.and(b.gt(lag, 0), b.lt(lag, lanes)), isWhole(b, lag)));
}

/** Whether two accesses keep to ranges of their own over all the fast rounds. */
function rangesApart(survey: Survey, first: Reach, second: Reach): Value {
  const { b } = survey.guard;
  const [[lowA, highA], [lowB, highB]] = [first, second].map((reach) => {
    const way = b.mul(b.convert('f64', stepOf(survey, reach)), b.convert('f64', b.sub(survey.rounds!, 1)));
    const start = b.convertU('f64', reach.address!.base);
    const [low, high] = survey.spread(reach.address!);
    return [b.add(b.add(start, low), b.pmin(way, 0)), b.add(b.add(start, high), b.pmax(way, 0))];
  });
  return b.or(b.lt(highA, lowB), b.lt(highB, lowA));
}

/** With loops inside, neighbouring rounds must share no place at all: each has a row of its own, or a column. */
function slicesApart(survey: Survey, store: Reach, other: Reach, lanes: number): Value {
  const { b, root } = survey.guard;
  if (keyOf(stepOf(survey, store)) !== keyOf(stepOf(survey, other))) return b.constant('bool', false);
  const stride = b.abs(b.convert('f64', stepOf(survey, store)));
  const distance = gap(b, other, store);
  const [[lowA, highA], [lowB, highB]] = [other, store].map(({ address }) => survey.spread(address!));
  const widest = b.pmax(b.sub(b.add(distance, highA), lowB), b.sub(b.sub(highB, lowA), distance));
  const inner = [store, other].flatMap(({ address }) =>
    [...address!.steps].flatMap(([loop, step]) => (loop === root ? [] : b.convert('f64', step))),
  );
  const inRows = b.lt(widest, stride);
  if (inner.length === 0) return inRows;
  const inColumns = [distance, ...inner].reduce(
    (holds, part) => b.and(holds, isWhole(b, b.div(part, inner[0]))),
    b.le(b.mul(stride, lanes), b.abs(inner[0])),
  );
  return b.or(inRows, inColumns);
}

/** How the lanes' values of a carried value can be combined, if the order of its terms does not matter. */
export function foldOf(loop: Loop, index: number): Fold | undefined {
  const carried = loop.carried[index];
  const next = loop.body.exit.values[index];
  const chain = new Set([carried]);
  const folds = new Set<Op>();
  let isChain = true;
  forEachStep(loop.body.steps, (step) => {
    const reads = valuesReadBy(step).map((value) => chain.has(value));
    // The loop's own test passes the value out.
    if (!reads.includes(true) || step === loop.body.steps.find(({ kind }) => kind === 'branch')) return;
    if (step.kind !== 'value') return void (isChain = false);
    chain.add(step);
    if (step.op === 'select') isChain &&= !reads[0] && reads[1] && reads[2];
    else {
      folds.add(step.op);
      isChain &&= reads[0] !== reads[1] && isOrderFree(step, step.args[Number(reads[0])]);
    }
  });
  const isAlone = loop.body.exit.values.every((value, i) => chain.has(value) === (i === index));
  return isChain && isAlone && folds.size === 1 && next !== carried ? ([...folds][0] as Fold) : undefined;
}

/** A float64 sum is exact, in any order, while its terms are 32-bit integers and few. */
function isOrderFree({ op, type }: Value, term: Value | undefined): boolean {
  if (op === 'min' || op === 'max') return true;
  if (!isFloat(type)) return type !== 'i64' && ['add', 'mul', 'and', 'or', 'xor'].includes(op);
  const isInteger =
    term?.op === 'const'
      ? term.constant === (Number(term.constant) | 0)
      : term?.op.startsWith('convert') && term.args[0].type === 'i32';
  return type === 'f64' && op === 'add' && isInteger === true;
}

/** What changes nothing under a fold. */
export function identityOf(fold: Fold, type: Type): Constant {
  const most = isFloat(type) ? Infinity : INT32.high;
  return { add: -0, mul: 1, and: -1, or: 0, xor: 0, min: most, max: -most - 1 }[fold];
}
