import { NDArray } from '../../array/ndarray.js';
import type { Shape } from '../../array/shape.js';
import { sourceOf, type AnyFunction } from '../../frontend/source/definition.js';
import type { Job } from '../job.js';
import type { Leaf } from './inputs.js';
import {
  isRootKernel,
  isSource,
  Lazy,
  requireValue,
  type CallRole,
  type Intrinsic,
  type Source,
  type SpecialOperand,
} from './operand.js';

export type Node =
  | { readonly kind: 'leaf'; readonly leaf: number }
  | { readonly kind: 'value'; readonly root: number }
  | {
      readonly kind: 'call';
      readonly fn: AnyFunction | Intrinsic;
      readonly root?: number;
      readonly role?: CallRole;
      readonly args: readonly Node[];
    };

/** One use of an operand by a job, taken apart into what decides its code and what is bound when it runs. */
export class Expression {
  readonly job: Job;
  shape: Shape;
  tree: Node;
  readonly leaves: Leaf<SpecialOperand>[] = [];
  /** Values and functions from JavaScript that kernels read. */
  readonly roots: unknown[] = [];
  /** The positions in `roots` of what the operation itself brings, such as the `op` of a reduction. */
  readonly extraRoots: readonly number[];
  /** Equal for expressions that trace to the same IR, given roots of the same forms. */
  signature = '';
  /** Set once its first trace has been refused. */
  isSettling = false;
  /** Set by `run`, whose function may write its outer arrays. */
  outerGroups?: readonly (readonly string[])[];

  constructor(job: Job, operand: unknown, extras: readonly unknown[] = []) {
    this.job = job;
    this.shape = isSource(operand) ? operand.shape : [];
    this.tree = this.#visit(operand, '');
    this.extraRoots = extras.map((extra) => this.roots.push(extra) - 1);
    this.signature += extras
      .map((extra) => (typeof extra === 'function' ? sourceOf(extra as AnyFunction).id : 'v'))
      .join();
  }

  /**
   * `fn` of this expression and `other`, with no extras.
   * It is the same use, so a random source in it gives the same numbers.
   */
  extend(fn: Intrinsic, other: Source): Expression {
    const extended = new Expression(this.job, 0);
    extended.leaves.push(...this.leaves);
    extended.roots.splice(0, 1, ...this.roots);
    extended.signature = '';
    extended.shape = this.shape;
    extended.tree = { kind: 'call', fn, args: [this.tree, extended.#visit(other, '')] };
    extended.signature = `${fn.name}(${this.signature}${extended.signature})`;
    return extended;
  }

  #visit(operand: unknown, place: string): Node {
    if (operand instanceof Lazy) {
      const { fn, operands, role } = operand;
      const root = typeof fn === 'function' && isRootKernel(fn) ? this.roots.push(fn) - 1 : undefined;
      this.signature +=
        typeof fn === 'function' ? `k${sourceOf(fn).id}${root === undefined ? '' : '+'}(` : `${fn.name}(`;
      const args = operands.map((inner, i) => this.#visit(inner, place ? `${place}.${i + 1}` : `${i + 1}`));
      // Without an array to loop over, an operation's own kernel is traced as a fused one is.
      this.signature +=
        role === 'loop' || this.leaves.some(({ special }) => special?.tuneLoops) ? `)${role}` : ')';
      return { kind: 'call', fn, root, role, args };
    }
    if (!isSource(operand)) {
      requireValue(operand);
      this.signature += 'v,';
      return { kind: 'value', root: this.roots.push(operand) - 1 };
    }
    const given = operand instanceof NDArray ? undefined : (operand as SpecialOperand);
    const special = given?.useIn?.(this.job) ?? given;
    const array = special ? special.array : (operand as NDArray);
    if (array) this.job.use(array);
    this.signature += special
      ? `${special.variant} ${array?.layout.id} ${array?.shape.length},`
      : `a${array!.layout.id},`;
    const name = place ? `operand ${place}` : 'the source';
    return { kind: 'leaf', leaf: this.leaves.push({ array, special, shape: operand.shape, name }) - 1 };
  }
}
