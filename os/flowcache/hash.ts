/** The hash that the daemon and the kernel must agree on: `mix` of drivers/bpf/lookup.h. */

export function mix(hash: number, word: number): number {
  const spread = Math.imul(hash ^ word, 0x9e3779b1);
  return spread ^ (spread >>> 15);
}
