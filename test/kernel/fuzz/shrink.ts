/** Makes a failing kernel smaller, for as long as it fails in the same way. */
import { runInNewContext } from 'node:vm';
import { parse } from 'acorn';
import { kernel } from '../../../src/index.js';
import { TOOLCHAINS, evaluateBuilt } from '../toolchains.js';
import { runTrial, type Failure } from './check.js';

export const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string');

/** Edits to try, outermost first. Float32 expressions stay whole, since their parts need not be float32. */
function editsOf(source: string, keepsExpressions: boolean) {
  const edits = [];
  const nodes = childrenOf(parse(source, { ecmaVersion: 'latest', preserveParens: true }).body[0]);
  for (const node of nodes) {
    const children = childrenOf(node);
    nodes.push(...children);
    const parts = [...children, ...children.flatMap(childrenOf)].map(({ start, end }) =>
      source.slice(start, end),
    );
    const isStatement = /Statement|Declaration|Case/.test(node.type);
    const texts = isStatement ? ['', ...parts] : keepsExpressions ? [] : ['0', '[0, 0, 0]', ...parts];
    for (const text of texts)
      if (text.length < node.end - node.start)
        edits.push(source.slice(0, node.start) + text + source.slice(node.end));
  }
  return edits;
}

async function retry(rt, failure: Failure, source: string): Promise<Failure | undefined> {
  const program = { ...failure.program, source };
  try {
    // An edit may break the syntax, make the function throw, or take away the end of a loop.
    new Function(source);
    const [make] = await evaluateBuilt([source], TOOLCHAINS[failure.toolchain]);
    const run = () => runTrial(rt, program, make, failure.trial);
    const problem = runInNewContext('run()', { run }, { timeout: 1000 });
    const gist = ({ code, details }) =>
      code === 'WRONG_VALUE' ? code : details.split('\n')[0].replace(/\d+/g, '');
    return problem && gist(problem) === gist(failure) ? { ...failure, ...problem, program } : undefined;
  } catch {
    return undefined;
  }
}

/** Offers edits of `source` to `stillFails`, and goes on from each one for which that holds. */
export async function shrinkSource(
  source: string,
  keepsExpressions: boolean,
  milliseconds: number,
  stillFails: (source: string) => boolean | Promise<boolean>,
) {
  const deadline = Date.now() + milliseconds;
  let edits = editsOf(source, keepsExpressions);
  for (let next = 0, misses = 0; misses < edits.length && Date.now() < deadline;) {
    const edit = edits[next % edits.length];
    if (await stillFails(edit)) [edits, misses] = [editsOf(edit, keepsExpressions), 0];
    else [next, misses] = [(next + 1) % edits.length, misses + 1];
  }
}

export async function shrink(rt, failure: Failure, milliseconds: number): Promise<Failure> {
  const { source, profile } = failure.program;
  await shrinkSource(source, profile === 'float32', milliseconds, async (edit) => {
    const smaller = await retry(rt, failure, edit);
    failure = smaller ?? failure;
    return smaller !== undefined;
  });
  return failure;
}

export async function describeFailure({
  program,
  toolchain,
  threads,
  code,
  details,
}: Failure): Promise<string> {
  const { seed, profile, source, operands, output } = program;
  const [make] = await evaluateBuilt([source], TOOLCHAINS[toolchain]);
  return [
    `Kernel ${seed} (${profile}), ${toolchain}, threads: ${threads}: ${code}`,
    source.replace(/\n+/g, '\n'),
    ...(toolchain in TOOLCHAINS ? [`Built: ${make(kernel)}`] : []),
    `Operands: ${operands.map(({ role, form }) => `${role} ${JSON.stringify(form)}`).join(', ')}`,
    `Output: ${JSON.stringify(output)}`,
    details,
  ].join('\n');
}
