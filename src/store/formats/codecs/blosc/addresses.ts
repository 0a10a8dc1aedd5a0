/** The fixed places in the memory of Blosc's Wasm module, which scripts/blosc/ assembles. */
export const ADDRESSES = {
  /** For each distance below 16, the lanes of a vector that repeats that many bytes. */
  REPEATS: 0,
  /** For each such distance, its largest multiple up to 16. */
  STEPS: 256,
  /** The address of each plane: byte k of every element of a block. */
  PLANES: 512,
  HASHES: 1024,
  /** Further from address 0 than any match may reach. */
  FREE: 1 << 17,
} as const;

/** The element sizes that the module shuffles. */
export const VECTOR_WIDTHS = [2, 4, 8, 16];
