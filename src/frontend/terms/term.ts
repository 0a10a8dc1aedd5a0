/** Terms: what the compiler knows of a JavaScript value while it walks a kernel. */
import type { ScalarName } from '../../array/scalars.js';
import type { Access, Value } from '../../ir/ir.js';
import type { Pair } from '../../ir/math/pair.js';
import type { Range } from '../../ir/range.js';
import { Refusal } from '../source/diagnostics.js';

/**
 * Which float arithmetic a number brings to an operation; the highest one wins. Literals, scalar operands, counters
 * and 8- and 16-bit elements are `adaptive`: float64 among themselves, and float32 beside a float32 element.
 */
export const Precision = { adaptive: 0, float32: 1, float64: 2 } as const;
export type Precision = (typeof Precision)[keyof typeof Precision];

/** The column value that a term was read from, which can be stored again with no conversion. */
export interface Stored {
  readonly scalar: ScalarName;
  readonly raw: Value;
}

export type WideName = 'int64' | 'uint64';

/** All of a number that a float64 may not hold. */
export interface Wide {
  /** The nearest float64, and the rest. */
  readonly pair: Pair;
  /** The integer type that it came from, or is meant for. */
  readonly scalar: WideName;
  /** Gives a pair as one float64, with a check that nothing is lost. Without it, the nearest serves. */
  readonly toValue?: (pair: Pair) => Value;
}

export interface NumberTerm {
  readonly kind: 'number';
  /** An f32 at float32 precision, an i32 where `range` fits one, else an f64. */
  readonly value: Value;
  readonly precision: Precision;
  readonly range?: Range;
  /** `value | 0`, where integer lanes give it. */
  readonly bits?: Value;
  readonly wide?: Wide;
  readonly stored?: Stored;
}

export interface BooleanTerm {
  readonly kind: 'boolean';
  readonly value: Value;
  readonly stored?: Stored;
}

/** One bit for each type that a branch can choose between. Outer scratch is `unwritten` until the kernel sets it. */
export const Tag = { number: 1, boolean: 2, undefined: 4, null: 8, object: 16, unwritten: 32 } as const;

export const NOTHING = 12; // Tag.undefined | Tag.null

/** A value whose type depends on a branch, as in `x > 0 && y` or `hit ? { t } : null`. */
export interface MixedTerm {
  readonly kind: 'mixed';
  /** What `Number(term)` gives, unless it is an object. */
  readonly number: NumberTerm;
  readonly tag: Value;
  readonly possibleTags: number;
  /** What it is where its tag says `object`. */
  readonly object?: Term;
}

export interface NothingTerm {
  readonly kind: 'undefined' | 'null';
  /** Set where the value is probably a mistake, such as a misspelt field: thrown if it is computed with. */
  readonly mistake?: Refusal;
  /** What may be done with it all the same, since options are often left out, and libraries probe their arguments. */
  readonly allows?: 'tests' | 'all but arithmetic';
}

export type Primitive = NumberTerm | BooleanTerm | MixedTerm | NothingTerm;

/** A variable, or an object's identity. The state maps each to what it holds now. */
export interface Slot {
  /** On the scale of IR value ids. */
  readonly born: number;
  /** Of a variable. */
  readonly name?: string;
}

export interface ObjectTerm extends Slot {
  readonly kind: 'object';
  /** Set on an array that could be kept in memory instead. It has the kernel traced again with it there. */
  readonly moveToMemory?: () => never;
  /** Set on an object that stands for one of several: the objects that it may be. */
  readonly origins?: ReadonlySet<ObjectTerm>;
  readonly readOnly?: Refusal;
  /** Set on a struct or a vector that is an element of an array in memory. */
  readonly home?: ElementHome;
}

export interface ElementHome {
  /** Holds `true` for as long as the element is certain to be still in its place. */
  readonly inPlace: Slot;
  /** Its dtype and the address of its first column, which tell it from other elements. */
  readonly identity: readonly [layout: unknown, address: Value];
  /** The columns behind each field. */
  readonly columns: ReadonlyMap<string, readonly Access[]>;
  read(key: string): Term;
  write(key: string, term: Term): void;
}

/** What an object holds. An array's keys are '0', '1' and so on. */
export interface Fields {
  readonly kind: 'fields';
  readonly isArray: boolean;
  readonly entries: ReadonlyMap<string, Term>;
  /** Unless it is the usual one. An array's is an object with its named fields. */
  readonly prototype?: Term;
  /** The keys that only some paths have added. Elsewhere they hold undefined. */
  readonly optional?: ReadonlySet<string>;
}

/** An array in memory, whose length may be known only at run time. */
export interface Indexed {
  length(): NumberTerm;
  read(index: NumberTerm): Term;
  write?(index: NumberTerm, term: Term): void;
  resize?(length: NumberTerm): void;
}

/** A term that a few IR values describe, so that branches and loops can choose between several of its kind. */
export interface Movable {
  readonly values: readonly Value[];
  /** Equal for terms that differ only in `values`. */
  readonly signature: string;
  /** A term that can stand for this one and `other`, if there is one. */
  union(other: Movable): Movable | undefined;
  withValues(values: readonly Value[]): Opaque;
  /** Has the kernel traced again with this made of the kind of `other`, if it can be. */
  matchKind?(other: unknown): void;
}

export interface Choice {
  readonly options: readonly Term[];
  /** An i32 that says which of the options it is. */
  readonly selector: Value;
}

