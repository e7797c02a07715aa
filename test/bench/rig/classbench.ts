// Filters with the statistics that ClassBench found in real access lists and firewalls (Taylor and Turner, 2007):
// prefixes that nest in a few networks, many wildcards, and ports in five classes. The broadest rules come last.
import { formatIpv4 } from '../../../os/wire/address.ts';
import { seeded } from './rules.ts';

/** Each value with its share in per cent. A prefix length of 0 is a wildcard. */
export const FLAVOURS = {
  'access list': {
    sourceBits: { 0: 2, 8: 1, 16: 2, 23: 10, 24: 10, 30: 10, 32: 65 },
    targetBits: { 0: 2, 8: 2, 16: 5, 22: 8, 24: 13, 28: 10, 32: 60 },
    sourcePorts: { any: 100 },
    targetPorts: { any: 30, range: 12, exact: 58 },
    protocols: { any: 8, tcp: 85, udp: 4, icmp: 3 },
  },
  firewall: {
    sourceBits: { 0: 50, 16: 2, 24: 6, 28: 12, 32: 30 },
    targetBits: { 0: 30, 16: 2, 24: 6, 28: 12, 32: 50 },
    sourcePorts: { any: 72, high: 10, low: 1, range: 2, exact: 15 },
    targetPorts: { any: 25, high: 8, low: 2, range: 5, exact: 60 },
    protocols: { any: 2, tcp: 57, udp: 32, icmp: 4, 47: 5 },
  },
};

const SERVICES = [20, 21, 22, 23, 25, 53, 80, 110, 123, 135, 139, 143, 161, 443, 445, 1433, 1521, 3306, 3389, 8080];

function drawer(random) {
  return (shares) => {
    let point = random(100);
    return Object.keys(shares).find((value) => {
      point -= shares[value];
      return point < 0;
    });
  };
}

export function classBenchFilters(count, flavour) {
  const random = seeded(count);
  const draw = drawer(random);
  const networks = Array.from({ length: 12 }, () => (11 + random(100)) * 2 ** 24 + random(256) * 2 ** 16);
  const prefix = (shares) => {
    const bits = Number(draw(shares));
    const address = networks[random(1 + random(networks.length))] + random(1 + random(64)) * 256 + random(256);
    return { bits, text: bits > 0 && `${formatIpv4(address - (address % 2 ** (32 - bits)))}/${bits}` };
  };
  const ports = (shares) => {
    const first = 1024 + random(20_000);
    const exact = random(3) > 0 ? SERVICES[random(SERVICES.length)] : first;
    return { high: '1024-65535', low: '1-1023', range: `${first}-${first + 1 + random(200)}`, exact }[draw(shares)];
  };
  const rules = [];
  while (rules.length < count) {
    const [source, target, protocol] = [
      prefix(flavour.sourceBits),
      prefix(flavour.targetBits),
      draw(flavour.protocols),
    ];
    const hasPorts = protocol === 'tcp' || protocol === 'udp';
    const settings = {
      protocol: protocol !== 'any' && protocol,
      source: source.text,
      target: target.text,
      'source-port': hasPorts && ports(flavour.sourcePorts),
      'target-port': hasPorts && ports(flavour.targetPorts),
      action: random(2) ? 'allow' : 'drop',
    };
    const lines = Object.entries(settings).flatMap(([keyword, value]) => (value ? ` ${keyword} ${value}\n` : []));
    rules.push({ narrowness: Math.min(source.bits + target.bits, 24), text: lines.join('') });
  }
  return rules.sort((a, b) => b.narrowness - a.narrowness).map(({ text }, i) => `filter rule-${i}\n${text}`);
}
