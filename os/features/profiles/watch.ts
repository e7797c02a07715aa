/** Knows which profiles are active, and makes the rules, the sessions, the log and the alert light follow them. */

import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import * as is from '../../config/store/shape.ts';
import type { StateFile } from '../../config/store/state-file.ts';
import { formatIpv4 } from '../../wire/address.ts';
import { type Cancel, isSet, MINUTE_MS } from '../clock.ts';
import type { LiveState } from '../feature.ts';
import { type Running, type RunningContext, runningPart } from '../running.ts';
import { timezone } from '../time/zone.ts';
import { onlyDuring, profile } from './declarations.ts';
import { hasHours, inProfileWhen, isActive, type Reason, reasonAt } from './reasons.ts';
import { Scans } from './scans.ts';
import { minuteOfWeek } from './week.ts';

const { settings } = profile;

/** Nothing tells of a step in the machine's clock, so it is read this often. */
const GLANCE_MS = 5000;

interface Standing {
  readonly reason: Reason;
  /** The uptime at which it last became active or inactive. */
  readonly changedAt?: number;
}

/** All but the built-in profiles that nothing uses, which are not worth a timer or a line in the log. */
function profilesToWatch(configuration: Configuration): Entry[] {
  const unused = new Set(configuration.schema.empty.all(profile).map(({ id }) => id));
  for (const entry of configuration.entries()) unused.delete(entry.get(onlyDuring)?.profile.id ?? '');
  return configuration.all(profile).filter(({ id }) => !unused.has(id));
}

function explain(entry: Entry, reason: Reason): string {
  const targets = [...new Set(entry.get(settings.ping).map(({ address }) => formatIpv4(address)))];
  const causes: Record<Reason, string> = {
    on: 'it is switched on',
    off: 'it is switched off',
    'in-hours': 'it is within its hours',
    'out-of-hours': 'it is outside its hours',
    'clock-unset': 'the clock is not set',
    answering: `an answer from ${targets.join(' or ')}`,
    'no-answer': `no answer from ${targets.join(' or ')}`,
  };
  return `Profile ${entry.name} is ${isActive(reason) ? 'active' : 'inactive'}: ${causes[reason]}`;
}

class ProfileWatch implements Running {
  readonly scans: Scans;
  readonly #context: RunningContext;
  /** While the clock is unset, hours are judged as at this time. It is stored whenever a profile changes. */
  readonly #file: StateFile<{ readonly lastKnownTime: number }>;
  #lastKnownTime?: number;
  #storedStates = '';
  #watched: readonly Entry[] = [];
  #standings = new Map<string, Standing>();
  #cancelGlance?: Cancel;
  #stopped = false;

  constructor(context: RunningContext) {
    this.#context = context;
    this.scans = new Scans(context, () => void this.review());
    this.#file = context.stateFile({ name: 'profiles', version: 1, shape: is.fields({ lastKnownTime: is.time }) });
    const stored = this.#file.read()?.lastKnownTime;
    this.#lastKnownTime = stored !== undefined && isSet(stored) ? stored : undefined;
  }

  live(configuration: Configuration): Partial<LiveState> {
    const reasonOf = this.judge(configuration);
    return { inProfile: inProfileWhen(configuration, (entry) => isActive(reasonOf(entry))) };
  }

  /** Why each profile of a configuration is active or not, at this moment. */
  judge(configuration: Configuration): (entry: Entry) => Reason {
    const now = this.#context.clock.now();
    const time = isSet(now) ? now : this.#lastKnownTime;
    const minute = time === undefined ? undefined : minuteOfWeek(configuration.get(timezone), time);
    return (entry) => reasonAt(entry, minute, () => this.scans.anyAnswers(entry));
  }

  /** Nothing if it has not changed since it was first watched. */
  changedAt(entry: Entry): number | undefined {
    return this.#standings.get(entry.id)?.changedAt;
  }

  start(): void {
    this.configurationChanged(this.#context.configuration());
  }

  configurationChanged(after: Configuration): void {
    this.#watched = profilesToWatch(after);
    void this.review();
  }

  stop(): void {
    this.#stopped = true;
    this.scans.follow([]);
  }

  /** Resolves once packets and sessions follow whatever has changed since the last review. */
  async review(): Promise<void> {
    const { configuration, refresh, dataplane } = this.#context;
    const reasonOf = this.judge(configuration());
    // A period may have begun or ended since the rules with a new profile were compiled.
    const mayBeStale = this.#watched.some((entry) => hasHours(entry) && !this.#standings.has(entry.id));
    const changed = this.#noteStandings(reasonOf);
    this.scans.follow(this.#watched.filter((entry) => ['answering', 'no-answer'].includes(reasonOf(entry))));
    this.#lightAlert(reasonOf);
    this.#keepTime(reasonOf);
    if (changed.length === 0 && !mayBeStale) return;
    await refresh();
    if (this.#stopped || !changed.some((entry) => entry.get(settings.reroute))) return;
    // It fails only when the packet thread has, and then the daemon is ending.
    await dataplane.reroute().catch(() => {});
  }

  /** Logs and returns the profiles that have become active or inactive. */
  #noteStandings(reasonOf: (entry: Entry) => Reason): Entry[] {
    const { clock, log } = this.#context;
    const earlier = this.#standings;
    this.#standings = new Map();
    return this.#watched.filter((entry) => {
      const [reason, before] = [reasonOf(entry), earlier.get(entry.id)];
      const hasChanged = before !== undefined && isActive(before.reason) !== isActive(reason);
      this.#standings.set(entry.id, { reason, changedAt: hasChanged ? clock.uptime() : before?.changedAt });
      if (!hasChanged) return false;
      const byPing = reason === 'no-answer' || (reason === 'answering' && before.reason === 'no-answer');
      const text = explain(entry, reason === 'answering' && !byPing ? 'in-hours' : reason);
      log.write(byPing ? 'ping-scan' : 'event', text, { about: [entry] });
      return true;
    });
  }

  #lightAlert(reasonOf: (entry: Entry) => Reason): void {
    const cause = this.#watched.find(
      (entry) => entry.get(settings.alert) === (isActive(reasonOf(entry)) ? 'active' : 'inactive'),
    );
    this.#context.log.keepLit(cause && { text: explain(cause, reasonOf(cause)), about: [cause] });
  }

  #keepTime(reasonOf: (entry: Entry) => Reason): void {
    const { clock } = this.#context;
    const [now, timed] = [clock.now(), this.#watched.filter(hasHours)];
    this.#cancelGlance?.();
    if (timed.length === 0) return;
    this.#cancelGlance = clock.after(Math.min(GLANCE_MS, MINUTE_MS - (now % MINUTE_MS)), () => this.review());
    if (!isSet(now)) return;
    this.#lastKnownTime = now;
    const states = timed.map((entry) => `${entry.id} ${reasonOf(entry) === 'out-of-hours'}`).join();
    if (states !== this.#storedStates) void this.#file.write({ lastKnownTime: now });
    this.#storedStates = states;
  }
}

export const profileWatch = runningPart((context) => new ProfileWatch(context));
