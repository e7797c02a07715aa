/** The ports, the hosts seen on them, and the lights. */
import { SIDE_NAMES } from '../../engine/rules.ts';
import { formatMac } from '../../wire/address.ts';
import { sleep } from '../clock.ts';
import { type CommandContext, command } from '../command.ts';
import type { PortReport } from '../dataplane.ts';
import { briefTime, column, counted, facts, figure, table } from '../layout.ts';
import { alertData, describeAlert } from './status.ts';

/** How long the ports are watched to tell whether their activity lights are on. */
const GLANCE_MS = 100;

function portData({ name, side, mac, ...others }: PortReport) {
  return { name, side: SIDE_NAMES[side], mac: formatMac(mac), ...others };
}

function describeSpeed({ megabits, duplex, crossover }: ReturnType<typeof portData>): string {
  return [megabits && `${megabits}mbit`, duplex, crossover && 'crossover'].filter(Boolean).join(' ') || '-';
}

async function lights(context: CommandContext) {
  const { dataplane, clock, log } = context.appliance;
  const alertLight = log.light;
  const earlier = new Map((await dataplane.ports()).map(({ name, received }) => [name, received.packets]));
  await sleep(clock, GLANCE_MS, context.signal);
  const ports = (await dataplane.ports()).map(({ name, side, link, received }) => ({
    name,
    side: SIDE_NAMES[side],
    link: link === 'up',
    activity: received.packets !== earlier.get(name),
  }));
  return { power: true, alertLight, alert: alertData(context), ports };
}

const onOrOff = (lit: boolean) => (lit ? 'on' : 'off');

export const portCommands = [
  command({
    words: 'show ports',
    help: "Each port's link, speed and traffic",
    area: 'diagnostics',
    run: async ({ appliance }) => (await appliance.dataplane.ports()).map(portData),
    render: (ports) =>
      table(ports, [
        column('Port', (port) => port.name),
        column('Side', (port) => port.side),
        column('Link', (port) => port.link),
        column('Speed', describeSpeed),
        column('MAC', (port) => port.mac),
        figure('MTU', (port) => port.mtu),
        figure('Packets in', (port) => port.received.packets),
        figure('Bytes in', (port) => port.received.bytes),
        figure('Packets out', (port) => port.sent.packets),
        figure('Bytes out', (port) => port.sent.bytes),
        figure('Errors', (port) => port.received.errors + port.sent.errors),
        figure('Dropped', (port) => port.received.dropped + port.sent.dropped),
      ]),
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
      `${counted(macs.length, 'MAC')}.`,
    ],
  }),
  command({
    words: 'show leds',
    help: 'The lights: power, alert, and link and activity for each port',
    area: 'diagnostics',
    run: lights,
    render: ({ power, alertLight, alert, ports }, context) => [
      ...facts({ Power: onOrOff(power), Alert: alert ? `${alertLight} ${describeAlert(alert, context)}` : alertLight }),
      '',
      ...table(ports, [
        column('Port', (port) => port.name),
        column('Side', (port) => port.side),
        column('Link', (port) => onOrOff(port.link)),
        column('Activity', (port) => onOrOff(port.activity)),
      ]),
    ],
  }),
];
