// Declarations that use every part of the language, whether or not a real feature does. They have no effect.
import { line, namedEntries, repeatable, setting, singleton, toggle } from '../../os/config/declaration.ts';
import { choice, clause, list, optional, orWord, record } from '../../os/config/grammar.ts';
import { Schema } from '../../os/config/schema.ts';
import {
  host,
  interfaceAddress,
  ipv4Address,
  ipv4Addresses,
  ipv4Range,
  macAddress,
} from '../../os/config/values/addresses.ts';
import { hours } from '../../os/config/values/hours.ts';
import { integer } from '../../os/config/values/numbers.ts';
import { portNumber } from '../../os/config/values/protocols.ts';
import { percent, rate } from '../../os/config/values/quantities.ts';
import { side, wanOrLan } from '../../os/config/values/sides.ts';
import { reference, text } from '../../os/config/values/text.ts';
import { defaultFilter, filter } from '../../os/features/filters/declarations.ts';
import { match } from '../../os/features/filters/match.ts';
import { group } from '../../os/features/groups/declarations.ts';
import { groups } from '../../os/features/groups/feature.ts';
import { stealth } from '../../os/features/stealth/declarations.ts';
import { hostname } from '../../os/features/system/declarations.ts';
import { access, user } from '../../os/features/users/declarations.ts';

const orDhcp = (type) => orWord(type, { dhcp: 'From the lease' });

const subnet = namedEntries({
  keyword: 'subnet',
  ordered: true,
  area: 'routes',
  help: 'A subnet',
  settings: {
    address: setting('address', orDhcp(interfaceAddress), 'Its address'),
    stealth: toggle('stealth', 'Stealth'),
  },
});

const route = namedEntries({
  keyword: 'route',
  ordered: true,
  area: 'routes',
  help: 'A route',
  builtIn: [{ name: 'subnets', nature: 'marker' }],
  settings: {
    target: setting('target', orDhcp(ipv4Addresses), 'Its targets', { default: [] }),
    sendTo: setting('send-to', orWord(side, { any: 'Search on' }), 'Its exit'),
    gateway: setting('gateway', orDhcp(ipv4Address), 'Its next hop'),
    weight: setting('weight', percent, 'Its share'),
  },
});

const ping = record(
  { address: ipv4Address },
  {
    side: clause('Its exit', side),
    gateway: clause('Its next hop', orDhcp(ipv4Address)),
    ttl: clause('Its TTL', integer(1, 255, 'Hops')),
  },
);

const profile = namedEntries({
  keyword: 'profile',
  area: 'profiles',
  help: 'A profile',
  builtIn: [
    { name: 'always', nature: 'fixed' },
    { name: 'office-hours', nature: 'editable', lines: ['hours mon-fri 9-17'] },
  ],
  settings: { hours: repeatable('hours', hours, 'When'), pings: repeatable('ping', ping, 'Whom to ping') },
});

const inProfile = setting(
  'profile',
  record({ not: optional(choice({ not: 'Outside it' }, true)), profile: reference('profile') }),
  'When this is in use',
);

const speed = record({ rate }, { give: clause('Lend what is spare'), take: clause('Borrow what is spare') });

const lane = namedEntries({
  keyword: 'lane',
  area: 'lanes',
  help: 'A lane',
  builtIn: [{ name: 'master', nature: 'editable' }],
  settings: { toWan: setting('to-wan', speed, 'Its upload') },
});

const shape = namedEntries({
  keyword: 'shape',
  ordered: true,
  area: 'lanes',
  help: 'A shape',
  settings: { ...match, lane: setting('lane', reference('lane'), 'Its lane', { required: true }) },
});

const tunnel = namedEntries({
  keyword: 'tunnel',
  area: 'tunnels',
  help: 'A tunnel',
  settings: {
    peer: setting('peer', record({ host }, { port: clause('Its port', portNumber) }), 'The far end'),
    key: setting('private-key', text, 'Its key', { secret: true, generate: (entry) => `made for ${entry.name}` }),
    segment: toggle('segment', 'Split large packets', { default: true }),
    keepalive: toggle('keepalive send', 'Send keepalives'),
  },
});

const email = singleton({
  keyword: 'email',
  area: 'setup',
  help: 'Email',
  settings: { password: setting('smtp-password', text, 'Its password', { secret: true }) },
});

const timeServers = record({ hosts: list(host), protocol: optional(choice({ ntp: 'NTP', rfc868: 'RFC 868' })) });

const lines = [
  line(
    'routes',
    setting('gateway', record({ address: ipv4Address }, { side: clause('Its side', wanOrLan) }), 'The gateway'),
  ),
  line('routes', setting('gateway-bond', list(ipv4Address, { max: 4 }), 'Gateways to cycle over')),
  line('setup', setting('time server', timeServers, 'Where the time comes from')),
  line('setup', setting('time profile', reference('profile'), 'When it is asked for')),
];

const dhcp = [
  setting('dhcp range', list(ipv4Range), 'What is leased'),
  repeatable('dhcp reserve', record({ mac: macAddress, address: ipv4Address }), 'A fixed lease', {
    identity: ({ mac }) => `${mac}`,
  }),
];

export const SAMPLE_SCHEMA = new Schema([
  { kinds: [hostname, ...Object.values(access), user, stealth, group, filter, defaultFilter], check: groups.check },
  { kinds: [...lines, email, profile, subnet, route, lane, shape, tunnel] },
  {
    additions: [
      { to: [subnet], settings: dhcp },
      { to: [filter, subnet, route, user, email], settings: [inProfile] },
    ],
  },
]);
