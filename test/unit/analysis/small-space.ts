// Random configurations that name only a few addresses and ports, so that one packet of each sort can be tried on the
// engine's own `Decision`.
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { isOwn, NO_ADDRESS } from '../../../os/engine/addresses.ts';
import { TARGET as TARGET_WORD } from '../../../os/engine/classifier.ts';
import { Decision, isForSelf, otherSide, packDetail } from '../../../os/engine/decision.ts';
import * as k from '../../../os/engine/key.ts';
import { findShape } from '../../../os/engine/lanes.ts';
import { PortPools } from '../../../os/engine/nat-ports.ts';
import { ACTION_MASK, ACTIONS, compilePolicy, SYN_ONLY } from '../../../os/engine/policy.ts';
import { Whereabouts } from '../../../os/engine/routes.ts';
import { INNER, isTunnel, LAN, SELF, TUNNELS, WAN } from '../../../os/engine/rules.ts';
import { admitsSource } from '../../../os/engine/tunnels.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { inProfileWhen } from '../../../os/features/profiles/reasons.ts';
import { parseIp } from '../../../os/wire/address.ts';
import { seeded } from '../../bench/rig/rules.ts';

export async function parse(text) {
  const { configuration, problems } = await readConfiguration(SCHEMA, text);
  if (!configuration) throw new Error(`${problems.map(describeFileProblem).join('\n')}\n${text}`);
  return configuration;
}

export function finish(work) {
  for (let step = work.next(); ; step = work.next()) if (step.done) return step.value;
}

const HOSTS = ['10.0.0.2', '10.0.0.3', '203.0.113.2', '8.8.8.8'];
const V4 = [...HOSTS, '10.0.0.0/24', '10.0.0.2-3', '203.0.113.0/24', '10.0.0.2,8.8.8.8'];
const ADDRESSES = [...V4, '2001:db8::5', '8.8.8.8,2001:db8::/32'];

export class Author {
  #serial = 0;

  constructor(seed, { weights = true } = {}) {
    this.random = seeded(seed);
    this.weights = weights;
    this.hasTunnel = this.random(3) === 0;
    this.sides = ['wan', 'lan', 'wan', 'lan', 'self', 'wan,lan', ...(this.hasTunnel ? ['tunnel:t'] : [])];
  }

  pick = (items) => items[this.random(items.length)];
  /** The line, one time in `odds`. */
  maybe = (odds, keyword, values = ['']) => (this.random(odds) === 0 ? [`${keyword} ${this.pick(values)}`] : []);
  profile = () => this.maybe(6, 'profile', ['line', 'not line', 'office-hours', 'not office-hours']);
  entry = (kind, ...lines) => [`${kind} ${kind[0]}${this.#serial++}`, ...lines.flat()].join('\n ');

  match(addresses = ADDRESSES) {
    const transport = this.pick([
      [],
      this.maybe(1, 'protocol', ['tcp', 'udp', 'icmp', 'tcp,47']),
      [...this.maybe(2, 'protocol', ['tcp', 'udp']), ...this.maybe(1, 'target-port', ['25', '80', '25,80'])],
      this.random(2) ? ['source-port 53'] : ['icmp-type echo-request'],
    ]);
    const sides = [...this.maybe(2, 'from', this.sides), ...this.maybe(4, 'to', this.sides)];
    return [...sides, ...this.maybe(4, 'source', addresses), ...this.maybe(2, 'target', addresses), ...transport];
  }

  filter() {
    const action = this.maybe(1, 'action', ['allow', 'allow', 'drop', 'reject']);
    return this.entry(
      'filter',
      this.match(),
      action,
      this.maybe(8, 'syn-only'),
      this.maybe(10, 'tos 16 mask 16'),
      this.profile(),
    );
  }

  route() {
    const exits = [
      'wan',
      'wan\n gateway 203.0.113.9',
      'wan\n gateway 203.0.113.1',
      'lan',
      'lan\n gateway 10.0.0.3',
      'any',
      'self',
    ];
    const sendTo = this.maybe(1, 'send-to', this.hasTunnel ? [...exits, 'tunnel:t'] : exits);
    const weight = this.weights ? this.maybe(2, 'weight', ['30%', '50%', '80%']) : [];
    const match = [this.maybe(3, 'from', this.sides), this.maybe(4, 'source', V4), this.maybe(2, 'target', V4)];
    const text = this.entry('route', ...match, sendTo, weight, this.maybe(3, 'nat'), this.profile());
    return this.random(2) ? text.replace('\n', ' after subnets\n') : text;
  }

