/** Runs the calls whose names contain one of `filters`, in Node or in a page, and says how each went. */
import { calls } from './calls/index.js';
import { check } from './check.js';

const REQUIRED_SHARE = 0.95;

/** Resolves with whether enough calls ran, and none was wrong. */
export async function report(broadside, place, filters, log) {
  const chosen = calls.filter(
    ({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter)),
  );
  const rt = await broadside.createRuntime();
  let [passed, wrong] = [0, 0];
  for (const call of chosen) {
    try {
      const isExact = check(broadside, rt, call);
      passed++;
      log(`ok       ${call.name}${isExact ? ' (same bits)' : ''}`);
    } catch (error) {
      const isRefusal = error instanceof broadside.KernelError;
      if (!isRefusal) wrong++;
      const detail = filters.length > 0 ? `\n${error.stack}` : error.message.split('\n')[0];
      log(`${isRefusal ? 'refused' : 'FAILED '}  ${call.name}: ${detail}`);
    }
  }
  await rt.close();
  const packages = new Set(chosen.map((call) => call.package)).size;
  log(`${passed} of ${chosen.length} calls into ${packages} packages run as written ${place}.`);
  return wrong === 0 && passed > 0 && passed >= REQUIRED_SHARE * chosen.length;
}
