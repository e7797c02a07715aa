/** Writes filters as a configuration, with the notes as its comments. */
import { plainText } from '../config/plain-text.ts';
import { printAddressRange } from '../config/values/addresses.ts';
import { printSpan, type Span } from '../config/values/numbers.ts';
import { ICMP_TYPES, protocols } from '../config/values/protocols.ts';
import { text } from '../config/values/text.ts';
import { ICMP, ICMPV6 } from '../wire/numbers.ts';
import { checkFilterCount } from './limits.ts';
import { ANY, addressesOf, type Box, type Family, protocolsOf, SIDES } from './region.ts';
import type { Note } from './ruleset.ts';
import { holds, type Spans, spansOf } from './spans.ts';
import type { Filter } from './translate.ts';

/** Keeps a line of IPv6 ranges under 64 kB. */
const MOST_RANGES_A_LINE = 512;
const LONGEST_TEXT = 400;

function shortened(line: string): string {
  const characters = [
    ...line
      .trim()
      .slice(0, 2 * LONGEST_TEXT)
      .replace(/\s+/g, ' '),
  ];
  const more = characters.length > LONGEST_TEXT ? '...' : '';
  return plainText(characters.slice(0, LONGEST_TEXT).join('')) + more;
}

export function describeNote({ line, kind, reason }: Note): string {
  return `${line === undefined ? '' : `line ${line}: `}${kind}: ${plainText(reason)}`;
}

const numbers = (spans: Spans): Span[] => spans.map(([first, last]) => [Number(first), Number(last)]);
const members = (spans: Spans): number[] =>
  numbers(spans).flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i));

function addressText([first, last]: Span<bigint>, family: Family): string {
  const hosts = last - first;
  const isNetwork = hosts > 0n && (hosts & (hosts + 1n)) === 0n && (first & hosts) === 0n;
  const bits = isNetwork ? (family === 4 ? 32 : 128) - hosts.toString(2).length : undefined;
  return printAddressRange(family === 4 ? { first: Number(first), last: Number(last), bits } : { first, last, bits });
}

/** The other family's ICMP is put back where that closes a gap and can match nothing more. */
function protocolsText(spans: Spans, family: Family): string {
  const [foreign, around] = family === 4 ? [ICMPV6, [57, 59]] : [ICMP, [0, 2, ICMPV6]];
  return protocols.print(numbers(holds(spans, spansOf(around)) ? spansOf([...spans, foreign]) : spans));
}

function icmpTypeText(span: Span, family: Family): string {
  const named = [...ICMP_TYPES].find(([, types]) => span[0] === span[1] && types[`v${family}`] === span[0]);
  return named?.[0] ?? printSpan(span);
}

/** A filter has one value and mask, so some sets take several. */
function tosSettings(values: readonly number[]): string[] {
  const [ones, some] = [values.reduce((a, b) => a & b), values.reduce((a, b) => a | b)];
  const free = ones ^ some;
  if (values.length === 2 ** free.toString(2).replaceAll('0', '').length) return [`tos ${ones} mask ${255 ^ free}`];
  const top = 1 << (31 - Math.clz32(free));
  return [0, top].flatMap((bit) => tosSettings(values.filter((value) => (value & top) === bit)));
}

function listSettings(keyword: string, items: readonly string[]): string[] {
  return Array.from(
    { length: Math.ceil(items.length / MOST_RANGES_A_LINE) },
    (_, i) => `${keyword} ${items.slice(i * MOST_RANGES_A_LINE, (i + 1) * MOST_RANGES_A_LINE).join(',')}`,
  );
}

/** The match settings of each filter that the box needs. */
function matchesOf(box: Box, family: Family): string[][] {
  const isAnyAddress = (end: Spans): boolean => holds(end, addressesOf(family));
  const addresses = (keyword: string, end: Spans) =>
    listSettings(
      keyword,
      end.map((span) => addressText(span, family)),
    );
  const ports = (keyword: string, spans: Spans) =>
    holds(spans, ANY.targetPort)
      ? []
      : listSettings(
          keyword,
          numbers(spans).map((span) => printSpan(span)),
        );
  const sides = (spans: Spans): string =>
    members(spans)
      .map((side) => SIDES[side])
      .join(',');
  const types = numbers(box.icmpType).map((span) => icmpTypeText(span, family));
  const choices = [
    [`from ${sides(box.from)}`],
    [`to ${sides(box.to)}`],
    holds(box.protocol, protocolsOf(family)) ? [] : [`protocol ${protocolsText(box.protocol, family)}`],
    // With no address at all, a filter would cover both families.
    isAnyAddress(box.source) && !isAnyAddress(box.target) ? [] : addresses('source', box.source),
    ports('source-port', box.sourcePort),
    isAnyAddress(box.target) ? [] : addresses('target', box.target),
    ports('target-port', box.targetPort),
    holds(box.icmpType, ANY.icmpType) ? [] : [`icmp-type ${types.join(',')}`],
    holds(box.tos, ANY.tos) ? [] : tosSettings(members(box.tos)),
  ].filter((choice) => choice.length > 0);
  checkFilterCount(choices.reduce((count, choice) => count * choice.length, 1));
  return choices.reduce<string[][]>((all, choice) => all.flatMap((some) => choice.map((one) => [...some, one])), [[]]);
}

class Names {
  readonly #taken = new Set<string>();
  readonly #counts = new Map<string, number>();

  next(wanted: string): string {
    const base = wanted
      .replace(/[^\w.-]+/g, '-')
      .replace(/^[_.-]+/, '')
      .slice(-52)
      .replace(/^[_.-]+/, '')
      .toLowerCase();
    for (;;) {
      const count = (this.#counts.get(base) ?? 0) + 1;
      this.#counts.set(base, count);
      const name = count === 1 ? base : `${base}.${count}`;
      if (this.#taken.has(name)) continue;
      this.#taken.add(name);
      return name;
    }
  }
}

export function* filterEntries(filters: readonly Filter[]): Generator<string> {
  const names = new Names();
  for (const { box, family, rule, action, loggedBy, synOnly, bypass } of filters) {
    const description = shortened(rule.description ?? '');
    const options = [loggedBy && 'notify log', synOnly && 'syn-only', bypass && 'bypass'];
    for (const match of matchesOf(box, family)) {
      const settings = [
        description && `description ${text.print(description)}`,
        ...match,
        `action ${action}`,
        ...options,
      ];
      yield `filter ${names.next(rule.name)}\n ${settings.filter(Boolean).join('\n ')}\n!\n`;
    }
  }
}

export function heading(format: string, notes: readonly Note[], lines: readonly string[]): string {
  const listed = notes.flatMap((note) => [
    describeNote(note),
    ...(note.line === undefined ? [] : [`    ${shortened(lines[note.line - 1])}`]),
  ]);
  const comments = [
    `Imported from ${format}. The number in a filter's name is its line there.`,
    "Filters judge a session's first packet. Its later packets, and ICMP errors about it, follow that verdict.",
    'In stealth, ARP, neighbour discovery, IGMP, MLD and answers to allowed DHCP requests pass unfiltered.',
    ...(listed.length > 0 ? ['', ...listed] : []),
  ];
  return `${comments.map((comment) => `! ${comment}`.trimEnd()).join('\n')}\nversion 1\n!\n`;
}
