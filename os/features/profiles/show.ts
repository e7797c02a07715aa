/** `show profiles`. */

import type { Entry } from '../../config/entry.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { isSet } from '../clock.ts';
import { type CommandContext, command } from '../command.ts';
import { briefTime, column, figure, table } from '../layout.ts';
import { timezone } from '../time/zone.ts';
import { sideText } from '../tunnels/sides.ts';
import { profile } from './declarations.ts';
import { isActive } from './reasons.ts';
import { profileWatch } from './watch.ts';

const { settings } = profile;

function profileRows({ appliance, configuration, rights }: CommandContext) {
  const watch = appliance.running(profileWatch);
  const reasonOf = watch.judge(configuration);
  const rowOf = (entry: Entry) => {
    const [reason, changedAt] = [reasonOf(entry), watch.changedAt(entry)];
    const isPinging = reason === 'answering' || reason === 'no-answer';
    return {
      name: entry.name,
      mode: entry.get(settings.mode),
      active: isActive(reason),
      reason,
      changedAgoMs: changedAt === undefined ? null : Math.round(appliance.clock.uptime() - changedAt),
      hours: entry.get(settings.hours).map((period) => settings.hours.type.print(period)),
      pings: entry.get(settings.ping).map((target) => ({
        address: formatIpv4(target.address),
        side: target.side ? sideText(target.side, configuration, rights) : null,
        gateway: typeof target.gateway === 'number' ? formatIpv4(target.gateway) : (target.gateway ?? null),
        ttl: target.ttl ?? null,
        answering: (isPinging ? watch.scans.answers(entry, target) : undefined) ?? null,
      })),
      alert: entry.get(settings.alert) ?? null,
      reroute: entry.get(settings.reroute),
    };
  };
  return configuration
    .all(profile)
    .filter((entry) => rights.mayView(entry))
    .map(rowOf);
}

function describePing({ address, answering }: { address: string; answering: boolean | null }): string {
  return answering === null ? address : `${address} ${answering ? 'up' : 'down'}`;
}

function aboutTheClock({ appliance, configuration }: CommandContext): string {
  if (!isSet(appliance.clock.now())) return 'The clock is not set, so timed profiles keep the state they last had.';
  return `Hours are in ${configuration.get(timezone)}.`;
}

export const showProfiles = command({
  words: 'show profiles',
  help: 'Which profiles are active, and why',
  area: 'profiles',
  run: profileRows,
  render: (rows, context) => [
    ...table(rows, [
      column('Profile', (row) => row.name),
      column('Mode', (row) => row.mode),
      column('State', (row) => (row.active ? 'active' : 'inactive')),
      figure('For', (row) => (row.changedAgoMs === null ? '-' : briefTime(row.changedAgoMs))),
      column('Hours', (row) => row.hours.join('; ') || '-'),
      column('Pings', (row) => row.pings.map(describePing).join(', ') || '-'),
    ]),
    aboutTheClock(context),
  ],
});
