import { loadAddon } from './built.ts';

/** glibc's own first value. */
const LARGE_BYTES = 128 * 1024;

/**
 * Once glibc has freed a large block, it keeps later ones of that size for reuse, in each thread. Hashing a few
 * passwords would so cost the daemon 64 MB for good. With the size fixed, each goes back to the system.
 */
export function returnLargeBlocks(): void {
  loadAddon<{ mapBlocksFrom(bytes: number): void }>('allocator').mapBlocksFrom(LARGE_BYTES);
}
