/** Finds the lists, groups and interfaces in a Cisco configuration, or in the output of `show access-lists`. */
import { quoted } from '../../config/plain-text.ts';
import { checkRuleCount, ImportError } from '../limits.ts';
import type { Family } from '../region.ts';
import type { Notes } from '../ruleset.ts';

export interface Entry {
  readonly line: number;
  readonly sequence: number;
  readonly words: readonly string[];
  readonly remark?: string;
}

export interface List {
  readonly name: string;
  readonly line: number;
  readonly form: 'standard' | 'extended' | 'ipv6';
  entries: Entry[];
  lastSequence: number;
  /** The ASA's `line` of the last entry or remark. */
  lastPlace: number;
  /** They go to the next entry alone, as nothing says where a remark's subject ends. */
  remarks: string[];
}

export interface Group {
  /** `network`, `service`, `protocol` or `icmp-type`; or `port`, for a service group that names its protocol. */
  readonly kind: string;
  readonly members: string[][];
}

export interface Binding {
  readonly line: number;
  readonly list: string;
  readonly family?: Family;
  /** `in`, `out` or `global`; or the service of the router that the list guards, `vty` or `http`. */
  readonly use: string;
  readonly nameif?: string;
}

export interface Interface {
  readonly line: number;
  readonly name: string;
  readonly bindings: Binding[];
  nameif?: string;
  securityLevel?: number;
  /** The line that puts it in a zone of the zone-based firewall. */
  zoneLine?: number;
}

const LIST_HEADING =
  /^(?:(ip|ipv6) access-list(?: (standard|extended))?|(standard|extended|ipv6)(?: ip)? access list) (\S+)(?: \(.*\))?$/i;
