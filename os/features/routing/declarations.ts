/** Subnets, routes, port maps and the default gateway. */
import { line, namedEntries, type Setting, setting, toggle } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { choice, clause, list, orWord, record, restricted, type ValueType } from '../../config/grammar.ts';
import { interfaceAddress, ipv4Addresses, ipv4Range, orNamedAddresses } from '../../config/values/addresses.ts';
import { portNumber } from '../../config/values/protocols.ts';
import { percent } from '../../config/values/quantities.ts';
import { orTunnel, wanOrLan } from '../../config/values/sides.ts';
import { INNER } from '../../engine/rules.ts';
import { formatIpv4, type Ipv4, lastAddressOf, networkOf } from '../../wire/address.ts';
import { checkMatch, match } from '../filters/match.ts';
import { hostAddress, notForHosts } from '../stealth/declarations.ts';

/** A match's setting that takes other addresses. */
function retyped<T>({ keyword, help, label, group }: Setting, type: ValueType<readonly T[]>): Setting<readonly T[]> {
  return setting(keyword, type, help, { default: [], label, group });
}

/** A /31 or /32 has neither a network nor a broadcast address (RFC 3021). */
export function reservedRole(address: Ipv4, bits: number): 'network' | 'broadcast' | undefined {
  if (bits > 30) return undefined;
  if (address === networkOf(address, bits)) return 'network';
  return address === lastAddressOf(address, bits) ? 'broadcast' : undefined;
}

export const ownAddress = restricted(interfaceAddress, ({ address, bits }) => {
  const role = reservedRole(address, bits);
  const example = `${formatIpv4(networkOf(address, bits) + 1)}/${bits}`;
  if (bits === 0) return 'A /0 would put every address on this link. For the rest of the world, set a "gateway".';
  if (networkOf(address, 24) === networkOf(INNER.gateway, 24)) return '169.254.0.0/24 is reserved (RFC 3927).';
  return (
    notForHosts(address) ??
    (role && `${formatIpv4(address)} is the ${role} address. Give the appliance's own, such as ${example}.`)
  );
});

export const subnet = namedEntries({
  keyword: 'subnet',
  ordered: true,
  area: 'routes',
  help: "A network on one side, and the appliance's address on it",
  reportedBy: 'show dhcp client',
  settings: {
    side: setting('side', wanOrLan, 'The side that it is on', { required: true }),
    address: setting(
      'address',
      orWord(ownAddress, {
        dhcp: 'Ask a DHCP server on this side',
        mirror: "Pass the other side's leased address on to one host here",
      }),
      "The appliance's own address, with the size of the network",
      { required: true },
    ),
    stealth: toggle('stealth', 'Its addresses are on both sides, so let ARP and broadcasts cross', { rare: true }),
    nat: toggle('nat', 'Translate its sessions to the WAN, unless a route chose their exit'),
  },
});

const EXITS = { wan: 'The outside', lan: 'The inside', self: 'The appliance itself' } as const;

const addressesOrLeased = list(orWord(orNamedAddresses(ipv4Range), { dhcp: 'The subnet that DHCP leased' }), {
  syntax: 'ADDRESSES|dhcp',
  empty: ['any', 'Every address'],
});

export const routerAddress = orWord(hostAddress, { dhcp: 'The router that DHCP named' });

const SUBNETS_ROUTE = 'subnets';

/** The built-in route that stands for all the subnets. */
export function isSubnetsRoute(entry: Entry): boolean {
  return entry.name.toLowerCase() === SUBNETS_ROUTE;
}

export const route = namedEntries({
  keyword: 'route',
  ordered: true,
  area: 'routes',
  help: 'Where routed sessions go; the first route that matches decides',
  settings: {
    from: match.from,
    source: retyped(match.source, addressesOrLeased),
    target: retyped(match.target, addressesOrLeased),
    sendTo: setting(
      'send-to',
      orTunnel(choice({ ...EXITS, any: 'Only apply "nat" or "proxy-arp", and go on to later routes' })),
      'The side by which it leaves',
      { default: 'any', group: 'What happens' },
    ),
    gateway: setting('gateway', routerAddress, 'The router on that side that takes it', { group: 'What happens' }),
    nat: toggle('nat', "Give it the appliance's address as its source", { group: 'What happens' }),
    proxyArp: toggle('proxy-arp', 'Answer ARP for the target addresses on the "from" sides', { rare: true }),
    weight: setting('weight', percent, 'Its share of the source and target pairs that match', {
      default: 100,
      rare: true,
    }),
  },
  builtIn: [{ name: SUBNETS_ROUTE, nature: 'marker' }],
});

export const portmap = namedEntries({
  keyword: 'portmap',
  noun: 'port map',
  section: 'firewall',
  ordered: true,
  area: 'routes',
  help: 'Send sessions to another address or port; the first port map that matches decides',
  settings: {
    ...match,
    source: retyped(match.source, ipv4Addresses),
    target: retyped(match.target, ipv4Addresses),
    newSource: setting(
      'new-source',
      orWord(hostAddress, { self: "The appliance's address on the side where it leaves" }),
      'The source that it is given',
      { rare: true },
    ),
    newTarget: setting('new-target', hostAddress, 'The address that it goes to instead', {
      label: 'Forward to address',
      group: 'What happens',
    }),
    newPort: setting('new-port', portNumber, 'The TCP or UDP port that it goes to instead', {
      label: 'Forward to port',
      group: 'What happens',
    }),
    // Only a written `any` shows that a port map which rewrites nothing is meant to route stealth traffic.
    sendTo: setting(
      'send-to',
      orTunnel(choice({ ...EXITS, any: 'Wherever the routes say' })),
      'The side by which it leaves',
      { rare: true },
    ),
  },
  check: checkMatch,
});

const withSide = record({ address: hostAddress }, { side: clause('Its side, if not the WAN', wanOrLan) });

const defaultRouter: ValueType<{ readonly address: Ipv4; readonly side: 'wan' | 'lan' }> = {
  ...withSide,
  read: (scanner) => ({ side: 'wan', ...withSide.read(scanner) }),
  print: ({ address, side }) => withSide.print(side === 'wan' ? { address } : { address, side }),
};

export const gateway = line(
  'routes',
  setting('gateway', defaultRouter, 'The router for all that no route takes', { group: 'Gateway and DNS' }),
);

export const gatewayBond = line(
  'routes',
  setting(
    'gateway-bond',
    list(hostAddress, { syntax: 'ADDRESSES', max: 4 }),
    "Up to four routers that take the gateway's packets in turn",
    { label: 'Bonded gateways', group: 'Gateway and DNS', rare: true },
  ),
);
