import { Random } from '../fuzz/random.js';
import type { ArrayName, Extent } from './expressions.js';
import { CONSTRUCTORS, Statements } from './statements.js';

export interface ArrayPlan extends ArrayName {
  /** In a parallel call: each position has its own, all share one through `along`, or all get it `whole`. */
  readonly role: 'own' | 'shared' | 'whole';
  /** Arrays with the same number are views of one. */
  readonly memory: number;
}

export interface LoopProgram {
  readonly seed: number;
  readonly call: 'run' | 'forEach' | 'map';
  /** Takes the arrays, `n`, `m` and one more number. It returns four numbers, or in `forEach` stores them. */
  readonly source: string;
  readonly arrays: readonly ArrayPlan[];
  /** The most loops that are open at once. */
  readonly depth: number;
}

const DTYPES = [...Object.keys(CONSTRUCTORS), 'bool', 'int64', 'uint64', 'struct', 'struct'];
const EXTENTS: Extent[][] = [
  ['n'],
  ['n'],
  ['n'],
  ['n'],
  ['m'],
  ['n', 'm'],
  ['n', 'n'],
  ['n', 'n'],
  ['n * m'],
];
const RESULTS = ['total', 'other', 'hash', 'cursor'];

function planArrays(make: Statements, call: LoopProgram['call']): ArrayPlan[] {
  const { random } = make;
  const usual = random.pick(
    make.isIntegral ? ['int32', 'int32', 'uint32', 'uint8', 'int16'] : ['float64', 'float64', 'float32'],
  );
  const variety = random.pick([0, 0.3, 1]);
  const arrays: ArrayPlan[] = [];
  for (let i = 0, count = 1 + random.below(4); i < count; i++) {
    const text = make.fresh('a');
    const model = i > 0 && random.chance(0.3) ? random.pick(arrays) : undefined;
    // In a parallel call, two arrays that are written may not overlap.
    const isTaken =
      call !== 'run' && arrays.some(({ memory, writable }) => memory === model?.memory && writable);
    const role =
      model?.role ?? (i === 0 ? 'own' : random.pick(['own', 'own', 'own', 'shared', 'whole'] as const));
    const mayWrite = call === 'run' || (call === 'forEach' && role === 'own' && !isTaken);
    const writable = mayWrite && (i === 0 || random.chance(0.6));
    const dtype = random.chance(variety) ? random.pick(DTYPES) : usual;
    arrays.push({ extents: random.pick(EXTENTS), dtype, memory: i, ...model, text, role, writable });
  }
  const table = {
    extents: ['n'],
    dtype: random.pick(['int32', 'int32', 'uint16', 'float64']),
    isTable: true,
  } as const;
  if (random.chance(0.2))
    arrays.push({
      ...table,
      text: make.fresh('a'),
      role: random.pick(['own', 'whole'] as const),
      writable: false,
      memory: arrays.length,
    });
  return arrays;
}

export function generateLoops(seed: number): LoopProgram {
  const random = new Random(seed);
  const call = random.pick(['run', 'run', 'run', 'forEach', 'forEach', 'map'] as const);
  const make = new Statements(random);
  const arrays = planArrays(make, call);
  make.names = { ...make.names, arrays, numbers: ['gain'], variables: ['total', 'other'] };
  const body = make.block(1 + random.below(3), random.pick([1, 1, 2, 2, 2, 3]), true);
  // An extent comes as a number, or as a length, of which the compiler knows more.
  const extents = (['n', 'm'] as const).map((name) => {
    const array = arrays.find(({ extents }) => extents[0] === name);
    return `${name} = ${array && random.chance(0.6) ? `${array.text}.length` : `given${name.toUpperCase()}`}`;
  });
  const parameters = [...arrays.map(({ text }) => text), 'givenN', 'givenM', 'gain'];
  const source = [
    `(${[...parameters, ...(call === 'forEach' ? ['results'] : [])].join(', ')}) => {`,
    `const ${extents.join(', ')};`,
    `let ${RESULTS.map((name) => `${name} = 0`).join(', ')};`,
    body,
    call === 'forEach'
      ? RESULTS.map((name, i) => `results[${i}] = ${name};`).join(' ')
      : `return [${RESULTS.join(', ')}];`,
    '}',
  ].join('\n');
  return { seed, call, source, arrays, depth: make.deepest };
}
