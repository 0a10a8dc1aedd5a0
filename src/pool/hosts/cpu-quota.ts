import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

const CGROUP_ROOT = '/sys/fs/cgroup';

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** Where the hierarchy with these controllers may be. CentOS 7 lists them in one order and mounts them in another. */
function mountsOf(controllers: string, mountInfo: string): Set<string> {
  const version2 = controllers === '';
  const usualNames = version2 ? [''] : [controllers, controllers.split(',').sort().join(), 'cpu'];
  const mounts = new Set(usualNames.map((name) => posix.join(CGROUP_ROOT, name)));
  for (const line of mountInfo.split('\n')) {
    const [, folder, type, options] = /^(?:\S+ ){4}(\S+) .* - (cgroup2?) \S+ (\S+)$/.exec(line) ?? [];
    if (version2 ? type === 'cgroup2' : options?.split(',').includes('cpu')) mounts.add(folder);
  }
  return mounts;
}

/**
 * How many cores' worth of time this process's cgroups allow, or Infinity. Node 20's `availableParallelism`
 * ignores that, and threads beyond the quota get the whole process throttled.
 */
export function cpuQuota(read: (path: string) => string = readOrEmpty): number {
  let cores = Infinity;
  const mountInfo = read('/proc/self/mountinfo');
  for (const line of read('/proc/self/cgroup').split('\n')) {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    const version2 = controllers === '';
    if (!version2 && !controllers?.split(',').includes('cpu')) continue;
    for (const mount of mountsOf(controllers, mountInfo)) {
      // Every ancestor's limit applies, and a container sees its own group at the root.
      for (let path = group; ; path = posix.dirname(path)) {
        const folder = posix.resolve(mount, `.${path}`);
        const [quota, period] = version2
          ? read(`${folder}/cpu.max`).split(' ')
          : [read(`${folder}/cpu.cfs_quota_us`), read(`${folder}/cpu.cfs_period_us`)];
        const share = Number(quota) / Number(period);
        if (share > 0) cores = Math.min(cores, share);
        if (path === '/') break;
      }
    }
  }
  return cores;
}
