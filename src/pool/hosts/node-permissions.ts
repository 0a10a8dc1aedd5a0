/** What Node's and Deno's permissions allow. Asking never makes Deno prompt the user. */
import { nodeWorkerFile } from '#worker-bundle';

interface DenoPermissions {
  querySync(permission: { name: string; path?: string }): { state: string };
}

const deno = (globalThis as { Deno?: { permissions?: DenoPermissions } }).Deno?.permissions;

const denoGrants = (name: string, path?: string): boolean =>
  deno?.querySync({ name, path }).state === 'granted';

/** Node has `process.permission` only under `--permission`. */
const nodeGrants = (scope: string, path?: string): boolean =>
  (process as Partial<NodeJS.Process>).permission?.has(scope, path) ?? true;

export const mayRead = (path: string): boolean =>
  deno ? denoGrants('read', path) : nodeGrants('fs.read', path);

/** Why workers may not start, and the flags that would let them; or null. */
export function missingPermission(): string | null {
  if (!deno) {
    return nodeGrants('worker')
      ? null
      : "Node's permission model forbids threads. Run node with --allow-worker.";
  }
  return mayRead(nodeWorkerFile()) && denoGrants('env')
    ? null
    : "Deno's permissions do not let workers load. Run deno with --allow-read --allow-env.";
}
