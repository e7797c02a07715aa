/** `show leds`. */
import { record } from '../../config/grammar.ts';
import { SIDE_NAMES } from '../../engine/rules.ts';
import { sleep } from '../clock.ts';
import { type CommandContext, command } from '../command.ts';
import { alertData, describeAlert } from '../diagnostics/status.ts';
import { showRate } from '../display/style.ts';
import { column, facts, table } from '../layout.ts';
import { recentClause, recorder } from '../statistics/recorder.ts';
import { upgrading } from '../upgrade/upgrading.ts';
import { leds } from './declarations.ts';
import { glanceBetween } from './glance.ts';
import { barGraph, cycle, faultOf, ROW_LENGTH, shownMode } from './patterns.ts';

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
  const { isBusy: isUpgrading } = appliance.running(upgrading);
  const alertLight = isUpgrading ? ('flicker' as const) : log.light;
  const glance = recent ? glanceBetween(...appliance.running(recorder).portsSinceSample()) : await glanceNow(context);
  const reports = await dataplane.ports();
  const ports = reports.map(({ name, side, link, megabits }) => ({
    name,
    side,
    link: link === 'up',
    megabits,
    activity: glance.active.has(name),
  }));
  const showing = isUpgrading ? ('flicker' as const) : shownMode(configuration, ports);
  const rows = {
    link: null,
    'bar-graph': barGraph(ROW_LENGTH, glance.lanBitsPerSecond),
    cycle: cycle(ROW_LENGTH, clock.now()),
    flicker: new Array<boolean>(ROW_LENGTH).fill(true),
  };
  return {
    power: true,
    /** Why the power light flashes. */
    fault: faultOf(configuration, appliance.machine, reports) ?? null,
    alertLight,
    alert: alertData(context),
    ports: ports.map((port) => ({ ...port, side: SIDE_NAMES[port.side] })),
    mode: configuration.get(leds),
    showing,
    row: rows[showing],
    usage: { row: rows['bar-graph'], bitsPerSecond: glance.lanBitsPerSecond },
  };
}

export type Lights = Awaited<ReturnType<typeof lights>>;

const onOrOff = (lit: boolean) => (lit ? 'on' : 'off');
const drawn = (row: readonly boolean[]) => row.map((lit) => (lit ? '*' : '.')).join(' ');

function describeMode({ mode, showing }: Pick<Lights, 'mode' | 'showing'>): string {
  if (showing === 'flicker') return `${mode}, but flickering for an upgrade: leave the power on`;
  return showing === mode ? mode : `${mode}, but cycling until a LAN port has a link`;
}

export const showLeds = command({
  words: 'show leds',
  help: 'The lights: power, alert, and link and activity for each port',
  area: 'diagnostics',
  argument: record({}, { recent: recentClause }),
  run: lights,
  render: ({ fault, alertLight, alert, ports, row, usage, ...modes }, context) => [
    ...facts({
      Power: fault ? `flash: ${fault}` : 'on',
      Alert: alert ? `${alertLight} ${describeAlert(alert, context)}` : alertLight,
      Mode: describeMode(modes),
      LAN: row ? drawn(row) : undefined,
      'LAN usage': `${drawn(usage.row)}  ${showRate(usage.bitsPerSecond, context.configuration)}`,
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
