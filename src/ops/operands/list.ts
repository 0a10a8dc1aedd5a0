import { fromData } from '../../array/create.js';
import { isList } from '../../array/element.js';
import type { Job } from '../../engine/job.js';

/** A copy of a plain list as an array that lives as long as `job`. Anything else is returned as it is. */
export function listAsArray(job: Job, given: unknown): unknown {
  if (!isList(given)) return given;
  const array = job.use(fromData(job.engine, given));
  job.whenOver(() => array.dispose());
  return array;
}
