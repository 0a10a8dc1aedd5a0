/** Finds a function's outer names: in its list if they are there, or else in its closure. */
import { ABSENT } from '../closures/closure.js';
import { TRANSPILER_HELPER, isRenamedHelper } from '../closures/helpers.js';
import { outerNames, sourceOf, type AnyFunction } from '../source/definition.js';
import { Via, type HostReads } from './host-reads.js';

/** Gives the read of a name, or of a listed path such as `lib.vec`. */
export function outerReader(reads: HostReads, functionRead: number): (path: string) => number | undefined {
  let names: Map<string, number> | undefined;
  const find = (path: string): number | undefined => {
    const listRead = reads.read(functionRead, Via.list);
    const list = reads.valueOf(listRead) as AnyFunction | undefined;
    const position = list && (names ??= outerNames(sourceOf(list))).get(path);
    if (position !== undefined) return reads.read(reads.read(listRead, Via.listed), String(position));
    if (/[.(]/.test(path) || TRANSPILER_HELPER.test(path)) return undefined;
    const closureRead = reads.read(functionRead, Via.closure);
    if (!reads.valueOf(closureRead)) return undefined;
    const read = reads.read(closureRead, { outerName: path });
    return reads.valueOf(read) === ABSENT ? undefined : read;
  };
  return (path) => {
    const read = find(path);
    if (read === undefined) return undefined;
    const outerOf = (name: string): unknown => {
      const inner = outerReader(reads, read)(name);
      return inner && reads.valueOf(inner);
    };
    return isRenamedHelper(path, reads.valueOf(read), outerOf) ? undefined : read;
  };
}
