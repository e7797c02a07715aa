/** Profiles, which switch other entries on and off: by the hour, by hand, or by whether a host answers. */
import { namedEntries, repeatable, setting, toggle } from '../../config/declaration.ts';
import { choice, clause, record, TEXT_SHAPE, type ValueOf, type ValueType } from '../../config/grammar.ts';
import type { Reference } from '../../config/reference.ts';
import { hours } from '../../config/values/hours.ts';
import { integer } from '../../config/values/numbers.ts';
import { duration } from '../../config/values/quantities.ts';
import { reference } from '../../config/values/text.ts';
import { HOUR_MS } from '../clock.ts';
import { pinning } from '../ping/pinger.ts';
import { hostAddress } from '../stealth/declarations.ts';

const pingTarget = record(
  { address: hostAddress },
  { ...pinning, ttl: clause('Give up after this many hops', integer(1, 255, 'Hops')) },
);

export type PingTarget = ValueOf<typeof pingTarget>;

const modes = choice({
  timed: 'Active during its hours',
  on: 'Always active',
  off: 'Never active',
  ping: 'Active during its hours, while a pinged host answers',
});

const settings = {
  mode: setting('mode', modes, 'What decides whether it is active', { default: 'timed' }),
  hours: repeatable('hours', hours, 'A period of the week, in the configured time zone; with none, all week'),
  ping: repeatable('ping', pingTarget, 'A host to watch; one that answers is enough', { label: 'Hosts to ping' }),
  pingInterval: setting(
    'ping-interval',
    duration(100, HOUR_MS),
    'The time between pings; retries come at a tenth of it, and pings to a failed host at twice it',
    { default: 10_000, rare: true },
  ),
  alert: setting(
    'alert',
    choice({ active: 'While it is active', inactive: 'While it is inactive' }),
    'When the alert light is on',
    { label: 'Alert light', rare: true },
  ),
  reroute: toggle('reroute', 'When it changes, route running sessions afresh', { rare: true }),
};

export const profile = namedEntries({
  keyword: 'profile',
  area: 'profiles',
  help: 'A condition that switches other entries on and off',
  settings,
  builtIn: [
    { name: 'always', nature: 'fixed', lines: ['mode on'] },
    { name: 'never', nature: 'fixed', lines: ['mode off'] },
    { name: 'office-hours', nature: 'fixed', lines: ['hours mon-fri 9-17'] },
    { name: 'sunday-2am', nature: 'fixed', lines: ['hours sun 2-3'] },
  ],
  check(entry, report) {
    const mode = entry.get(settings.mode);
    if (mode === 'ping' && !entry.has(settings.ping)) {
      report.error({ entry, setting: settings.mode }, 'With "mode ping" it needs the line "ping ADDRESS".');
    } else if (mode === 'timed' && entry.has(settings.ping)) {
      report.warning({ entry, setting: settings.ping }, 'It sends no pings until it has the line "mode ping".');
    }
  },
});

export interface Condition {
  readonly profile: Reference;
  readonly negated: boolean;
}

const profileName = reference('profile');

export const condition: ValueType<Condition> = {
  syntax: '[not] NAME',
  shape: TEXT_SHAPE,
  examples: ['first', 'not first', 'office-hours', 'not never'],
  read(scanner) {
    const negated = scanner.tryKeyword({ not: 'While the profile is inactive' }, true) !== undefined;
    return { negated, profile: profileName.read(scanner) };
  },
  print: ({ profile, negated }) => `${negated ? 'not ' : ''}${profile.name}`,
};

/** A kind takes this through a feature's `additions`, and its compiler then asks `live.inProfile`. */
export const onlyDuring = setting('profile', condition, 'Use this entry only while a profile is active, or is not', {
  label: 'When',
});
