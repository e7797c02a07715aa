/** The appliance at a glance. */
import { SIDE_NAMES, WAN } from '../../engine/rules.ts';
import { formatMac } from '../../wire/address.ts';
import { type CommandContext, command } from '../command.ts';
import type { CacheReport } from '../dataplane.ts';
import { facts, isoTime, readableTime, spokenTime } from '../layout.ts';
import { lineData } from '../log/commands.ts';
import { hostname } from '../system/declarations.ts';
import { describeTime } from '../time/commands.ts';
import { anyPassword, NOBODY, rightsOf, user } from '../users/declarations.ts';

/** The light is there for all to see, but not always its cause. */
export function alertData(context: CommandContext) {
  const line = context.appliance.log.standingAlert ?? context.appliance.log.steadyAlert;
  return line ? { since: isoTime(line.time), cause: lineData(line, context)?.text } : null;
}

export function describeAlert(
  { since, cause }: { since: string; cause?: string },
  { configuration }: CommandContext,
): string {
  return `since ${readableTime(since, configuration)}${cause ? `: ${cause}` : ''}`;
}

function describeCache(cache: CacheReport): string {
  if (!cache.on) return `off (${cache.reason})`;
  const refused = cache.refused > 0 ? `, ${cache.refused} dropped in floods` : '';
  return `on, ${cache.flows} of ${cache.capacity} flows, ${cache.packets} packets forwarded${refused}`;
}

/** A password looks like protection, and is none while the name "nobody" gets in without one. */
function nobodyMayEdit({ configuration, rights }: CommandContext): boolean {
  const nobody = configuration.find(user, NOBODY);
  if (!nobody || !rights.mayView(nobody) || !nobody.get(user.settings.loginFrom).includes('lan')) return false;
  return anyPassword(configuration) && rightsOf(configuration, NOBODY).edit.size > 0;
}

function identity({ appliance: { machine, clock }, configuration }: CommandContext) {
  return { hostname: configuration.get(hostname), version: machine.version, uptimeMs: Math.round(clock.uptime()) };
}

const showStatus = command({
  words: 'show status',
  help: 'Links, sessions, the flow cache and the alert',
  area: 'diagnostics',
  async run(context) {
    const { dataplane, history, clock } = context.appliance;
    const [engine, cache, ports] = await Promise.all([dataplane.status(), dataplane.cache(), dataplane.ports()]);
    return {
      ...identity(context),
      time: isoTime(clock.now()),
      ports: ports.map(({ name, side, link }) => ({ name, side: SIDE_NAMES[side], link })),
      stealth: engine.stealth,
      sessions: engine.sessions,
      sessionCapacity: engine.capacity,
      cache,
      revision: history.current ?? null,
      undoInMs: history.undoInMs ?? null,
      alert: alertData(context),
      nobodyMayEdit: nobodyMayEdit(context),
    };
  },
  render(status, context) {
    const trial = status.undoInMs === null ? '' : `, undone in ${spokenTime(status.undoInMs)} without "confirm"`;
    return facts({
      Name: status.hostname,
      Version: status.version,
      Uptime: spokenTime(status.uptimeMs),
      Time: describeTime(status.time, context),
      Ports: status.ports.map(({ name, side, link }) => `${name} (${side}) ${link}`).join(', '),
      Stealth: status.stealth ? 'forwarding' : 'not forwarding',
      Sessions: `${status.sessions} of ${status.sessionCapacity}`,
      'Flow cache': describeCache(status.cache),
      Configuration:
        status.revision === null ? 'none is readable, so nothing crosses' : `revision ${status.revision}${trial}`,
      Alert: status.alert ? describeAlert(status.alert, context) : 'none',
      Access: status.nobodyMayEdit ? 'the user "nobody" needs no password, and may still make changes' : undefined,
    });
  },
});

/** Automation runs this at each login, and reads "Version X" and "NAME uptime is". */
const showVersion = command({
  words: 'show version',
  help: 'The version, the uptime and the serial number',
  run(context) {
    const { machine, dataplane } = context.appliance;
    const fromMac = formatMac(dataplane.macOf(WAN)).replaceAll(':', '').toUpperCase();
    return { ...identity(context), serialNumber: machine.boardSerialNumber() ?? fromMac };
  },
  render: ({ hostname, version, uptimeMs, serialNumber }) => [
    `Ashlar, Version ${version}`,
    `${hostname} uptime is ${spokenTime(uptimeMs)}`,
    `Serial number ${serialNumber}`,
  ],
});

const clearCache = command({
  words: 'clear cache',
  help: 'Empty the flow cache; no session ends',
  area: 'diagnostics',
  run: ({ appliance }) => appliance.dataplane.emptyCache(),
});

export const statusCommands = [showStatus, showVersion, clearCache];
