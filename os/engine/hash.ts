/** Hashes for the engine's tables. Each table starts from a random seed, so that senders cannot aim at one bucket. */

/** Stirs a word in. For any one hash so far, no two words give the same result. */
export function stir(hash: number, word: number): number {
  const spread = Math.imul(hash ^ word, 0x85ebca6b);
  const folded = Math.imul(spread ^ (spread >>> 15), 0xc2b2ae35);
  return folded ^ (folded >>> 16);
}

/** Stands in for random numbers where a run must be repeatable. */
export function seededRandom(seed: number): () => number {
  let draws = 0;
  return () => stir(stir(seed, draws++), 0) >>> 0;
}

export function hashText(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = stir(hash, text.charCodeAt(i));
  return hash;
}
