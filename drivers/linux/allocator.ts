/** Keeps glibc from holding on to memory that the daemon has freed. */
import { loadAddon } from './built.ts';

/** The functions of native/allocator.c. With another C library they do nothing. */
interface Addon {
  /** Blocks of this size or more go back to the system as they are freed, and so does as much at the end of a heap. */
  mapBlocksFrom(bytes: number): void;
  /** Gives back the free pages between the blocks in use. */
  trim(): void;
}

/** glibc's own first value. */
const LARGE_BYTES = 128 * 1024;
const TRIM_EVERY_MS = 30_000;

/**
 * Left alone, glibc raises that size to the largest block freed so far, so a few password hashes cost 64 MB for good.
 * Each of V8's threads also keeps what its biggest compilation took. Returns a function that ends the trimming.
 */
export function returnFreedMemory(): () => void {
  const addon = loadAddon<Addon>('allocator');
  addon.mapBlocksFrom(LARGE_BYTES);
  const timer = setInterval(addon.trim, TRIM_EVERY_MS).unref();
  return () => clearInterval(timer);
}
