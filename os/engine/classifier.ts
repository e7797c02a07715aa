/**
 * Finds the first rule that matches, by bit vectors (Lakshman and Stiliadis, 1998). Each field's values are cut into
 * intervals, and each interval has a bit for every rule that accepts it. A search is one bisection for each field and
 * an AND. Rules come in blocks, as one vector for all would take memory by the square of their number. A block's rules
 * are all narrow in its first field, so that one bisection rules most blocks out. Within it, rules that are alike share
 * a word, and an interval's summary says which of its words are not zero: most searches end without reading a vector.
 */

/** The fields of a `Probe`. An address takes four words, most significant first; IPv4 uses the first. */
export const FROM = 0;
export const TO = 1;
export const PROTOCOL = 2;
export const TOS = 3;
export const SOURCE_PORT = 4;
export const TARGET_PORT = 5;
export const ICMP_TYPE = 6;
export const SOURCE = 7;
export const TARGET = 11;
export const PROBE_WORDS = 15;
/** The value of a port or ICMP type in a packet that has none. */
export const ABSENT = 0x10000;
export const NO_MATCH = -1;
/** So that one word can say which words of a vector are not zero. */
export const BLOCK_RULES = 1024;

export type Probe = Uint32Array;

export interface Axis {
  readonly field: number;
  /** 1, or 4 for an IPv6 address. */
  readonly width: number;
  /** Where each interval starts, ascending from 0. */
  readonly starts: Uint32Array;
  /** For each interval, the offset of its vector in the block's `vectors`. */
  readonly offsets: Int32Array;
  /** For each interval, a bit for each word of its vector that is not zero. */
  readonly summaries: Int32Array;
}

export interface Block {
  /** The rule that each bit stands for, ascending within each word. */
  readonly rules: Int32Array;
  readonly firstRule: number;
  /** Never empty. */
  readonly axes: readonly Axis[];
  readonly vectors: Int32Array;
}

export interface Classifier {
  readonly v4: readonly Block[];
  readonly v6: readonly Block[];
}

const found = new Int32Array(PROBE_WORDS);

/** The first matching rule whose number is at least `first`. The blocks are in order of their first rules. */
export function classify(blocks: readonly Block[], probe: Probe, first: number): number {
  let best = NO_MATCH;
  for (let i = 0; i < blocks.length; i++) {
    const block = blocks[i];
    if (best !== NO_MATCH && block.firstRule > best) break;
    const rule = searchBlock(block, probe, first);
    if (isEarlier(rule, best)) best = rule;
  }
  return best;
}

/** As an unsigned number, `NO_MATCH` comes after every rule. */
function isEarlier(rule: number, other: number): boolean {
  return rule >>> 0 < other >>> 0;
}

function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

function searchBlock(block: Block, probe: Probe, first: number): number {
  const { axes } = block;
  let summary = -1;
  for (let i = 0; i < axes.length; i++) {
    const axis = axes[i];
    const interval = axis.width === 1 ? intervalOf(axis, probe) : bisectWide(axis, probe);
    summary &= axis.summaries[interval];
    if (summary === 0) return NO_MATCH;
    found[i] = axis.offsets[interval];
  }
  return searchWords(block, summary, first);
}

/** Among the words that `summary` names, of the vectors in `found`. */
function searchWords({ axes, vectors, rules }: Block, summary: number, first: number): number {
  let best = NO_MATCH;
  for (; summary !== 0; summary &= summary - 1) {
    const word = lowestBit(summary);
    let bits = -1;
    for (let i = 0; i < axes.length && bits !== 0; i++) bits &= vectors[found[i] + word];
    while (bits !== 0 && rules[word * 32 + lowestBit(bits)] < first) bits &= bits - 1;
    const rule = bits === 0 ? NO_MATCH : rules[word * 32 + lowestBit(bits)];
    if (isEarlier(rule, best)) best = rule;
  }
  return best;
}

export function intervalOf({ starts, field }: Axis, probe: Probe): number {
  const value = probe[field];
  let low = 0;
  for (let count = starts.length; count > 1; ) {
    const half = count >>> 1;
    // Arithmetic, not a branch: the processor cannot predict this one.
    low += half & -Number(starts[low + half] <= value);
    count -= half;
  }
  return low;
}

function bisectWide({ starts, field }: Axis, probe: Probe): number {
  let low = 0;
  for (let count = starts.length >>> 2; count > 1; ) {
    const half = count >>> 1;
    const at = (low + half) * 4;
    let word = 0;
    while (word < 3 && starts[at + word] === probe[field + word]) word++;
    if (starts[at + word] <= probe[field + word]) low += half;
    count -= half;
  }
  return low;
}
