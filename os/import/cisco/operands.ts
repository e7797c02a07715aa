/** Reads addresses, protocols, ports and ICMP messages, written out or through groups. */
import { quoted } from '../../config/plain-text.ts';
import { LAST_IPV4 } from '../../wire/address.ts';
import { ICMP, ICMPV6, TCP, UDP } from '../../wire/numbers.ts';
import { ALWAYS, allOf, anyOf, type Condition, exactly, unsure } from '../condition.ts';
import { withIcmpType } from '../headers.ts';
import { Budget } from '../limits.ts';
import { addressIn, type End, inNetworks, type Network, networkIn, underWildcard } from '../networks.ts';
import { ANY, type Family, region } from '../region.ts';
import { less, type Spans, spansOf } from '../spans.ts';
import type { CiscoFile } from './file.ts';
import { ICMP_MESSAGES, PORTS, PROTOCOLS } from './names.ts';
import { readOr, Unreadable, Words } from './words.ts';

type PortField = 'sourcePort' | 'targetPort';

const OPERATORS = ['eq', 'neq', 'lt', 'gt', 'range'];
const NAMES_GROUP = ['object', 'object-group'];
const MEMBER_WORDS = [
  'network-object',
  'port-object',
  'service-object',
  'protocol-object',
  'icmp-object',
  'service',
  'subnet',
];
const [EVERYWHERE, NOWHERE]: Network[] = [{ ranges: ANY.source }, { ranges: [] }];
const STEPS_A_MEMBER = 100;

const isPort = (word: string): boolean => PORTS.has(word) || /^\d+$/.test(word);

function portSpans(words: Words): Spans {
  const operator = words.accept(...OPERATORS) ?? 'eq';
  const port = (): number => words.number(65535, 'a port', (name) => PORTS.get(name));
  const ports = [port()];
  if (operator === 'lt') return spansOf([[0, ports[0] - 1]]);
  if (operator === 'gt') return spansOf([[ports[0] + 1, 65535]]);
  if (operator === 'range') return spansOf([[ports[0], port()].sort((a, b) => a - b) as [number, number]]);
  while (operator === 'eq' && isPort(words.next)) ports.push(port());
  words.endList();
  return operator === 'eq' ? spansOf(ports) : less(ANY.targetPort, spansOf(ports));
}

function inPorts(field: PortField, words: Words): Condition {
  return exactly(region({ protocol: [TCP, UDP], [field]: portSpans(words) }));
}

export class Operands {
  readonly family: Family;
  readonly #file: CiscoFile;
  readonly #budget = new Budget();
  readonly #groups = new Map<string, Condition>();

  constructor(file: CiscoFile, family: Family) {
    this.#file = file;
    this.family = family;
  }

