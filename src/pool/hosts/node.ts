import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { linkerFor } from '../native/linker.js';
import { cpuQuota } from './cpu-quota.js';
import type { Host } from './host.js';
import { mayRead, missingPermission } from './node-permissions.js';
import { spawn } from './node-threads.js';

export const host: Host = {
  cores: () => Math.min(availableParallelism(), mayRead('/proc') ? Math.ceil(cpuQuota()) : Infinity) || 1,
  obstacle: missingPermission,
  resolve: (moduleUrl) =>
    URL.canParse(moduleUrl) && !isAbsolute(moduleUrl) ? moduleUrl : pathToFileURL(moduleUrl).href,
  spawn,
  linkerFor,
  loadAdvice: 'Check that this process may start more threads, and that broadside is fully installed',
};