  portmap() {
    const changes = [
      this.pick([[], ['new-target 10.0.0.2'], ['new-target 10.0.0.1'], ['new-target 8.8.8.8']]),
      this.maybe(2, 'new-port', ['25', '80']),
      this.maybe(5, 'new-source', ['self', '10.0.0.3']),
      this.maybe(4, 'send-to', ['wan', 'lan', 'self', 'any']),
    ];
    const match = this.random(2)
      ? this.match(V4)
      : ['from wan', 'to self', ...this.maybe(1, 'target-port', ['25', '80'])];
    return this.entry('portmap', match, ...changes, this.profile());
  }

  shape = () => this.entry('shape', this.match(), this.maybe(3, 'both-ways'), 'lane slow', this.profile());
  assertion = () => this.entry('assert', this.match(), this.maybe(1, 'expect', ['deny', 'deny', 'allow']));

  /** Each is one part of a configuration that may be replaced by itself. */
  makers() {
    const subnet = (side, address) => () =>
      this.random(5)
        ? this.entry(
            'subnet',
            `side ${side}`,
            `address ${address}`,
            this.maybe(2, 'nat'),
            this.maybe(4, 'stealth'),
            this.profile(),
          )
        : '';
    const sometimes = (odds, make) => () => (this.random(odds) === 0 ? make() : '');
    const times = (count, make) => Array(count).fill(make);
    const tunnel = () =>
      [
        'tunnel t',
        'number 1',
        'reference 2',
        'secret a-long-enough-secret-for-this',
        ...this.maybe(2, 'peer 8.8.8.8'),
        ...this.maybe(2, 'allowed-source', V4),
        ...this.profile(),
      ].join('\n ');
    return [
      () => 'profile line\n mode ping\n ping 8.8.8.8\nlane slow\n to-wan 1mbit',
      subnet('wan', '203.0.113.2/24'),
      subnet('lan', '10.0.0.1/24'),
      sometimes(5, subnet('lan', '203.0.113.9/24')),
      () => (this.random(4) ? 'gateway 203.0.113.1' : ''),
      sometimes(3, () =>
        ['stealth', ...this.maybe(2, 'forward'), ...this.maybe(2, 'wan-address 10.0.0.3')].join('\n '),
      ),
      () => (this.hasTunnel ? tunnel() : ''),
      ...times(
        4,
        sometimes(2, () => this.route()),
      ),
      ...times(
        3,
        sometimes(2, () => this.portmap()),
      ),
      ...times(7, () => this.filter()),
      ...times(3, this.shape),
      () => `default-filter\n action ${this.pick(['drop', 'drop', 'allow', 'reject'])}`,
    ];
  }

  /** A configuration, and one that differs from it in a few parts. */
  pair() {
    const makers = this.makers();
    const before = makers.map((make) => make());
    const after = [...before];
    for (let changes = 2 + this.random(4); changes > 0; changes--) {
      const at = this.random(makers.length);
      const isSwap = [at, at + 1].every((i) => after[i]?.startsWith('filter')) && this.random(2);
      if (isSwap) [after[at], after[at + 1]] = [after[at + 1], after[at]];
      else after[at] = makers[at]();
    }
    return [before, after].map((parts) => `${parts.filter(Boolean).join('\n!\n')}\n!\n`);
  }
}

const OTHERS = ['10.0.0.1', '10.0.0.77', '203.0.113.9', '203.0.113.77', '192.0.2.1', '9.9.9.9'];
const SOURCES = [...HOSTS, ...OTHERS].map(parseIp);
const TARGETS = [...SOURCES, ...['10.0.0.255', '203.0.113.0', '127.0.0.1', '224.0.0.9'].map(parseIp)];
export const V6 = ['2001:db8::5', '2001:db8::77', '2600::1'].map(parseIp);

function* transports(isIpv6) {
  for (const protocol of [6, 17]) {
    for (const sourcePort of [53, 40000]) {
      for (const targetPort of protocol === 17 ? [25, 80, 443, 51821] : [25, 80, 443])
        yield { protocol, sourcePort, targetPort };
    }
  }
  yield { protocol: 6, sourcePort: 40000, targetPort: 25, isMidstream: true };
  for (const icmpType of [isIpv6 ? 128 : 8, 13]) yield { protocol: isIpv6 ? 58 : 1, icmpType };
  yield* [{ protocol: 47 }, { protocol: 50 }];
}

