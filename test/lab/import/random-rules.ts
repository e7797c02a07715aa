// Random input for iptables-restore, over the addresses and ports that the random packets use.
import { HOSTS, ICMP_TYPES, PORTS } from '../../unit/import/traffic.ts';

const NETWORKS = {
  4: ['10.0.0.0/8', '10.0.0.0/23', '10.0.0.2/255.255.0.255', '198.51.100.0/28', '203.0.113.2'],
  6: ['2001:db8::/48', '2001:db8::/64', '2001:db8::/32'],
};
const RANGES = { 4: ['10.0.0.3-10.0.2.3', '198.51.100.10-198.51.100.20'], 6: ['2001:db8::3-2001:db8:1::2'] };
const CHAINS = ['one', 'two', 'three'];

function transport({ pick, chance, times, below }, family, maybeNot) {
  const protocol = pick(['tcp', 'tcp', 'udp', 'icmp', 'esp', 'tcp', 'udp']);
  const name = protocol === 'icmp' && family === 6 ? 'ipv6-icmp' : protocol;
  if (protocol === 'esp' || chance(20)) return maybeNot(`-p ${name}`);
  if (protocol === 'icmp')
    return `-p ${name} ${maybeNot(`--icmp${family === 6 ? 'v6' : ''}-type ${pick(ICMP_TYPES[family])}`)}`;
  const span = () => [...new Set(times(1 + below(2), () => pick(PORTS)))].sort((a, b) => a - b).join(':');
  const ports = chance(30)
    ? `-m multiport ${maybeNot(`${pick(['--dports', '--sports', '--ports'])} ${times(3, span)}`)}`
    : maybeNot(`${pick(['--dport', '--dport', '--sport'])} ${span()}`);
  const flags = pick(['--syn', '--tcp-flags SYN,ACK SYN,ACK', '--tcp-flags ACK ACK']);
  return `-p ${protocol} ${protocol === 'tcp' && chance(25) ? maybeNot(flags) : ''} ${ports}`;
}

function matches(random, family, table, chain, isVague) {
  const { pick, chance } = random;
  const maybeNot = (option) => (chance(20) ? `! ${option}` : option);
  const address = () => pick([...NETWORKS[family], ...HOSTS[family]]);
  const device = () => pick(['eth0', 'eth1', 'eth0', 'eth1', 'eth+', 'lo']);
  const states = ['NEW', 'NEW,ESTABLISHED', 'RELATED,ESTABLISHED', 'INVALID', 'NEW,UNTRACKED'];
  const vague = [
    `-m length ${maybeNot('--length 0:39')}`,
    `-m ${family === 4 ? 'ttl --ttl-gt' : 'hl --hl-gt'} ${pick([5, 200])}`,
    '-m statistic --mode nth --every 2 --packet 0',
    `-m mark ${maybeNot('--mark 1')}`,
    `-m conntrack ${maybeNot(`--ctorigdstport ${pick(PORTS)}`)}`,
  ];
  return [
    chance(35) && maybeNot(`-s ${address()}`),
    chance(30) && maybeNot(`-d ${address()}`),
    chance(25) && !/OUTPUT|POST/.test(chain) && maybeNot(`-i ${device()}`),
    chance(20) && !/INPUT|PRE/.test(chain) && maybeNot(`-o ${device()}`),
    chance(65) && transport(random, family, maybeNot),
    chance(10) && `-m iprange ${maybeNot(`--${pick(['src', 'dst'])}-range ${pick(RANGES[family])}`)}`,
    chance(25) &&
      table !== 'raw' &&
      `${pick(['-m state', '-m conntrack'])} ${maybeNot(`--state ${pick(states)}`)}`.replace(/(conntrack.*--)/, '$1ct'),
    chance(4) && pick([`-m dscp ${maybeNot('--dscp 46')}`, '-m tos --tos 0x10/0x3f']),
    chance(4) && `-m addrtype ${maybeNot('--dst-type LOCAL')}`,
    isVague && chance(20) && pick(vague),
    chance(10) && String.raw`-m comment --comment "it's -j \"DROP\""`,
  ].filter(Boolean);
}

/** With `isVague`, some rules have matches and targets that cannot be imported. */
export function randomRules(random, family, isVague) {
  const { pick, times, below, chance } = random;
  const rules = (table, chain, count, targets) =>
    times(count, () => {
      let options = [];
      while (options.length < (chain === 'three' ? 1 : 2)) options = matches(random, family, table, chain, isVague);
      return `-A ${chain} ${options.join(' ')} ${pick(targets)}`;
    });
  const targetsOf = (callable) => [
    ...['ACCEPT', 'ACCEPT', 'ACCEPT', 'DROP', 'REJECT', 'RETURN', 'NFLOG'].map((target) => `-j ${target}`),
    ...callable.flatMap((chain) => [`-j ${chain}`, `-${pick(['j', 'g'])} ${chain}`]),
  ];
  const hooks = ['INPUT', 'FORWARD', 'OUTPUT'];
  const isStateful = chance(50);
  const early = ['-j DROP', '-j ACCEPT'];
  return [
    '*raw',
    ...rules('raw', 'PREROUTING', below(3), isVague ? [...early, '-j CT --notrack'] : early),
    'COMMIT\n*mangle',
    ...rules(
      'mangle',
      pick([...hooks, 'POSTROUTING']),
      below(3),
      isVague ? [...early, '-j DSCP --set-dscp 46'] : early,
    ),
    'COMMIT\n*filter',
    ...hooks.map((hook) => `:${hook} ${pick(['ACCEPT', 'DROP'])}`),
    ...CHAINS.map((chain) => `:${chain} -`),
    ...(isStateful ? hooks.map((hook) => `-A ${hook} -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT`) : []),
    ...hooks.flatMap((hook) => rules('filter', hook, 4 + below(8), targetsOf(CHAINS))),
    ...CHAINS.flatMap((chain, i) => rules('filter', chain, 1 + below(5), targetsOf(CHAINS.slice(i + 1)))),
    'COMMIT\n',
  ].join('\n');
}
