/** Compiles matches into the tables that `classify` searches. */
import { LAST_IPV4, LAST_IPV6 } from '../wire/address.ts';
import { ICMP, ICMPV6 } from '../wire/numbers.ts';
import * as c from './classifier.ts';
import type { Match, Range } from './rules.ts';

const ONE_BLOCK_RULES = 32;

type Value = number | bigint;
type Ranges = readonly Range<Value>[];
type Family = 'v4' | 'v6';

interface Field {
  readonly index: number;
  readonly isWide?: boolean;
  /** How many values it has, if it is varied enough to lead a block. */
  readonly size?: number;
  /** Nothing when the rule accepts every value. */
  rangesOf(match: Match): Ranges | undefined;
}

function singles(values: readonly number[] | undefined): Ranges | undefined {
  return values?.map((value) => [value, value]);
}

function protocolsOf({ protocols }: Match, family: Family): Ranges | undefined {
  const wantsIcmpv6 = family === 'v6' && protocols?.some(([first, last]) => first <= ICMP && ICMP <= last);
  return protocols && wantsIcmpv6 ? [...protocols, [ICMPV6, ICMPV6]] : protocols;
}

function tosOf({ tos }: Match): Ranges | undefined {
  return tos && singles([...Array(256).keys()].filter((value) => ((value ^ tos.value) & tos.mask) === 0));
}

function fieldsOf(family: Family): Field[] {
  const isWide = family === 'v6';
  const size = 2 ** (isWide ? 128 : 32);
  return [
    { index: c.FROM, rangesOf: (match) => singles(match.from) },
    { index: c.PROTOCOL, rangesOf: (match) => protocolsOf(match, family) },
    { index: c.TARGET, isWide, size, rangesOf: (match) => match.target?.[family] },
    { index: c.SOURCE, isWide, size, rangesOf: (match) => match.source?.[family] },
    { index: c.TARGET_PORT, size: 2 ** 16, rangesOf: (match) => match.targetPorts },
    { index: c.TO, rangesOf: (match) => singles(match.to) },
    { index: c.SOURCE_PORT, size: 2 ** 16, rangesOf: (match) => match.sourcePorts },
    { index: c.ICMP_TYPE, rangesOf: (match) => match.icmpTypes?.[family] },
    { index: c.TOS, rangesOf: tosOf },
  ];
}

/** A value at which some rules start (+1) or stop (-1) matching. */
interface Edge {
  readonly at: Value;
  readonly step: number;
  readonly users: Users;
}

/** The rules that share one list of ranges, as those naming the same group do. */
interface Users {
  readonly bits: number[];
  /** How many of the ranges hold the value that the sweep has reached. */
  depth: number;
}

/** A block's vectors, each kept once. */
class VectorStore {
  private words = new Int32Array(256);
  private used = 0;
  private readonly byHash = new Map<number, number>();

