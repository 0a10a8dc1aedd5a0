type Pattern = string | RegExp;

export interface BroadsideOptions {
  /** Files whose functions get no lists, and so cannot be called from a kernel. By default, none. */
  readonly exclude?: Pattern | readonly Pattern[] | null;
  /** Whether Vite's dev and preview servers send the headers that shared memory needs. True by default. */
  readonly isolate?: boolean;
}
