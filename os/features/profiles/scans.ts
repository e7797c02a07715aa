/**
 * The ping scans of all profiles. Each is known by what it pings, not by its profile's name, so what has been learned
 * of a line outlasts a commit, a rename or a new interval: traffic must not be sent back to a dead line to find out.
 */
import type { Entry } from '../../config/entry.ts';
import { pinger } from '../ping/pinger.ts';
import type { RunningContext } from '../running.ts';
import { type PingTarget, profile } from './declarations.ts';
import { PingScan } from './ping-scan.ts';

const { settings } = profile;

/** Levels are kept apart, or a new profile's state would tell of a hidden one. */
function keyOf(entry: Entry, target: PingTarget): string {
  return `${entry.level} ${settings.ping.type.print(target)}`;
}

export class Scans {
  readonly #context: RunningContext;
  readonly #changed: () => void;
  /** By target, and then by interval. */
  #scans = new Map<string, Map<number, PingScan>>();

  constructor(context: RunningContext, changed: () => void) {
    this.#context = context;
    this.#changed = changed;
  }

  /** Nothing for a target that is not being pinged. */
  answers(entry: Entry, target: PingTarget): boolean | undefined {
    const byInterval = this.#scans.get(keyOf(entry, target));
    return (byInterval?.get(entry.get(settings.pingInterval)) ?? byInterval?.values().next().value)?.answering;
  }

  /** A profile of which nothing is known yet is taken to be well. */
  anyAnswers(entry: Entry): boolean {
    const known = entry.get(settings.ping).flatMap((target) => this.answers(entry, target) ?? []);
    return known.length === 0 || known.includes(true);
  }

  /** From now on, pings the targets of these profiles and no others. */
  follow(profiles: readonly Entry[]): void {
    const wanted = new Map<string, Map<number, PingScan>>();
    for (const entry of profiles) {
      const intervalMs = entry.get(settings.pingInterval);
      for (const target of entry.get(settings.ping)) {
        const key = keyOf(entry, target);
        const byInterval = wanted.get(key) ?? new Map<number, PingScan>();
        const scan = byInterval.get(intervalMs) ?? this.#scans.get(key)?.get(intervalMs) ?? this.#start(entry, target);
        wanted.set(key, byInterval.set(intervalMs, scan));
      }
    }
    for (const [key, byInterval] of this.#scans) {
      for (const [intervalMs, scan] of byInterval) if (!wanted.get(key)?.has(intervalMs)) scan.stop();
    }
    this.#scans = wanted;
  }

  #start(entry: Entry, target: PingTarget): PingScan {
    const { clock, running } = this.#context;
    return new PingScan(entry.get(settings.pingInterval), this.answers(entry, target) ?? this.anyAnswers(entry), {
      clock,
      ping: async (timeoutMs) => (await running(pinger).send(target, timeoutMs)).outcome === 'reply',
      changed: this.#changed,
    });
  }
}
