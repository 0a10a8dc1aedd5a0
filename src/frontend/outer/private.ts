/** Private members of outer objects. Methods come from the text of the class, and fields from whoever can read closures. */
import { closures } from '#closures';
import { ABSENT } from '../closures/closure.js';
import { privateFieldOf } from '../closures/private-fields.js';
import { sourceOf, type AnyFunction } from '../source/definition.js';
import { Refusal } from '../source/diagnostics.js';
import type { Term } from '../terms/term.js';
import { propertyOf } from '../terms/text.js';
import type { Context } from '../trace/context.js';
import type { Probe } from '../trace/host-reads.js';
import { throughGetter } from '../trace/objects.js';
import { PROTOTYPE } from './probes.js';

const privateField = (name: string, type: number): Probe => ({
  name: `private ${name}`,
  look: (owner: object, declarer: object) => privateFieldOf(owner, declarer, name),
  other: type,
});

export function privateMember(context: Context, read: number, key: string, receiver: Term): Term | undefined {
  const { reads } = context;
  const name = propertyOf(key) as string;
  const isClass = typeof reads.valueOf(read) === 'function';
  const declares = (type: unknown): boolean =>
    typeof type === 'function' &&
    !!sourceOf(type as AnyFunction).classNode?.body.body.some(
      (member) =>
        'key' in member && member.key.type === 'PrivateIdentifier' && `#${member.key.name}` === name,
    );
  const owners = [];
  for (
    let type = isClass ? read : reads.read(read, 'constructor');
    typeof reads.valueOf(type) === 'function';
    type = reads.read(type, PROTOTYPE)
  )
    if (declares(reads.valueOf(type))) owners.push(type);
  if (owners.length > 1)
    throw new Refusal(
      'UNSUPPORTED',
      'Kernels cannot use a class with a private name that its base class has too.',
      'Rename one of them.',
    );
  const owner = owners.length > 0 ? context.outerTerm(owners[0]) : undefined;
  if (owner?.kind !== 'opaque') return undefined;
  const method = owner.privateMethod!(key);
  if (method) return throughGetter(method, receiver);
  const field = reads.read(read, privateField(name, owners[0]));
  if (reads.valueOf(field) !== ABSENT) return context.outerTerm(field);
  throw new Refusal(
    'UNKNOWN_NAME',
    `The private field \`${name}\` of an outer object cannot be read here.`,
    closures.obstacle()!,
  );
}
