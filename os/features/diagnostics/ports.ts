/** The ports, and the hosts seen on them. */

import type { Configuration } from '../../config/configuration.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatMac } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import type { PortReport, PortTraffic } from '../dataplane.ts';
import { showNumber, showRate } from '../display/style.ts';
import { briefTime, column, counted, facts, figure, table } from '../layout.ts';
import { recorder } from '../statistics/recorder.ts';

function portData({ name, side, mac, ...others }: PortReport) {
  return { name, side: SIDE_NAMES[side], mac: formatMac(mac), ...others };
}

function describeSpeed({ megabits, duplex, crossover }: ReturnType<typeof portData>): string {
  return [megabits && `${megabits}mbit`, duplex, crossover && 'crossover'].filter(Boolean).join(' ') || '-';
}

async function portsWithRates({ appliance }: CommandContext) {
  const records = appliance.running(recorder);
  const uptime = await records.sample();
  return (await appliance.dataplane.ports()).map((port) => ({
    ...portData(port),
    receivedBitsPerSecond: records.ofPort(port.name)?.received.bitsPerSecond(uptime) ?? 0,
    sentBitsPerSecond: records.ofPort(port.name)?.sent.bitsPerSecond(uptime) ?? 0,
  }));
}

function describePort(port: Awaited<ReturnType<typeof portsWithRates>>[number], configuration: Configuration) {
  const count = (value?: number) => (value === undefined ? undefined : showNumber(value, configuration));
  const traffic = ({ packets, bytes, errors, dropped }: PortTraffic, bitsPerSecond: number) =>
    `${showRate(bitsPerSecond, configuration)} now; packets ${count(packets)}; bytes ${count(bytes)}; ` +
    `errors ${count(errors)}; dropped ${count(dropped)}`;
  return facts({
    Port: `${port.name} (${port.side})`,
    Link: port.link,
    Speed: describeSpeed(port),
    MAC: port.mac,
    MTU: port.mtu,
    In: traffic(port.received, port.receivedBitsPerSecond),
    Out: traffic(port.sent, port.sentBitsPerSecond),
    'CRC errors': count(port.faults?.crcErrors),
    'Framing errors': count(port.faults?.framingErrors),
    Overruns: count(port.faults?.overruns),
    Collisions: count(port.faults?.collisions),
    'Carrier errors': count(port.faults?.carrierErrors),
    'Link changes': count(port.faults?.linkChanges),
  });
}

export const portCommands = [
  command({
    words: 'show ports',
    help: "Each port's link, speed and traffic",
    area: 'diagnostics',
    run: async ({ appliance }) => (await appliance.dataplane.ports()).map(portData),
    render: (ports, { configuration }) =>
      table(
        ports,
        [
          column('Port', (port) => port.name),
          column('Side', (port) => port.side),
          column('Link', (port) => port.link),
          column('Speed', describeSpeed),
          column('MAC', (port) => port.mac),
          figure('MTU', (port) => String(port.mtu)),
          figure('Packets in', (port) => port.received.packets),
          figure('Bytes in', (port) => port.received.bytes),
          figure('Packets out', (port) => port.sent.packets),
          figure('Bytes out', (port) => port.sent.bytes),
          figure('Errors', (port) => port.received.errors + port.sent.errors),
          figure('Dropped', (port) => port.received.dropped + port.sent.dropped),
        ],
        configuration,
      ),
  }),
  command({
    words: 'show ports detail',
    help: "Also each port's present rates, and its errors by kind",
    area: 'diagnostics',
    run: portsWithRates,
    render: (ports, { configuration }) => ports.flatMap((port) => ['', ...describePort(port, configuration)]).slice(1),
  }),
  command({
    words: 'show nics',
    help: "The machine's network interfaces, and the side that each is a port of",
    area: 'setup',
    async run({ appliance: { dataplane, machine } }) {
      const sides = new Map((await dataplane.ports()).map(({ name, side }) => [name, SIDE_NAMES[side]]));
      return machine.nics().map((name) => ({ name, side: sides.get(name) }));
    },
    render: (nics) => table(nics, [column('NIC', (nic) => nic.name), column('Side', (nic) => nic.side ?? '-')]),
  }),
  command({
    words: 'show macs',
    help: 'The MAC addresses seen on each side',
    area: 'diagnostics',
    run: async ({ appliance }) =>
      (await appliance.dataplane.macs())
        .sort((a, b) => a.side - b.side || a.mac - b.mac)
        .map(({ mac, side, idleMs }) => ({ mac: formatMac(mac), side: SIDE_NAMES[side], idleMs: Math.round(idleMs) })),
    render: (macs) => [
      ...table(macs, [
        column('MAC', (row) => row.mac),
        column('Side', (row) => row.side),
        figure('Idle', (row) => briefTime(row.idleMs)),
      ]),
      `${counted(macs.length, 'MAC')}: ${['lan', 'wan'].map((side) => `${macs.filter((row) => row.side === side).length} on ${side}`).join(', ')}.`,
    ],
  }),
];
