/** Lays the access lists along the ways that a packet takes through a router or an ASA. */
import { quoted } from '../../config/plain-text.ts';
import { TCP, UDP } from '../../wire/numbers.ts';
import { ALWAYS, byPhase, type Condition, exactly, NEVER } from '../condition.ts';
import { ImportError } from '../limits.ts';
import { type Family, icmpOf, LAN, region, SELF, SIDES, traffic, WAN } from '../region.ts';
import {
  type Chain,
  type Effect,
  type ImportOptions,
  type Notes,
  OptionError,
  type Path,
  type Rule,
  type Ruleset,
} from '../ruleset.ts';
import { readEntry } from './entry.ts';
import { type Binding, CiscoFile, type Interface, type List } from './file.ts';
import { Operands } from './operands.ts';

/** What the user says faces a side. */
interface Port {
  readonly side: number;
  readonly bindings: readonly Binding[];
  readonly interface?: Interface;
}

const GUARDED_PORTS: Readonly<Record<string, readonly number[]>> = { vty: [22, 23], http: [80, 443] };
const [ALLOW, DROP]: Effect[] = [{ kind: 'allow' }, { kind: 'drop' }];

function implied(line: number, name: string, effect: Effect, when: Condition = ALWAYS): Rule {
  return { line, name, effect, when, isImplied: true };
}

/** `Gi0/1` is `GigabitEthernet0/1`. */
function isSameInterface(a: string, b: string): boolean {
  const [[kindA, numberA], [kindB, numberB]] = [a, b].map((name) =>
    name
      .toLowerCase()
      .replace(' ', '')
      .split(/(\d.*)/),
  );
  return kindA !== '' && numberA === numberB && (kindA.startsWith(kindB) || kindB.startsWith(kindA));
}

function choicesIn(file: CiscoFile): string {
  const some = (names: Iterable<string | undefined>): string =>
    [...new Set(names)].filter(Boolean).slice(0, 12).join(', ');
  const interfaces = some([
    ...file.interfaces.map(({ name, nameif }) => nameif ?? name),
    ...file.bindings.map(({ nameif }) => nameif),
  ]);
  const lists = some([...file.lists.values()].map(({ name }) => name));
  return `Each takes ${interfaces && `an interface (${interfaces}), `}the list for what arrives there (${lists}), or "none".`;
}

function portNamed(file: CiscoFile, name: string, side: number): Port {
  if (name === 'none') return { side, bindings: [] };
  const found = file.interfaces.filter((each) => each.nameif === name || isSameInterface(each.name, name));
  if (found.some((each) => !isSameInterface(each.name, found[0].name)))
    throw new OptionError(`${quoted(name)} fits several interfaces.`);
  const nameif = found[0]?.nameif ?? name;
  const applied = [
    ...found.flatMap(({ bindings }) => bindings),
    ...file.bindings.filter((each) => each.nameif === nameif),
  ];
  if (found.length > 0 || applied.length > 0) {
    return { side, bindings: applied, interface: found.find(({ zoneLine }) => zoneLine) ?? found[0] };
  }
  const lists = [...file.lists.values()].filter((list) => list.name === name);
  if (lists.length === 0)
    throw new OptionError(`--${SIDES[side]} ${quoted(name)} is not in the file. ${choicesIn(file)}`);
  const familyOf = ({ form }: List): Family | undefined => (file.isAsa ? undefined : form === 'ipv6' ? 6 : 4);
  return { side, bindings: lists.map((list) => ({ line: list.line, list: name, use: 'in', family: familyOf(list) })) };
}

class Device {
  /** The rules of each list that is in use. */
  readonly chains = new Map<List, Chain>();
  readonly #file: CiscoFile;
  readonly #ports: readonly Port[];
  readonly #operands: Operands;
  readonly #notes: Notes;

  constructor(file: CiscoFile, ports: readonly Port[], family: Family, notes: Notes) {
    this.#file = file;
    this.#ports = ports;
    this.#operands = new Operands(file, family);
    this.#notes = notes;
  }