const NUMBERED = /^(no )?access-list (\S+)(?: line (\d+))?(?: (extended|standard))?(?: (.*))?$/i;
const ENTRY = /^(?:(?:sequence )?(\d+) )?((?:permit|deny|remark|evaluate|dynamic)\b.*)$/i;
const COUNTS = / \((?:\d+ match(?:es)?|hitcnt=\S+|(?:in)?active|time left \d+)\)| 0x[0-9a-f]{1,8}$| \[match=\d+\]/gi;
const MEMBER = /^(?:\d|(?:host|range|subnet|tcp|udp|tcp-udp|description|\w+-object) )/i;
const OTHER_LIST = /^(?:(?:mac|arp|ipx|ip) access-list |(?:\w+ )+access list )/i;
const NOT_IMPORTED: readonly (readonly [RegExp, 'left out' | 'wider', string])[] = [
  [
    /^(?:ip nat (?:inside|outside) \S|nat \(|static \()/,
    'left out',
    'Translation is not imported. Ashlar\'s filters see a target as it is after a "portmap".',
  ],
  [/^ip inspect \S+ (?:in|out)$/, 'left out', 'Inspection is not imported. For replies to pass, give --sessions.'],
  [
    /^(?:ip verify |vlan filter |mac access-group |ip port access-group |snmp-server community \S+ r[ow] \S)/,
    'wider',
    'This check is not imported.',
  ],
  [
    /^(?:ssh|telnet|http) [\d.]+ [\d.]+ \S+$|^icmp (?:permit|deny) /,
    'left out',
    'Access to the ASA itself is not imported. Add a filter "to self".',
  ],
];

export function isCiscoLine(line: string): boolean {
  const text = line.trim().replace(/\s+/g, ' ');
  return (
    LIST_HEADING.test(text) ||
    /^access-list \S+ (?:line \d+ )?(?:extended |standard )?(?:permit|deny|remark) /i.test(text)
  );
}

export class CiscoFile {
  /** IPv6 lists have names of their own, so they are under `ipv6 NAME`. */
  readonly lists = new Map<string, List>();
  readonly groups = new Map<string, Group>();
  readonly interfaces: Interface[] = [];
  /** Those that no interface holds. */
  readonly bindings: Binding[] = [];
  /** The ASA's names for addresses. */
  readonly names = new Map<string, string>();
  readonly lines: readonly string[];
  readonly isAsa: boolean;
  readonly #isShown: boolean;
  readonly #notes: Notes;
  #list?: List | 'other';
  #group?: Group;
  #interface?: Interface;
  #count = 0;
  /** Without that, a group's end is not known, and any line may be a member. */
  #indentsMembers = false;

  constructor(written: readonly string[], notes: Notes) {
    this.#notes = notes;
    this.lines = written.map((line) => line.trim().replace(/\s+/g, ' '));
    this.#isShown = this.has(/\(hitcnt=/);
    this.isAsa = this.has(
      /^(?:(?:ASA|PIX) Version |nameif |access-list \S+ (?:line \d+ )?extended |access-list \D\S* (?:permit|deny) )/,
    );
    for (let i = 0; i < written.length; i++) {
      const text = this.lines[i];
      if (text.startsWith('banner ') && !this.isAsa) i = this.#endOfBanner(i);
      else if (/^[^!:]/.test(text) && !this.#isSpeltOutBelow(written, i))
        this.#read(text, /^\s/.test(written[i]), i + 1);
    }
    for (const { entries } of this.lists.values()) entries.sort((a, b) => a.sequence - b.sequence);
  }

  has(pattern: RegExp): boolean {
    return this.lines.some((line) => pattern.test(line));
  }

  #endOfBanner(start: number): number {
    const [, mark, rest] = /^banner \S+ (\^C|.)(.*)$/.exec(this.lines[start]) ?? [];
    if (!mark || rest.includes(mark)) return start;
    return Math.max(
      start,
      this.lines.findIndex((line, i) => i > start && line.includes(mark)),
    );
  }

  /** The ASA's `show access-list` prints an entry that has groups, and then each of its plain entries. */
  #isSpeltOutBelow(written: readonly string[], i: number): boolean {
    const start = /^access-list \S+ line \d+ /.exec(written[i])?.[0];
    return start !== undefined && written[i].includes(' object') && (this.lines[i + 1] ?? '').startsWith(start);
  }

  #read(text: string, isIndented: boolean, line: number): void {
    if (this.#readEntry(text, line)) return;
    const [list, group] = [this.#list, this.#group];
    this.#list = this.#group = undefined;
    if (this.#readHeading(text, line) || this.#readNumbered(text, line) || this.#readBinding(text, line)) return;
    const [, kind, reason] = NOT_IMPORTED.find(([pattern]) => pattern.test(text)) ?? [];
    if (kind && reason) this.#notes.add(line, kind, reason);
    else if (group && (isIndented || MEMBER.test(text) || (!this.#indentsMembers && !/^(?:exit|end)$|#/.test(text)))) {
      this.#group = group;
      this.#indentsMembers ||= isIndented;
      if (!text.startsWith('description ')) group.members.push(text.split(' '));
    } else if (typeof list === 'object' && (isIndented || /^\d+ /.test(text))) {
      this.#notes.add(line, 'left out', 'It is not an entry of an access list.');
    }
  }

  #readEntry(text: string, line: number): boolean {
    const list = this.#list;
    const removed = /^no (\d+)$/.exec(text)?.[1];
    if (typeof list === 'object' && removed) {
      list.entries = list.entries.filter(({ sequence }) => sequence !== Number(removed));
      return true;
    }
    const [, sequence, rest] = ENTRY.exec(text) ?? [];
    if (rest === undefined) return false;
    if (!list) throw new ImportError('This entry is in no list. Look at the line before it, or add the heading.', line);
    if (list !== 'other') this.#add(list, rest, line, sequence);
    return true;
  }

  #add(list: List, text: string, line: number, number?: string): void {
    if (/^remark\b/i.test(text)) {
      list.remarks.push(text.slice('remark '.length));
      return;
    }
    const remark = list.remarks.splice(0).join(' ') || undefined;
    const [, body, trailing] = /^(.*?)(?: sequence (\d+))?$/.exec(text.replace(COUNTS, '')) as string[];
    const sequence = Number(number ?? trailing ?? list.lastSequence + 10);
    list.lastSequence = Math.max(list.lastSequence, sequence);
    list.entries.push({ line, sequence, words: body.replace(', wildcard bits', '').split(' '), remark });
    checkRuleCount(++this.#count, line);
  }

  #listNamed(name: string, form: List['form'], line: number): List {
    const key = form === 'ipv6' ? `ipv6 ${name}` : name;
    const list = this.lists.get(key) ?? { name, line, form, entries: [], lastSequence: 0, lastPlace: 0, remarks: [] };
    this.lists.set(key, list);
    return list;
  }

  #readHeading(text: string, line: number): boolean {
    const [, version, configured, shown, name] = LIST_HEADING.exec(text) ?? [];
    const [, sort, kind, groupName, protocol] =
      /^(object|object-group) (\S+) (\S+)( tcp| udp| tcp-udp)?$/i.exec(text) ?? [];
    const [, address, alias] = /^name (\S+) (\S+)/.exec(text) ?? [];
    const [, removedVersion, removed] = /^no (ip|ipv6) access-list (?:\S+ )?(\S+)$/i.exec(text) ?? [];
    if (name) {
      const form = (configured ?? shown ?? version).toLowerCase().replace(/^ip$/, 'extended');
      this.#list = this.#listNamed(name, form as List['form'], line);
    } else if (removed) this.lists.delete(removedVersion === 'ip' ? removed : `ipv6 ${removed}`);
    else if (OTHER_LIST.test(text)) {
      this.#list = 'other';
      this.#notes.add(line, 'left out', 'Only standard, extended and IPv6 access lists are imported.');
    } else if (sort) {
      this.#group = this.groups.get(groupName) ?? { kind: protocol ? 'port' : kind.replace(/^v6-/, ''), members: [] };
      this.groups.set(groupName, this.#group);
    } else if (/^int(?:erface)? \S/i.test(text)) {
      const words = text.replace(/ (?:point-to-point|multipoint|type \S+)$/, '').split(' ');
      this.#interface = { line, name: words.slice(1).join(''), bindings: [] };
      this.interfaces.push(this.#interface);
    } else if (alias) this.names.set(alias, address);
    else return false;
    return true;
  }

  #readNumbered(text: string, line: number): boolean {
    const [, no, name, place, form, rest = ''] = NUMBERED.exec(text) ?? [];
    if (!name) return false;
    const [isStandard, isExtended] = [/^(?:\d\d?|1[3-9]\d\d)$/.test(name), /^(?:1\d\d|2[0-6]\d\d)$/.test(name)];
    if (no && this.isAsa)
      throw new ImportError('An entry cannot be taken back. Import the running configuration.', line);
    if (no) this.lists.delete(name);
    else if (!ENTRY.test(rest)) {
      if (form || isStandard || isExtended)
        throw new ImportError(`${quoted(rest)} is not an entry of an access list.`, line);
      if (/\b(?:permit|deny)\b/.test(rest)) this.#notes.add(line, 'left out', 'It is not an IP access list.');
    } else if (this.isAsa || isStandard || isExtended) {
      const standard = this.isAsa ? form === 'standard' : isStandard;
      const [, sequence, entry] = ENTRY.exec(rest) as string[];
      const list = this.#listNamed(name, standard ? 'standard' : 'extended', line);
      // In `show access-list` these only count up. Typed, one may put its entry above others.
      if (place && Number(place) < list.lastPlace + (this.#isShown ? 0 : 1)) {
        throw new ImportError('An entry cannot be inserted. Import the running configuration.', line);
      }
      list.lastPlace = place ? Number(place) : list.lastPlace + 1;
      this.#add(list, entry, line, sequence);
    } else this.#notes.add(line, 'left out', 'Its number is not that of an IP access list.');
    return true;
  }

  #readBinding(text: string, line: number): boolean {
    const here = this.#interface;
    const [, version, list, use] = /^(ip|ipv6) (?:access-group|traffic-filter) (\S+) (in|out)$/i.exec(text) ?? [];
    const [, asaList, asaUse, nameif] =
      /^access-group (\S+) (in|out|global)(?: interface (\S+))?(?: per-user-override)?$/.exec(text) ?? [];
    const [, six, vty] = /^(ipv6 )?access-class (\S+) in\b/.exec(text) ?? [];
    const [, httpSix, http] = /^ip http access-class (?:ipv4 |(ipv6 ))?(\S+)$/.exec(text) ?? [];
    const [, setting, value] = /^(nameif|security-level|zone-member security) (\S+)$/.exec(text) ?? [];
    if (list) {
      if (!here) throw new ImportError('It follows no "interface" line.', line);
      here.bindings.push({ line, list, use: use.toLowerCase(), family: version.toLowerCase() === 'ip' ? 4 : 6 });
    } else if (asaList) this.bindings.push({ line, list: asaList, use: asaUse, nameif });
    else if (vty ?? http)
      this.bindings.push({ line, list: vty ?? http, use: vty ? 'vty' : 'http', family: (six ?? httpSix) ? 6 : 4 });
    else if (here && setting === 'nameif') here.nameif = value;
    else if (here && setting === 'security-level') here.securityLevel = Number(value);
    else if (here && setting) here.zoneLine = line;
    else if (/^(?:no )?(?:ip access-g|ipv6 traffic-f|access-group )(?!.* control-plane$)/i.test(text)) {
      throw new ImportError(`${quoted(text)} is not understood, so it is not known what the list applies to.`, line);
    } else return false;
    return true;
  }
}
