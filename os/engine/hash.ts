/** Hashes for the engine's tables. Each table starts from a random seed, so that senders cannot aim at one bucket. */

/** Stirs a word in. A rotation that depends on the hash so far keeps differences from cancelling whatever the seed. */
export function stir(hash: number, word: number): number {
  const spread = Math.imul(hash ^ word, 0x85ebca6b);
  const folded = Math.imul(spread ^ (spread >>> 15), 0xc2b2ae35);
  return ((((folded << hash) | (folded >>> -hash)) ^ (folded >>> 16)) + hash) | 0;
}

export function hashText(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = stir(hash, text.charCodeAt(i));
  return hash;
}
