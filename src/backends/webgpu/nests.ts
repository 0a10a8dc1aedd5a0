/** The entry points: how threads share out a launch's elements. Neighbouring threads take neighbouring elements. */
import { range } from '../../array/shape.js';
import type { Routine } from '../../ir/ir.js';
import type { ElementRoutines } from '../../ir/launch/nests.js';
import { costOf } from '../../ir/passes/cost.js';
import { indented } from './routine.js';
import { ShaderWriter, STATUS } from './shader-writer.js';
import { FIRST_PAGE_BINDING, Stop, wordsOf, type Shader, type ShaderSpec, type Sharing } from './spec.js';

type SpecOf<Kind> = Extract<ShaderSpec, { kind: Kind }>;

const sizeOf = ({ uniforms }: ShaderWriter, over: readonly number[]): string =>
  uniforms.word(`size ${over.join()}`, ({ axes }) =>
    over.reduce((size, axis) => size * axes[axis].extent, 1),
  );

/** Sets the position along the axes `over`, from its row-major number. */
function moveTo(shader: ShaderWriter, over: readonly number[], number: string): string[] {
  return over.map((axis, i) => {
    const outer = i === over.length - 1 ? number : `(${number} / ${sizeOf(shader, over.slice(i + 1))})`;
    return `i${axis} = ${i === 0 ? outer : `${outer} % ${sizeOf(shader, [axis])}`};`;
  });
}

/** Defines `element`, which takes the plain path wherever a stencil stays inside its array. */
function defineElement(
  shader: ShaderWriter,
  spec: ShaderSpec,
  routines: ElementRoutines,
  ...states: Routine[]
): string[] {
  const { interior, edge } = routines;
  // Where the border is the lesser part of the work, a second copy of the rest is not worth compiling.
  if (!edge || costOf(edge.steps) < 2 * costOf(interior.steps)) {
    shader.define('element', edge ?? interior, ...states);
    return [];
  }
  const inside = range(spec.nest.rank).map((axis) => {
    const [start, end] = [0, 1].map((side) =>
      shader.uniforms.word(
        `interior ${axis} ${side}`,
        ({ axes }) => (axes[axis].interior ?? [0, axes[axis].extent])[side],
      ),
    );
    return `(i${axis} >= ${start}) & (i${axis} < ${end})`;
  });
  const type = shader.resultType(interior);
  const [parameter, state] = states.length > 0 ? [`a: ${type}`, 'a'] : ['', ''];
  return [
    `fn element(${parameter}) -> ${type} {`,
    `  if (${inside.join(' & ')}) { return ${shader.define('interior', interior, ...states)}(${state}); }`,
    `  return ${shader.define('edge', edge, ...states)}(${state});`,
    '}',
  ];
}

const onePerThread = (shader: ShaderWriter, { threads }: ShaderSpec, over: readonly number[]): string[] => [
  `let own = group.x * ${threads}u + thread;`,
  `if (isStopped | (own >= ${sizeOf(shader, over)})) { return; }`,
  ...moveTo(shader, over, 'own'),
];

function elementwise(shader: ShaderWriter, spec: SpecOf<'elementwise'>): Shader {
  const element = defineElement(shader, spec, spec.routines);
  const main = onePerThread(shader, spec, range(spec.nest.rank));
  return shader.finish([...main, ...shader.storeAll(spec.routines.interior, 'element()')], element);
}

function orderedReduction(shader: ShaderWriter, spec: SpecOf<'orderedReduction'>): Shader {
  const { start, next, finish } = spec.routines;
  const reduced = range(spec.nest.rank).slice(spec.keptAxes);
  const element = defineElement(shader, spec, next, start);
  const main = [
    ...onePerThread(shader, spec, range(spec.keptAxes)),
    `var state = ${shader.define('start', start)}();`,
    `for (var at = 0u; (at < ${sizeOf(shader, reduced)}) & !hasFailed; at++) {`,
    ...indented([...moveTo(shader, reduced, 'at'), 'state = element(state);']),
    '}',
    ...shader.storeAll(finish, `${shader.define('finish', finish, start)}(state)`),
  ];
  return shader.finish(main, element);
}

