// The same rules in both languages. Each is near the bench's traffic, so none can be dismissed wholesale: it agrees
// with that traffic in some fields and misses it in one. Only the last rule matches.

/** Mulberry32: every run gets the same rules. */
export function seeded(seed) {
  return (below) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % below;
  };
}

function prefix(random, base, baseBits) {
  const bits = baseBits + random(33 - baseBits);
  const address = base + random(2 ** (bits - baseBits)) * 2 ** (32 - bits);
  return `${[24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.')}/${bits}`;
}

function ports(random, lowest) {
  const first = lowest + random(9000);
  return random(2) ? `${first}` : `${first}-${first + 1 + random(900)}`;
}

/** For each field, a value within the traffic of traffic.c, and one outside it. */
const FIELDS = {
  protocol: [() => 'udp', () => 'tcp'],
  source: [(random) => prefix(random, 0x0a000080, 26), (random) => prefix(random, 0x0a800000, 9)],
  target: [(random) => prefix(random, 0xc6120000, 15), (random) => prefix(random, 0x64400000, 10)],
  'source-port': [(random) => ports(random, 20000), (random) => ports(random, 54000)],
  'target-port': [(random) => ports(random, 10000), (random) => ports(random, 20)],
};

/** One fewer than `count`, to leave room for the rule that matches. */
export function variedRules(count) {
  const random = seeded(count);
  const names = Object.keys(FIELDS);
  return Array.from({ length: count - 1 }, () => {
    const miss = names[random(names.length)];
    const used = names.filter((name) => name === miss || name === 'protocol' || random(2));
    const match = Object.fromEntries(used.map((name) => [name, FIELDS[name][Number(name === miss)](random)]));
    // No rule may catch all TCP, which the stream test needs.
    if (used.length === 1) match['target-port'] = ports(random, 10000);
    return { match, allow: random(2) === 0 };
  });
}

export function asFilters(rules) {
  const filters = rules.map(({ match, allow }, index) => {
    const settings = Object.entries(match).map(([name, value]) => ` ${name} ${value}\n`);
    return `filter rule-${index}\n${settings.join('')} action ${allow ? 'allow' : 'drop'}\n`;
  });
  return `${filters.join('')}filter outgoing\n from lan\n to wan\n action allow\n`;
}

const NFT_WORDS = {
  protocol: 'meta l4proto',
  source: 'ip saddr',
  target: 'ip daddr',
  'source-port': 'th sport',
  'target-port': 'th dport',
};

export function asChain(rules, fromLan) {
  const lines = rules.map(({ match, allow }) => {
    const tests = Object.entries(match).map(([name, value]) => `${NFT_WORDS[name]} ${value}`);
    return `${tests.join(' ')} ${allow ? 'accept' : 'drop'}`;
  });
  return `table inet firewall {
    chain forward {
      type filter hook forward priority filter; policy drop
      ct state established accept
      ${lines.join('\n')}
      ${fromLan} accept
    }
  }\n`;
}
