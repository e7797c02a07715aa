/** What a replay goes by, from the command line and the configuration. */

import type { Configuration } from '../../../../os/config/configuration.ts';
import { referencesIn } from '../../../../os/config/reference.ts';
import { ALL_RIGHTS } from '../../../../os/config/rights.ts';
import { addresses } from '../../../../os/config/values/addresses.ts';
import { orTunnel, wanOrLan } from '../../../../os/config/values/sides.ts';
import { compilePolicy, type Policy } from '../../../../os/engine/policy.ts';
import { finderIn } from '../../../../os/features/command.ts';
import { compileRules } from '../../../../os/features/features.ts';
import { MatchCompiler } from '../../../../os/features/filters/match-compiler.ts';
import { onlyDuring } from '../../../../os/features/profiles/declarations.ts';
import { minuteOfWeek } from '../../../../os/features/profiles/week.ts';
import { timezone } from '../../../../os/features/time/zone.ts';
import { isRoutedBy, suppositions } from '../../../../os/features/trace/request.ts';
import { factsOfFile, type Situation, situationOf } from '../../../../os/features/trace/situation.ts';
import { sideMeant } from '../../../../os/features/trace/trace.ts';
import { readWords } from '../trace.ts';
import type { ReplayOptions } from './replay.ts';

/** A week has few states of the profiles, unless there are very many of them. */
const MOST_POLICIES = 16;

export interface Words {
  readonly from: string;
  readonly hosts?: string;
  readonly suppose?: readonly string[];
}

/** `notes` grows as policies are asked for. */
export function settingOf(configuration: Configuration, words: Words): ReplayOptions & { notes: Set<string> } {
  const find = finderIn(configuration, ALL_RIGHTS);
  const supposed = readWords(suppositions, (words.suppose ?? []).join(' '));
  const situationAt = (minute: number): Situation => situationOf(configuration, factsOfFile(minute), supposed, find);
  const hosts = words.hosts === undefined ? undefined : readWords(addresses, words.hosts);
  referencesIn(hosts ?? []).forEach(find);
  const compiler = new MatchCompiler(configuration, situationAt(0).live);

  const conditional = [...configuration.entries()].filter((entry) => entry.has(onlyDuring));
  const oneOfEachProfile = [...new Map(conditional.map((one) => [one.get(onlyDuring)?.profile.id, one])).values()];
  const statesByMinute = new Map<number, string>();
  const policies = new Map<string, Policy>();
  const notes = new Set<string>();
  return {
    notes,
    from: sideMeant(readWords(orTunnel(wanOrLan), words.from), configuration, ALL_RIGHTS),
    hosts: hosts && (hosts.length === 0 ? 'any' : compiler.addresses(hosts)),
    isRouted: isRoutedBy(supposed),
    policyAt(timeMs) {
      const minute = conditional.length === 0 ? 0 : minuteOfWeek(configuration.get(timezone), timeMs);
      const states = statesByMinute.get(minute) ?? oneOfEachProfile.map(situationAt(minute).live.inProfile).join();
      statesByMinute.set(minute, states);
      const known = policies.get(states);
      if (known) return known;
      const situation = situationAt(minute);
      for (const { text } of situation.notes) notes.add(text);
      if (policies.size === MOST_POLICIES) policies.clear();
      const policy = compilePolicy(compileRules(configuration, situation.live));
      policies.set(states, policy);
      return policy;
    },
  };
}