function* ends(from, frame) {
  const sources = frame === 'ipv6' ? V6 : from === SELF ? [INNER.origin] : SOURCES;
  for (const source of sources) {
    for (const target of frame === 'ipv6' ? V6 : TARGETS) {
      const isMulticast = target === TARGETS.at(-1);
      if (!isMulticast || frame === 'stealth') yield { source, target, frame: isMulticast ? 'multicast' : frame };
    }
  }
}

function* allPackets(sides) {
  for (const from of sides) {
    for (const kind of from < SELF ? ['routed', 'stealth', 'vlan', 'ipv6'] : ['routed']) {
      for (const { source, target, frame } of ends(from, kind)) {
        for (const { protocol, sourcePort = 0, targetPort = 0, icmpType = 0, isMidstream = false } of transports(
          kind === 'ipv6',
        )) {
          for (const tos of [0, 16])
            yield { from, frame, source, target, protocol, sourcePort, targetPort, icmpType, isMidstream, tos };
        }
      }
    }
  }
}

const PACKETS = [...allPackets([WAN, LAN, SELF, TUNNELS + 1])];
const UNTUNNELLED = PACKETS.filter(({ from }) => !isTunnel(from));

export const packetsFor = ({ hasTunnel }) => (hasTunnel ? PACKETS : UNTUNNELLED);

export const STATES = [[], ['line'], ['office-hours'], ['line', 'office-hours']];

/** What the engine does with a packet while the named profiles are active. */
export function engineOf(configuration, active, foundOn?) {
  const inProfile = inProfileWhen(configuration, ({ name }) => active.includes(name));
  const policy = compilePolicy(compileRules(configuration, { inProfile, leaseOf: () => undefined }));
  const whereabouts = new Whereabouts();
  for (const address of foundOn === undefined ? [] : TARGETS) {
    if (policy.subnets.length === 0) whereabouts.place(address, foundOn);
    else whereabouts.note(policy, foundOn, address);
  }
  const [decision, key] = [new Decision(whereabouts, new PortPools(() => 1)), k.newKey()];
  const faultOf = ({ from, frame, source, tos, icmpType }) => {
    if (isTunnel(from) && !admitsSource(policy, from, source)) return 'tunnel-source';
    if (from !== SELF && frame !== 'multicast' && k.isRoutable(key) && isOwn(policy, from, source))
      return 'impossible-source';
    if (frame !== 'routed' && !policy.bridges && !isForSelf(policy, key)) return 'stealth-off';
    if (frame === 'multicast') return decision.decideGroup(policy, key, packDetail(tos, icmpType), otherSide(from));
    return decision.decide(policy, key, packDetail(tos, icmpType), frame === 'routed');
  };
  return (packet) => {
    const { from, frame, protocol, source, sourcePort, target, targetPort } = packet;
    const [sources, targets] = [source, target].map((address) =>
      frame === 'ipv6' ? k.addressWords(address) : [address],
    );
    k.setIpv4Key(key, from, protocol, sources[0], sourcePort, targets[0], targetPort);
    key[k.LINK] = k.linkWord(frame === 'ipv6' ? 6 : 4, frame === 'vlan' ? 7 : 0, 0);
    for (let i = 1; i < sources.length; i++)
      [key[k.SOURCE_REST + i - 1], key[k.TARGET_REST + i - 1]] = [sources[i], targets[i]];
    const fault = faultOf(packet);
    if (fault) return { fault, action: 'drop' };
    const { way, delivered, newSource, isStealth, isOuter, probe } = decision;
    const options = policy.filters.options[decision.filter];
    const action = ACTIONS[options & ACTION_MASK];
    const newTarget = frame === 'ipv6' ? target : probe[TARGET_WORD];
    return {
      action: action === 'allow' && options & SYN_ONLY && packet.isMidstream ? 'drop' : action,
      filter: policy.filters.names[decision.filter],
      shape: isOuter ? undefined : policy.shapes?.names[findShape(policy.shapes, probe, frame === 'ipv6')],
      portmap: policy.portmaps[decision.portmap]?.name,
      route: policy.routes[way.route]?.name,
      exit: way.exit,
      isStealth,
      nextHop: isStealth || way.exit === SELF ? undefined : way.nextHop,
      source: newSource === NO_ADDRESS ? source : newSource,
      target: newTarget,
      targetPort: k.hasPorts(protocol) ? k.targetPortOf(delivered) : 0,
    };
  };
}
