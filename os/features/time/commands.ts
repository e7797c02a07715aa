/** `show clock`, `clock set` and `clock sync`. */
import { orWord } from '../../config/grammar.ts';
import { DAY_MS, EARLIEST_TIME, isPlausible, isSet, LATEST_TIME } from '../clock.ts';
import { type CommandContext, CommandFailure, command, untilAborted } from '../command.ts';
import { isoTime, localTime, readableTime, spokenTime } from '../layout.ts';
import { profileWatch } from '../profiles/watch.ts';
import { logDeed } from '../upkeep/deeds.ts';
import { type Moment, moment } from './moment.ts';
import { describeStep, timeSync } from './sync.ts';
import { timezone, UTC, zoneOffsetMs } from './zone.ts';

const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];

export function describeTime(iso: string, { configuration }: CommandContext): string {
  const local = readableTime(iso, configuration);
  return `${WEEKDAYS[localTime(iso, configuration).getUTCDay()]} ${local} ${configuration.get(timezone)}`;
}

function clockData({ appliance, configuration, rights }: CommandContext) {
  const { clock } = appliance;
  const { last, fault } = rights.mayViewArea('setup') ? appliance.running(timeSync).status : {};
  const now = clock.now();
  const zone = configuration.get(timezone);
  return {
    time: isoTime(now),
    timezone: zone,
    isSet: isSet(now),
    aheadOfMachineMs: clock.offsetMs,
    lastSync: last && { ...last, time: isoTime(last.time) },
    syncFault: fault,
  };
}

function renderClock(data: ReturnType<typeof clockData>, context: CommandContext): string[] {
  const { time, isSet, aheadOfMachineMs: ahead, lastSync, syncFault } = data;
  const lines = [describeTime(time, context)];
  if (!isSet) lines.push('The clock is not set. Use "clock set", or name a "time server".');
  if (Math.abs(ahead) >= 1000) {
    lines.push(`This is ${spokenTime(Math.abs(ahead))} ${ahead > 0 ? 'ahead of' : 'behind'} the machine's own clock.`);
  }
  if (lastSync) {
    const { server, protocol, stepMs } = lastSync;
    const at = readableTime(lastSync.time, context.configuration);
    lines.push(`Last synchronised with ${server} (${protocol}) at ${at}, when it was ${describeStep(stepMs)}.`);
  }
  if (syncFault) lines.push(`The last try failed: ${syncFault}`);
  return lines;
}

function inUtc(time: number): string {
  return `${isoTime(time).slice(0, 19).replace('T', ' ')} UTC`;
}

/** The one time at which the zone's clocks show this. */
function timeOf(typed: Moment, configuredZone: string, now: number): number {
  if (typed.date === undefined && !isSet(now)) throw new CommandFailure('The date is not known, so give it too.');
  const zone = typed.isUtc ? UTC : configuredZone;
  const today = Math.floor((now + zoneOffsetMs(zone, now)) / DAY_MS) * DAY_MS;
  const shown = (typed.date ?? today) + typed.sinceMidnightMs;
  const offsets = new Set([shown - DAY_MS, shown + DAY_MS].map((time) => zoneOffsetMs(zone, time)));
  const times = [...offsets].map((offset) => shown - offset).filter((t) => t + zoneOffsetMs(zone, t) === shown);
  if (times.length === 0) throw new CommandFailure(`The clocks of ${zone} skip that time, as they go forward.`);
  if (times.length > 1) {
    const readings = times.map((time) => `"${inUtc(time)}"`).join(' or ');
    throw new CommandFailure(`The clocks of ${zone} show that time twice, as they go back. Write ${readings}.`);
  }
  if (isPlausible(times[0])) return times[0];
  const [first, last] = [EARLIEST_TIME, LATEST_TIME - 1].map((time) => new Date(time).getUTCFullYear());
  throw new CommandFailure(`The year must be from ${first} to ${last}.`);
}

export const clockCommands = [
  command({ words: 'show clock', help: 'The date and time', run: clockData, render: renderClock }),
  command({
    words: 'clock set',
    help: "Set the appliance's date and time; an ordinary host's own clock is left alone",
    area: 'setup',
    argument: orWord(moment, { machine: "Follow the machine's own clock again" }, true),
    async run(context, typed) {
      const { appliance, configuration, login } = context;
      const { clock, log } = appliance;
      const before = clock.now();
      const isStored = await clock.set(
        typed === 'machine' ? undefined : timeOf(typed, configuration.get(timezone), before),
      );
      logDeed(log, 'config', `The clock, which showed ${inUtc(before)}, was set`, login, configuration);
      await appliance.running(profileWatch).review();
      if (!isStored) await context.warn('The new time could not be stored, so a restart will lose it.');
      return clockData(context);
    },
    render: renderClock,
  }),
  command({
    words: 'clock sync',
    help: 'Set the clock from a time server now, whatever "time profile" says',
    area: 'setup',
    async run(context) {
      await untilAborted(context.appliance.running(timeSync).syncNow(), context.signal);
      return clockData(context);
    },
    render: renderClock,
  }),
];
