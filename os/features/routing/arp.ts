/** `show arp`, `clear arp`, and the alert for a duplicate address. */
import type { NeighbourReport } from '../../engine/reports.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatIpv4, formatMac, networkOf } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import type { DataplaneEvent } from '../dataplane.ts';
import { addressColumn, briefTime, column, counted, figure, table } from '../layout.ts';
import { runningPart } from '../running.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { route, subnet } from './declarations.ts';
import { subnetRule } from './subnets.ts';

/** A neighbour tells of the subnet that it is on. One that never answered is listed only because something names it. */
function visibility({ appliance, configuration, rights }: CommandContext): (neighbour: NeighbourReport) => boolean {
  const live = appliance.live();
  const subnets = configuration.all(subnet).flatMap((entry) => {
    const rule = subnetRule(entry, configuration, live);
    return rule ? [{ ...rule, isVisible: rights.mayView(entry) }] : [];
  });
  const hiddenRoutes = configuration.all(route).filter((entry) => !rights.mayView(entry));
  const hiddenRouters = new Set(hiddenRoutes.map((entry) => entry.get(route.settings.gateway)));
  return ({ side, address, mac }) => {
    const holders = subnets.filter(
      (rule) =>
        rule.side === side &&
        (rule.leasedGateway === address || networkOf(address, rule.bits) === networkOf(rule.address, rule.bits)),
    );
    if (mac === undefined && hiddenRouters.has(address)) return false;
    return holders.length === 0 || holders.some(({ isVisible }) => isVisible);
  };
}

export const duplicateAlert = runningPart(({ configuration, live, log }) => ({
  event(event: DataplaneEvent) {
    if (event.kind !== 'duplicate-address') return;
    const [running, now] = [configuration(), live()];
    const about = running.all(subnet).filter((entry) => {
      const rule = subnetRule(entry, running, now);
      return rule?.side === event.side && rule.address === event.address;
    });
    const claim = `${formatMac(event.mac)} on ${SIDE_NAMES[event.side]} claims`;
    const otherwise = `${claim} an address of the appliance`;
    log.write('alert', `${claim} the appliance's address ${formatIpv4(event.address)}`, { about, otherwise });
  },
}));

export const arpCommands = [
  command({
    words: 'show arp',
    help: 'The MAC address of each neighbour that the appliance sends to',
    area: 'diagnostics',
    run: async (context) =>
      (await context.appliance.dataplane.neighbours()).filter(visibility(context)).map((neighbour) => ({
        address: formatIpv4(neighbour.address),
        side: SIDE_NAMES[neighbour.side],
        mac: neighbour.mac === undefined ? null : formatMac(neighbour.mac),
        ageMs: Math.round(neighbour.ageMs),
      })),
    render: (rows, { configuration }) => [
      ...table(
        rows,
        [
          addressColumn('Address', (row) => row.address),
          column('Side', (row) => row.side),
          column('MAC', (row) => row.mac ?? 'no answer'),
          figure('Age', (row) => briefTime(row.ageMs)),
        ],
        configuration,
      ),
      `${counted(rows.length, 'neighbour')}.`,
    ],
  }),
  command({
    words: 'clear arp',
    help: "Forget the neighbours' MAC addresses; those in use are asked for again",
    area: 'diagnostics',
    async run({ appliance, login, configuration }) {
      await appliance.dataplane.clearNeighbours();
      logDeed(appliance.log, 'event', 'The ARP table was cleared', login, configuration);
    },
  }),
];