/**
 * Each thread combines a run of elements. The lanes of a result then combine their runs in pairs, in order, in
 * workgroup memory. Each row of workgroups has one piece of the elements, and stores a result of its own.
 */
function reduction(shader: ShaderWriter, spec: SpecOf<'reduction'>): Shader {
  const { routines, threads, commutative } = spec;
  const { emptyRun, emptyTotal } = routines;
  const [kept, reduced] = [range(spec.keptAxes), range(spec.nest.rank).slice(spec.keptAxes)];
  const shared = (name: keyof Sharing): string =>
    shader.uniforms.word(name, ({ sharing }) => Number(sharing![name]));
  const element = defineElement(shader, spec, routines.element);
  shader.define('combine', routines.combine, emptyRun, emptyRun);
  // Where runs and totals are alike, an empty total has nothing to add.
  const total =
    routines.absorb === routines.combine
      ? 'run'
      : `${shader.define('absorb', routines.absorb, emptyTotal, emptyRun)}(${shader.define('emptyTotal', emptyTotal)}(), run)`;
  const finished = `${shader.define('finish', routines.finish, emptyTotal)}(${total})`;
  const main = [
    `let lanes = ${shared('lanes')};`,
    `let length = ${shared('run')};`,
    `let across = ${threads}u / lanes;`,
    `let areAdjacent = ${shared('areAdjacent')} != 0u;`,
    'let lane = select(thread / across, thread % lanes, areAdjacent);',
    'let own = group.x * across + select(thread % across, thread / lanes, areAdjacent);',
    `let isActive = !isStopped & (own < ${sizeOf(shader, kept)});`,
    ...moveTo(shader, kept, 'own'),
    `var run = ${shader.define('emptyRun', emptyRun)}();`,
    `var at = group.y * lanes * length + ${commutative ? 'lane' : 'lane * length'};`,
    // One loop does both, since a combination may be long to compile.
    'for (var step = 0u; step < length + firstTrailingBit(lanes); step++) {',
    `  var other: ${shader.resultType(emptyRun)};`,
    '  var takes = isActive & !hasFailed;',
    '  if (step < length) {',
    `    takes = takes & (at < ${sizeOf(shader, reduced)});`,
    `    if (takes) { ${moveTo(shader, reduced, 'at').join(' ')} other = element(); }`,
    `    at += ${commutative ? 'lanes' : '1u'};`,
    '  } else {',
    '    let gap = 1u << (step - length);',
    '    if (lane % (2u * gap) == gap) { runs[thread] = run; }',
    '    workgroupBarrier();',
    '    takes = takes & (lane % (2u * gap) == 0u);',
    '    if (takes) { other = runs[thread + gap * select(across, 1u, areAdjacent)]; }',
    '  }',
    '  if (takes) { run = combine(run, other); }',
    '}',
    'if (!isActive | (lane != 0u)) { return; }',
    ...shader.storeAll(
      routines.finish,
      finished,
      (scalar) => `group.y * ${shared('pieceStride')} * ${wordsOf(scalar)}u`,
    ),
  ];
  return shader.finish(main, [
    `var<workgroup> runs: array<${shader.resultType(emptyRun)}, ${threads}>;`,
    ...element,
  ]);
}

export function printShader(spec: ShaderSpec): Shader {
  const shader = new ShaderWriter(spec);
  if (spec.kind === 'elementwise') return elementwise(shader, spec);
  return spec.kind === 'reduction' ? reduction(shader, spec) : orderedReduction(shader, spec);
}

/** Ends a round of a plan, and stops the rest if the flag is set. Its one page holds the flag, at `starts[0]`. */
export const END_OF_ROUND: Shader = {
  code: `@group(0) @binding(0) var<uniform> flagAt: vec4u;
${STATUS}
@group(0) @binding(${FIRST_PAGE_BINDING}) var<storage, read> page: array<u32>;
@compute @workgroup_size(1)
fn main() {
  if (atomicLoad(&status.stopped) != 0u) { return; }
  status.rounds++;
  if (page[flagAt.x] != 0u) { atomicStore(&status.stopped, ${Stop.finished}u); }
}`,
  words: [({ starts }) => starts[0]],
  mayFail: false,
};
