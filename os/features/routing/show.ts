/** `show subnets`, `show routes` and `show portmaps`. */
import type { Kind, Setting } from '../../config/declaration.ts';
import type { Entry } from '../../config/entry.ts';
import { View } from '../../config/printer.ts';
import { SIDE_NAMES, type SubnetRule } from '../../engine/rules.ts';
import { formatIpv4, type Ipv4, networkOf } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import { MATCH_COLUMNS, matchData } from '../filters/match-table.ts';
import { addressColumn, column, shortened, table } from '../layout.ts';
import { onlyDuring } from '../profiles/declarations.ts';
import { defaultGateway, RouteCompiler, type RouteState } from './compile.ts';
import { gateway, gatewayBond, isSubnetsRoute, portmap, route, subnet } from './declarations.ts';
import { subnetRule } from './subnets.ts';

function addressOrNull(address: Ipv4 | undefined): string | null {
  return address === undefined ? null : formatIpv4(address);
}

function networkText({ address, bits }: SubnetRule): string {
  return `${formatIpv4(networkOf(address, bits))}/${bits}`;
}

/** The entries that one user may view, as they stand at this moment. */
function viewOf({ appliance, configuration, rights }: CommandContext) {
  const [view, live] = [new View(configuration, rights), appliance.live()];
  const written = (entry: Entry, setting: Setting) => view.valueText(entry, setting);
  return {
    live,
    view,
    written,
    writtenIfAny: (entry: Entry, setting: Setting) => (entry.has(setting) ? written(entry, setting) : null),
    entries: (kind: Kind) => configuration.all(kind).filter((entry) => rights.mayView(entry)),
    stateOf(entry: Entry, hasAddress = true): RouteState {
      if (!live.inProfile(entry)) return 'out-of-profile';
      return hasAddress ? 'active' : 'no-lease';
    },
  };
}

function subnetRows(context: CommandContext) {
  const { live, entries, stateOf, writtenIfAny } = viewOf(context);
  return entries(subnet).map((entry) => {
    const [rule, address] = [subnetRule(entry, context.configuration, live), entry.get(subnet.settings.address)];
    return {
      name: entry.name,
      side: entry.get(subnet.settings.side),
      addressing: typeof address === 'string' ? address : 'static',
      address: addressOrNull(rule?.address),
      network: rule ? networkText(rule) : null,
      mirrorHost: addressOrNull(rule?.mirrorHost),
      leasedGateway: addressOrNull(rule?.leasedGateway),
      stealth: entry.get(subnet.settings.stealth),
      nat: entry.get(subnet.settings.nat),
      profile: writtenIfAny(entry, onlyDuring),
      state: stateOf(entry, rule !== undefined),
    };
  });
}

const PLAIN_ROUTE = {
  from: 'any',
  source: 'any',
  target: 'any',
  gateway: null as string | null,
  bond: [] as string[],
  nat: false,
  proxyArp: false,
  weightPercent: 100,
  profile: null as string | null,
  state: 'active' as RouteState,
};

type RouteRow = typeof PLAIN_ROUTE & { kind: 'route' | 'subnet' | 'gateway'; name: string; sendTo: string };

function gatewayRows({ appliance, configuration, rights }: CommandContext): RouteRow[] {
  const router = defaultGateway(configuration, appliance.live());
  if (!router || !rights.mayView(router.lease?.subnet ?? configuration.only(gateway))) return [];
  const [sendTo, bond] = [SIDE_NAMES[router.side], (configuration.get(gatewayBond) ?? []).map(formatIpv4)];
  const name = router.lease?.subnet.name ?? 'default';
  return [{ kind: 'gateway', name, sendTo, ...PLAIN_ROUTE, gateway: formatIpv4(router.address), bond }];
}

