/** `show leds`. */
import { record } from '../../config/grammar.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { sleep } from '../clock.ts';
import { type CommandContext, command } from '../command.ts';
import { alertData, describeAlert } from '../diagnostics/status.ts';
import { column, facts, table } from '../layout.ts';
import { recentClause, recorder } from '../statistics/recorder.ts';
import { leds } from './declarations.ts';
import { glanceBetween } from './glance.ts';
import { knownPorts } from './known-ports.ts';
import { barGraph, cycle, ROW_LENGTH, shownMode } from './patterns.ts';

/** How long the ports are watched to tell whether their activity lights are on. */
const GLANCE_MS = 100;

async function glanceNow({ appliance: { dataplane, clock }, signal }: CommandContext) {
  const [earlier, startedAt] = [dataplane.portBytes(), clock.uptime()];
  await sleep(clock, GLANCE_MS, signal);
  return glanceBetween(earlier, dataplane.portBytes(), clock.uptime() - startedAt);
}

async function lights(context: CommandContext, { recent }: { readonly recent?: boolean }) {
  const { appliance, configuration } = context;
  const { dataplane, clock, log } = appliance;
  const alertLight = log.light;
  const glance = recent ? glanceBetween(...appliance.running(recorder).portsSinceSample()) : await glanceNow(context);
  const reports = await (recent ? appliance.running(knownPorts).read() : dataplane.ports());
  const ports = reports.map(({ name, side, link, megabits }) => ({
    name,
    side,
    link: link === 'up',
    megabits,
    activity: glance.active.has(name),
  }));
  const showing = shownMode(configuration, ports);
  const rows = {
    link: null,
    'bar-graph': barGraph(ROW_LENGTH, glance.lanBitsPerSecond),
    cycle: cycle(ROW_LENGTH, clock.now()),
  };
  return {
    power: true,
    alertLight,
    alert: alertData(context),
    ports: ports.map((port) => ({ ...port, side: SIDE_NAMES[port.side] })),
    mode: configuration.get(leds),
    showing,
    row: rows[showing],
  };
}

export type Lights = Awaited<ReturnType<typeof lights>>;

const onOrOff = (lit: boolean) => (lit ? 'on' : 'off');

export const showLeds = command({
  words: 'show leds',
  help: 'The lights: power, alert, and link and activity for each port',
  area: 'diagnostics',
  argument: record({}, { recent: recentClause }),
  run: lights,
  render: ({ power, alertLight, alert, ports, mode, showing, row }, context) => [
    ...facts({
      Power: onOrOff(power),
      Alert: alert ? `${alertLight} ${describeAlert(alert, context)}` : alertLight,
      Mode: showing === mode ? mode : `${mode}, but cycling until a LAN port has a link`,
      LAN: row?.map((lit) => (lit ? '*' : '.')).join(' '),
    }),
    '',
    ...table(ports, [
      column('Port', (port) => port.name),
      column('Side', (port) => port.side),
      column('Link', (port) => onOrOff(port.link)),
      column('Activity', (port) => onOrOff(port.activity)),
    ]),
  ],
});