/** A function, or an object that lives outside the kernel and is read on demand. */
export interface Opaque {
  readonly kind: 'opaque';
  /** For messages, such as `whole(a)`. */
  readonly name: string;
  /** How to use it, for the message when it is used in another way. */
  readonly usage?: string;
  readonly born: number;
  /** `target` is the class that `new` was given. */
  readonly call?: (args: readonly Term[], self: Term, target?: Term) => Term;
  readonly construct?: (args: readonly Term[], target: Term) => Term;
  /** `receiver` is the object that inherits from this one, and that a getter sees. */
  readonly member?: (key: string, receiver?: Term) => Term | undefined;
  /** A member whose index is known only at run time. */
  readonly at?: (index: NumberTerm) => Term;
  /** Returns false where the receiver is to get a field of its own. */
  readonly assign?: (key: string | NumberTerm, term: Term, receiver?: Term) => boolean;
  readonly has?: (key: string | NumberTerm, isOwn: boolean) => Term;
  readonly keys?: (isOwn: boolean) => string[];
  readonly prototype?: () => Term;
  /** The array that `for...of` goes through in its place. */
  readonly iterate?: () => Term;
  /** The JavaScript object that it stands for. A built-in has no read. */
  readonly host?: { readonly value: object; readonly read?: number };
  readonly isOneOfSeveral?: boolean;
  /** Set where a branch has chosen among functions or constant strings, and perhaps undefined or null. */
  readonly choice?: Choice;
  /** Of a typed array. */
  readonly className?: string;
  /** Of a function that the kernel makes: the variables that it can see. */
  readonly captures?: () => Slot[];
  /** Of a class. */
  readonly privateMethod?: (key: string) => Term | undefined;
  /** Set on what a field holds in place of a value. */
  readonly accessor?: { readonly get?: Term; readonly set?: Term };
  /** Of a literal that is no number: what to say where it is used as one. */
  readonly misuse?: () => Refusal;
  /** Set on a string or a symbol. */
  readonly known?: string | symbol;
  /** These two are set on a bigint. */
  readonly isTruthy?: () => Value;
  readonly asElement?: () => NumberTerm;
  readonly fields?: () => Fields;
  readonly list?: 'plain' | 'typed';
  readonly indexed?: Indexed;
  readonly movable?: Movable;
}

/** A value that cannot be compiled, which does no harm unless it is used. */
export interface Unusable {
  readonly kind: 'unusable';
  readonly why: Refusal;
  /** Set on a string with run-time numbers in it. */
  readonly pieces?: readonly (string | NumberTerm)[];
}

export type Term = Primitive | ObjectTerm | Opaque | Unusable;
export type State = Map<Slot, Term | Fields>;

export const UNDEFINED: NothingTerm = { kind: 'undefined' };
/** An element of `Array(n)` that has not been set. */
export const HOLE: NothingTerm = { kind: 'undefined' };
export const NULL: NothingTerm = { kind: 'null' };

export const boolean = (value: Value): BooleanTerm => ({ kind: 'boolean', value });

export const unusable = (why: Refusal): Unusable => ({ kind: 'unusable', why });

/** Made before any block begins, so it is the same on every path. */
export const opaque = (name: string, parts: Partial<Opaque>): Opaque => ({
  kind: 'opaque',
  name,
  born: -1,
  ...parts,
});

export const arrayFields = (items: readonly Term[]): Fields => ({
  kind: 'fields',
  isArray: true,
  entries: new Map(items.map((item, i) => [String(i), item])),
});

export const recordFields = (entries: Iterable<readonly [string, Term]>): Fields => ({
  kind: 'fields',
  isArray: false,
  entries: new Map(entries),
});

export const isPrimitive = (term: Term | Fields): term is Primitive =>
  term.kind !== 'object' && term.kind !== 'opaque' && term.kind !== 'unusable' && term.kind !== 'fields';

export const tolerated = (term: Term): Term =>
  term.kind === 'undefined' && term.allows === 'all but arithmetic' ? UNDEFINED : term;

export function describeTerm(term: Term): string {
  if (term.kind === 'opaque') return term.name;
  if (term.kind === 'object') return 'an object or array';
  if (term.kind === 'number' || term.kind === 'boolean') return `a ${term.kind}`;
  return term.kind === 'mixed' ? 'a value whose type depends on a branch' : term.kind;
}

export const formDependsOnBranch = (): Refusal =>
  new Refusal(
    'FORM_DEPENDS_ON_BRANCH',
    'The form of this value depends on a branch.',
    'Give it the same form on every path: a number, arrays of one length, objects with the same fields, or one function.',
  );

export const dependsOnData = (): Refusal =>
  new Refusal(
    'UNSUPPORTED',
    'Kernels cannot use strings that depend on the data.',
    'Use numbers or booleans to stand for the cases.',
  );

/** The refusal for a term that is not `wanted`; or the term's own, if it has one. */
export function wrongKind(term: Term, wanted: string, fix: string): Refusal {
  if (term.kind === 'unusable') return term.why;
  if (term.kind === 'undefined' && term.mistake) return term.mistake;
  if (term.kind === 'mixed' && term.object) return formDependsOnBranch();
  if (term.kind === 'opaque' && term.misuse) return term.misuse();
  if (term.kind === 'opaque' && term.choice) return term.call ? formDependsOnBranch() : dependsOnData();
  if (term.kind === 'opaque' && term.known !== undefined)
    return new Refusal(
      'BAD_OUTER_VALUE',
      `This needs ${wanted}, but gets ${term.name}.`,
      'Convert a string with Number().',
    );
  return new Refusal(
    'WRONG_TYPE',
    `This needs ${wanted}, but gets ${describeTerm(term)}.`,
    (term.kind === 'opaque' && term.usage) || fix,
  );
}

export function fieldsIn(state: State, term: Term): Fields | Unusable | undefined {
  if (term.kind === 'object') return state.get(term) as Fields | Unusable;
  return term.kind === 'opaque' ? term.fields?.() : undefined;
}