  addresses(words: Words, end: End, isStandard = false): Condition {
    if (!words.accept(...NAMES_GROUP)) return inNetworks(end, [this.#network(words, !this.#file.isAsa, isStandard)]);
    const vague = (doubt: string): Network => ({ ...EVERYWHERE, doubt });
    const read = (member: Words): Network => this.#network(member, false, true);
    return this.#group(words.take(), end, (name) => inNetworks(end, this.#members(name, read, vague)));
  }

  /** The protocol, and with a service group also its ports. */
  protocol(words: Words): Condition {
    if (words.accept(...NAMES_GROUP))
      return this.#anyMember(words.take(), 'service', (member) => this.#service(member));
    if (words.accept('ip', 'ipv6')) return ALWAYS;
    if (words.accept('tcp-udp')) return exactly(region({ protocol: [TCP, UDP] }));
    const number = words.number(255, 'a protocol', (name) => PROTOCOLS.get(name));
    const meansIcmpv6 = number === ICMP && this.family === 6 && !this.#file.isAsa;
    return number === 0 ? ALWAYS : exactly(region({ protocol: [meansIcmpv6 ? ICMPV6 : number] }));
  }

  ports(words: Words, field: PortField): Condition {
    if (OPERATORS.includes(words.next)) return inPorts(field, words);
    return this.#takesGroup(words, 'port')
      ? this.#anyMember(words.take(), field, (member) => inPorts(field, member))
      : ALWAYS;
  }

  icmpMessage(words: Words): Condition {
    if (this.#takesGroup(words, 'icmp-type'))
      return this.#anyMember(words.take(), 'icmp', (member) => this.icmpMessage(member));
    const named = ICMP_MESSAGES[this.family].get(words.next);
    if (named && words.take()) return withIcmpType(this.family, ...named);
    const number = (): number | undefined => (/^\d+$/.test(words.next) ? words.number(255, 'an ICMP type') : undefined);
    const [type, code] = [number(), number()];
    return type === undefined ? ALWAYS : withIcmpType(this.family, type, code);
  }

  #takesGroup(words: Words, kind: string): boolean {
    return this.#file.groups.get(words.ahead(1))?.kind === kind && words.accept('object-group') !== undefined;
  }

  #service(words: Words): Condition {
    const isIcmp = words.next.startsWith('icmp');
    const parts = [this.protocol(words)];
    if (isIcmp) return allOf([...parts, this.icmpMessage(words)]);
    if (words.accept('source')) parts.push(exactly(region({ protocol: [TCP, UDP], sourcePort: portSpans(words) })));
    words.accept('destination');
    return allOf(words.atEnd ? parts : [...parts, inPorts('targetPort', words)]);
  }

  /** IOS lists have wildcard masks. Groups, and everything on the ASA, have network masks. */
  #network(words: Words, isWildcard: boolean, mayLackMask: boolean): Network {
    const any = words.accept('any', 'any4', 'any6');
    if (any) return any === 'any' || any === `any${this.family}` ? EVERYWHERE : NOWHERE;
    const form = words.accept('host', 'range');
    const [written, length] = words.ahead(0).split('/');
    const text = this.#file.names.get(written) ?? written;
    const family = text.includes(':') ? 6 : 4;
    const first = addressIn(family, text) ?? words.refuse('an address');
    words.take();
    const second = (): bigint => {
      const address = addressIn(family, this.#file.names.get(words.ahead(0)) ?? words.next) ?? words.refuse('a mask');
      words.take();
      return address;
    };
    const bits = length ?? (words.next.startsWith('/') ? words.take().slice(1) : undefined);
    let network: Network | undefined;
    if (form === 'range') network = { ranges: [[first, second()]] };
    else if (bits !== undefined) network = networkIn(family, `${text}/${bits}`);
    else if (form || (mayLackMask && addressIn(4, words.next) === undefined)) network = underWildcard(first, 0n);
    else network = underWildcard(first, isWildcard ? second() : second() ^ BigInt(LAST_IPV4));
    if (!network) throw new Unreadable(`${quoted(`/${bits}`)} is not a prefix length.`);
    return family === this.family ? network : NOWHERE;
  }

  #group(name: string, use: string, read: (name: string) => Condition): Condition {
    const condition = this.#groups.get(`${use} ${name}`) ?? read(name);
    this.#groups.set(`${use} ${name}`, condition);
    return condition;
  }

  #anyMember(group: string, use: string, read: (member: Words) => Condition): Condition {
    return this.#group(group, use, (name) => anyOf(this.#members(name, read, unsure)));
  }

  #members<Value>(top: string, read: (member: Words) => Value, vague: (doubt: string) => Value): Value[] {
    const values: Value[] = [];
    // A set's loop also visits what is added to it meanwhile, and each name once.
    const names = new Set([top]);
    for (const name of names) {
      const members = this.#file.groups.get(name)?.members ?? [];
      if (members.length === 0) values.push(vague(`The group ${quoted(name)} is empty, or not in the file.`));
      this.#budget.spend(members.length * STEPS_A_MEMBER);
      for (const member of members) {
        const words = new Words(member);
        words.accept(...MEMBER_WORDS);
        const readWhole = (): Value => {
          const value = read(words);
          words.finish();
          return value;
        };
        if (words.accept('group-object', 'object')) names.add(words.ahead(0));
        else values.push(readOr(readWhole, (doubt) => vague(`In the group ${quoted(name)}: ${doubt}`)));
      }
    }
    return values;
  }
}