  offsetOf(bits: Int32Array): number {
    let hash = 0;
    for (let i = 0; i < bits.length; i++) {
      hash = Math.imul(hash ^ bits[i], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    const known = this.byHash.get(hash);
    if (known !== undefined && this.holds(known, bits)) return known;
    const offset = this.used;
    this.used += bits.length;
    if (this.used > this.words.length) {
      const larger = new Int32Array(this.words.length * 2);
      larger.set(this.words);
      this.words = larger;
    }
    this.words.set(bits, offset);
    this.byHash.set(hash, offset);
    return offset;
  }

  finish(): Int32Array {
    return this.words.slice(0, this.used);
  }

  private holds(offset: number, bits: Int32Array): boolean {
    for (let i = 0; i < bits.length; i++) if (bits[i] !== this.words[offset + i]) return false;
    return true;
  }
}

function edgesOf(usersByRanges: Map<Ranges, Users>): Edge[] {
  const edges: Edge[] = [];
  for (const [ranges, users] of usersByRanges) {
    for (const [first, last] of ranges) {
      edges.push({ at: first, step: 1, users });
      if (last === (typeof last === 'bigint' ? LAST_IPV6 : LAST_IPV4)) continue;
      edges.push({ at: typeof last === 'bigint' ? last + 1n : last + 1, step: -1, users });
    }
  }
  return edges.sort((a, b) => (a.at < b.at ? -1 : a.at > b.at ? 1 : 0));
}

function wordsOf(value: Value): number[] {
  return typeof value === 'number'
    ? [value]
    : [96n, 64n, 32n, 0n].map((shift) => Number((value >> shift) & 0xffffffffn));
}

function buildAxis(field: Field, matches: readonly Match[], store: VectorStore): c.Axis {
  const vector = new Int32Array(Math.ceil(matches.length / 32));
  let summary = 0;
  const toggle = (bit: number): void => {
    const word = bit >>> 5;
    vector[word] ^= 1 << bit;
    summary = vector[word] === 0 ? summary & ~(1 << word) : summary | (1 << word);
  };
  const usersByRanges = new Map<Ranges, Users>();
  for (const [bit, match] of matches.entries()) {
    const ranges = field.rangesOf(match);
    if (!ranges) toggle(bit);
    else if (usersByRanges.get(ranges)?.bits.push(bit) === undefined)
      usersByRanges.set(ranges, { bits: [bit], depth: 0 });
  }

  const starts: number[] = [];
  const offsets: number[] = [];
  const summaries: number[] = [];
  let start: Value = field.isWide ? 0n : 0;
  const closeInterval = (): void => {
    const offset = store.offsetOf(vector);
    if (offset === offsets.at(-1)) return;
    starts.push(...wordsOf(start));
    offsets.push(offset);
    summaries.push(summary);
  };
  for (const { at, step, users } of edgesOf(usersByRanges)) {
    if (at !== start) closeInterval();
    start = at;
    const wasInside = users.depth > 0;
    users.depth += step;
    if (wasInside !== users.depth > 0) users.bits.forEach(toggle);
  }
  closeInterval();
  return {
    field: field.index,
    width: field.isWide ? 4 : 1,
    starts: new Uint32Array(starts),
    offsets: new Int32Array(offsets),
    summaries: new Int32Array(summaries),
  };
}

/** Roughly the share of packets that each rule's ranges let by: their size, and how many other rules start alike. */
function breadths(field: Field, matches: readonly Match[]): number[] {
  const { size } = field;
  const lists = matches.map((match) => (size === undefined ? undefined : field.rangesOf(match)));
  const alike = new Map<Value | undefined, number>();
  for (const ranges of lists) if (ranges) alike.set(ranges[0]?.[0], (alike.get(ranges[0]?.[0]) ?? 0) + 1);
  return lists.map((ranges) => {
    if (!ranges || size === undefined) return Number.POSITIVE_INFINITY;
    const [first, last] = ranges[0] ?? [0, 0];
    return (
      (ranges.length * (Number(last) - Number(first) + 1)) / size + (alike.get(ranges[0]?.[0]) ?? 0) / lists.length
    );
  });
}

/** For each field, the rules that are narrowest in it. A few rules are quicker in one block. */
function groupByNarrowest(fields: readonly Field[], matches: readonly Match[]): number[][] {
  if (matches.length <= ONE_BLOCK_RULES) return [[...matches.keys()]];
  const byField = fields.map((field) => breadths(field, matches));
  const groups = fields.map((): number[] => []);
  for (const i of matches.keys()) {
    groups[byField.reduce((best, list, field) => (list[i] < byField[best][i] ? field : best), 0)].push(i);
  }
  return groups;
}

/** Gives each word rules of one side and protocol, as far as it can. They come, and stay, in the order of the lead. */
function arrange(byLead: readonly number[], matches: readonly Match[]): number[] {
  const kindOf = ({ from, protocols }: Match): number => (from?.[0] ?? -1) * 512 + (protocols?.[0]?.[0] ?? -1);
  const alike = byLead.toSorted((a, b) => kindOf(matches[a]) - kindOf(matches[b]));
  const rules: number[] = [];
  for (let first = 0; first < alike.length; first += 32)
    rules.push(...alike.slice(first, first + 32).sort((a, b) => a - b));
  return rules;
}

function buildBlock(lead: Field, fields: readonly Field[], byLead: number[], matches: readonly Match[]): c.Block {
  const rules = arrange(byLead, matches);
  const members = rules.map((rule) => matches[rule]);
  const store = new VectorStore();
  const others = fields.filter((field) => field !== lead && members.some((match) => field.rangesOf(match)));
  const axes = [lead, ...others].map((field) => buildAxis(field, members, store));
  return { rules: new Int32Array(rules), firstRule: Math.min(...rules), axes, vectors: store.finish() };
}

function buildBlocks(matches: readonly Match[], family: Family): c.Block[] {
  const fields = fieldsOf(family);
  const suitsFamily = ({ source, target }: Match): boolean =>
    source?.[family].length !== 0 && target?.[family].length !== 0;
  const numbers = [...matches.keys()].filter((rule) => suitsFamily(matches[rule]));
  const suited = numbers.map((rule) => matches[rule]);
  const blocks: c.Block[] = [];
  for (const [lead, group] of groupByNarrowest(fields, suited).entries()) {
    // Each block then covers one stretch of its first field, and a packet is in few of them.
    const starts = new Map(group.map((i) => [i, Number(fields[lead].rangesOf(suited[i])?.[0]?.[0] ?? 0)]));
    group.sort((a, b) => (starts.get(a) as number) - (starts.get(b) as number));
    for (let first = 0; first < group.length; first += c.BLOCK_RULES) {
      const rules = group.slice(first, first + c.BLOCK_RULES).map((i) => numbers[i]);
      blocks.push(buildBlock(fields[lead], fields, rules, matches));
    }
  }
  return blocks.sort((a, b) => a.firstRule - b.firstRule);
}

export function buildClassifier(matches: readonly Match[]): c.Classifier {
  return { v4: buildBlocks(matches, 'v4'), v6: buildBlocks(matches, 'v6') };
}