/** In the order in which they are tried. */
function routeRows(context: CommandContext): RouteRow[] {
  const { configuration, rights } = context;
  const { live, written, writtenIfAny } = viewOf(context);
  const compiler = new RouteCompiler(configuration, live);
  const { settings } = route;
  const ofSubnet = ({ name, side, addressing, network, mirrorHost, profile, state }: SubnetRow): RouteRow => {
    const target = mirrorHost ?? network ?? addressing;
    return { kind: 'subnet', name, sendTo: side, ...PLAIN_ROUTE, target, profile, state };
  };
  const ofRoute = (entry: Entry): RouteRow => {
    const { rule, state } = compiler.compile(entry);
    return {
      kind: 'route',
      name: entry.name,
      sendTo: written(entry, settings.sendTo),
      ...PLAIN_ROUTE,
      from: written(entry, settings.from),
      source: written(entry, settings.source),
      target: written(entry, settings.target),
      gateway: addressOrNull(rule.gateway) ?? writtenIfAny(entry, settings.gateway),
      nat: entry.get(settings.nat),
      proxyArp: entry.get(settings.proxyArp),
      weightPercent: entry.get(settings.weight),
      profile: writtenIfAny(entry, onlyDuring),
      state,
    };
  };
  const rows = configuration.all(route).flatMap((entry) => {
    if (isSubnetsRoute(entry)) return subnetRows(context).map(ofSubnet);
    return rights.mayView(entry) ? [ofRoute(entry)] : [];
  });
  return [...rows, ...gatewayRows(context)];
}

type SubnetRow = ReturnType<typeof subnetRows>[number];

function portmapRows(context: CommandContext) {
  const { entries, stateOf, view, writtenIfAny } = viewOf(context);
  const { settings } = portmap;
  return entries(portmap).map((entry) => ({
    name: entry.name,
    ...matchData(entry, view, settings),
    newSource: writtenIfAny(entry, settings.newSource),
    newTarget: writtenIfAny(entry, settings.newTarget),
    newPort: entry.get(settings.newPort) ?? null,
    sendTo: writtenIfAny(entry, settings.sendTo) ?? 'any',
    profile: writtenIfAny(entry, onlyDuring),
    state: stateOf(entry),
  }));
}

function listed(...items: (string | false | null)[]): string {
  return items.filter(Boolean).join(', ') || '-';
}

const STANDING = [
  column('Profile', (row: { profile: string | null }) => row.profile ?? '-'),
  column('State', (row: { state: string }) => row.state),
];

const showSubnets = command({
  words: 'show subnets',
  help: "The subnets, with the appliance's address on each",
  area: 'routes',
  run: subnetRows,
  render: (rows, { configuration }) =>
    table(
      rows,
      [
        column('Subnet', (row) => row.name),
        column('Side', (row) => row.side),
        addressColumn('Address', (row) => row.address ?? '-'),
        addressColumn('Network', (row) => row.network ?? '-'),
        column('Options', ({ addressing, mirrorHost, stealth, nat }) =>
          listed(
            mirrorHost ? `mirror for ${mirrorHost}` : addressing !== 'static' && addressing,
            stealth && 'stealth',
            nat && 'nat',
          ),
        ),
        ...STANDING,
      ],
      configuration,
    ),
});

const showRoutes = command({
  words: 'show routes',
  help: 'The routes, the subnets and the gateway, in the order in which they are tried',
  area: 'routes',
  run: routeRows,
  render: (rows, { configuration }) =>
    table(
      rows,
      [
        column('Route', ({ kind, name }) => (kind === 'route' ? name : `(${kind} ${name})`)),
        column('From', (row) => row.from),
        addressColumn('Source', (row) => shortened(row.source)),
        addressColumn('Target', (row) => shortened(row.target)),
        column('Send to', (row) => row.sendTo),
        addressColumn('Gateway', (row) => row.gateway ?? '-'),
        column('Options', ({ nat, proxyArp, weightPercent, bond }) =>
          listed(
            nat && 'nat',
            proxyArp && 'proxy-arp',
            weightPercent < 100 && `weight ${weightPercent}%`,
            bond.length > 0 && `bond ${bond.join(',')}`,
          ),
        ),
        ...STANDING,
      ],
      configuration,
    ),
});

const showPortmaps = command({
  words: 'show portmaps',
  givesWay: true,
  help: 'The port maps in order',
  area: 'routes',
  run: portmapRows,
  render: (rows, { configuration }) =>
    table(
      rows,
      [
        column('Port map', (row) => row.name),
        ...MATCH_COLUMNS,
        addressColumn('Becomes', ({ newSource, newTarget, newPort, sendTo }) =>
          listed(
            newSource && `source ${newSource}`,
            newTarget && `target ${newTarget}`,
            newPort !== null && `port ${newPort}`,
            sendTo !== 'any' && `to ${sendTo}`,
          ),
        ),
        ...STANDING,
      ],
      configuration,
    ),
});

export const tableCommands = [showSubnets, showRoutes, showPortmaps];
