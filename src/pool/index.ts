export { localExecutor } from './local.js';
export type { PoolOptions } from './options.js';
export { sharingObstacle, startPool, type Pool } from './pool.js';
export { requireSignal } from './queue.js';
export type { RegionArray, RegionContext, RegionOptions } from './region/task.js';
