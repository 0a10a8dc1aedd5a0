/** What the engine knows of the native back end, on any platform. */
import type { Launch, LaunchCode } from '../../ir/launch/launch.js';
import type { NativeSetup, NativeTwin } from '../../pool/contract.js';

export type NativeMode = boolean | 'auto';

export interface NativeInfo {
  /** Its name and version, such as `gcc 12.2.0`. */
  readonly compiler: string;
  /** The width of the vectors that kernels use. Wasm's have 128. */
  readonly vectorBits: number;
}

export interface NativeBackend {
  readonly info: NativeInfo;
  readonly setup: NativeSetup;
  /** Builds it now, or lets it be built once it is hot. `code` is the launch's Wasm. */
  twinOf(launch: Launch, code: LaunchCode<never>): NativeTwin;
  /** Why the latest kernel that had to stay on Wasm did. */
  latestFailure(): string | undefined;
}

/** The module `#native`. */
export interface NativePlatform {
  /** What the environment asks for. */
  defaultMode(): NativeMode;
  /** Rejects with a `NativeError` if there can be no native code. */
  open(mode: true | 'auto'): Promise<NativeBackend>;
}