  /** A router's own packets meet no list on their way out. */
  paths(): Path[] {
    const { family } = this.#operands;
    const arriving = [WAN, LAN].map((side): Path => {
      const here = this.#ports.filter((port) => port.side === side);
      const stages = [
        ...here.flatMap((port) => (this.#file.isAsa ? [this.#intoAsa(port)] : this.#intoRouter(port))),
        ...this.#leaving(),
      ];
      const unfiltered = [implied(1, `${family === 6 ? 'v6-' : ''}${SIDES[side]}-unfiltered`, ALLOW)];
      return { family, traffic: traffic(family, [side], [WAN, LAN, SELF]), stages: [unfiltered, ...stages] };
    });
    const own = [implied(1, `${family === 6 ? 'v6-' : ''}self-unfiltered`, ALLOW)];
    return [...arriving, { family, traffic: traffic(family, [SELF], [WAN, LAN]), stages: [own] }];
  }

  #bound(bindings: readonly Binding[], use: string): Binding[] {
    return bindings.filter(
      (each) => each.use === use && (each.family ?? this.#operands.family) === this.#operands.family,
    );
  }

  #rulesOf({ list: name, family, line }: Binding): Chain {
    const list = this.#file.lists.get(family === 6 ? `ipv6 ${name}` : name);
    if (!list?.entries.length)
      throw new ImportError(`The list ${quoted(name)} is applied, but has no entries in the file.`, line);
    const chain =
      this.chains.get(list) ?? list.entries.map((entry) => readEntry(entry, list, this.#operands, this.#notes));
    this.chains.set(list, chain);
    return chain;
  }

  #whole(binding: Binding): Chain {
    const rules = this.#rulesOf(binding);
    const { line, name } = rules[rules.length - 1];
    return [...rules, implied(line, name.replace(/\d+$/, 'implicit-deny'), DROP)];
  }

  #only(when: Condition, chain: Chain): Chain {
    return [implied(chain[0].line, '', { kind: 'jump', chain }, when), implied(chain[0].line, 'unfiltered', ALLOW)];
  }

  #intoRouter({ bindings, interface: face }: Port): Chain[] {
    const zoneLine = face?.zoneLine;
    const guards = Object.entries(GUARDED_PORTS).flatMap(([use, targetPort]) => {
      const logins = exactly(region({ to: [SELF], protocol: [TCP], targetPort }));
      const when = byPhase({ first: logins, stray: logins, later: NEVER });
      const distinct = new Map(this.#bound(this.#file.bindings, use).map((binding) => [binding.list, binding]));
      return [...distinct.values()].map((binding) => this.#only(when, this.#whole(binding)));
    });
    const lists = this.#bound(bindings, 'in').map((binding) => this.#whole(binding));
    if (zoneLine === undefined) return [...lists, ...guards];
    this.#notes.add(
      zoneLine,
      'narrower',
      'The zone-based firewall is not imported, so all that arrives here is dropped.',
    );
    return [[implied(zoneLine, `zone-${zoneLine}`, DROP)]];
  }

  #leaving(): Chain[] {
    return this.#ports.flatMap(({ side, bindings, interface: face }) => {
      const lists = this.#bound(bindings, 'out').map((binding) => [
        ...this.#connections(binding.line),
        ...this.#whole(binding),
      ]);
      const zone = face?.zoneLine ? [[implied(face.zoneLine, `zone-${face.zoneLine}`, DROP)]] : [];
      return [...lists, ...zone].map((chain) => this.#only(exactly(region({ to: [side] })), chain));
    });
  }

  /** The ASA starts a TCP connection only at its SYN, and its lists see no later packet. */
  #connections(line: number): Chain {
    if (!this.#file.isAsa) return [];
    const protocol = [TCP, UDP, ...(this.#file.has(/^inspect icmp$/) ? [icmpOf(this.#operands.family)] : [])];
    const followed = exactly([...region({ protocol }), ...region({ to: [SELF] })]);
    return [
      implied(line, '', ALLOW, byPhase({ first: NEVER, stray: NEVER, later: followed })),
      implied(line, '', DROP, byPhase({ first: NEVER, stray: ALWAYS, later: NEVER })),
    ];
  }

  /** Its lists are for passing traffic. With none, a packet may go to a lower security level. */
  #intoAsa({ side, bindings, interface: face }: Port): Chain {
    const file = this.#file;
    const lists = [...this.#bound(bindings, 'in'), ...this.#bound(file.bindings, 'global')];
    const line = lists[0]?.line ?? face?.line ?? 1;
    const name = (what: string): string => `${this.#operands.family === 6 ? 'v6-' : ''}${SIDES[side]}-${what}`;
    const isAlone = this.#ports.filter((port) => port.side === side).length === 1;
    const turnsBack = isAlone && file.has(/^same-security-traffic permit intra-interface$/);
    const others = this.#ports.filter((port) => port.side !== side).map((port) => port.interface?.securityLevel);
    const level = face?.securityLevel;
    const isLevelWith =
      level !== undefined && others.includes(level) && !file.has(/^same-security-traffic permit inter-interface$/);
    const closed = [SELF, ...(turnsBack ? [] : [side]), ...(isLevelWith ? [WAN + LAN - side] : [])];
    const start = [...this.#connections(line), implied(line, name('closed'), DROP, exactly(region({ to: closed })))];
    const last = lists.pop();
    if (last) return [...start, ...lists.flatMap((binding) => this.#rulesOf(binding)), ...this.#whole(last)];
    // `none` says that nothing is filtered there.
    const isOpen = (!face && bindings.length === 0) || others.every((other) => (level ?? -1) >= (other ?? 100));
    return [...start, implied(line, name('by-security-level'), isOpen ? ALLOW : DROP)];
  }
}

export function readCisco(lines: readonly string[], options: ImportOptions, notes: Notes): Ruleset {
  const file = new CiscoFile(lines, notes);
  if (!options.wan || !options.lan)
    throw new OptionError(`Say what faces each side, with --wan and --lan. ${choicesIn(file)}`);
  const ports = [options.wan, options.lan].flatMap((names, side) => names.map((name) => portNamed(file, name, side)));
  const twice = ports.find(
    (port) => port.interface && ports.some((other) => other.side !== port.side && other.interface === port.interface),
  );
  if (twice) throw new OptionError(`${twice.interface?.name} cannot face both sides.`);
  if (ports.length > 2)
    notes.add(undefined, 'narrower', 'Where a side has several interfaces, a packet must pass the lists of all.');
  if (file.isAsa)
    notes.add(undefined, 'narrower', 'The ASA\'s lists are for passing traffic, so all "to self" is dropped.');
  const bindings = ports.flatMap((port) => port.bindings);
  // Before version 9, the ASA's `any` was IPv4 alone.
  const hasIpv6 = file.isAsa
    ? file.has(/^access-list .* (?:any6|[\da-f]*:[\da-f]*:\S*)(?: |$)/i)
    : bindings.some(({ family }) => family === 6);
  const hasIpv4 = !hasIpv6 || bindings.some(({ family }) => family !== 6);
  const families = ([4, 6] as const).filter((family) => (family === 4 ? hasIpv4 : hasIpv6));
  const devices = families.map((family) => new Device(file, ports, family, notes));
  const paths = devices.flatMap((device) => device.paths());
  for (const list of file.lists.values()) {
    if (devices.some(({ chains }) => chains.has(list))) continue;
    for (const { line } of list.entries)
      notes.add(line, 'left out', `The list ${quoted(list.name)} filters neither side.`);
  }
  return { format: 'Cisco access lists', paths, rules: devices.flatMap(({ chains }) => [...chains.values()].flat()) };
}
