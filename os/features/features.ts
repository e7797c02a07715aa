/** Every feature, and what follows from all of them together. */

import type { Configuration } from '../config/configuration.ts';
import { Schema } from '../config/schema.ts';
import { NO_RULES, type Rules } from '../engine/rules.ts';
import { analysis } from './analysis/feature.ts';
import { capturing } from './capture/feature.ts';
import type { Command } from './command.ts';
import { dhcp } from './dhcp/feature.ts';
import { diagnostics } from './diagnostics/feature.ts';
import { displaying } from './display/feature.ts';
import { dns } from './dns/feature.ts';
import { email } from './email/feature.ts';
import { AT_REST, type Feature, type LiveState } from './feature.ts';
import { filters } from './filters/feature.ts';
import { groups } from './groups/feature.ts';
import { lanes } from './lanes/feature.ts';
import { languages } from './languages/feature.ts';
import { lights } from './lights/feature.ts';
import { logging } from './log/feature.ts';
import { ping } from './ping/feature.ts';
import { profiles } from './profiles/feature.ts';
import { routing } from './routing/feature.ts';
import { statistics } from './statistics/feature.ts';
import { stealthFeature } from './stealth/feature.ts';
import { syslog } from './syslog/feature.ts';
import { system } from './system/feature.ts';
import { time } from './time/feature.ts';
import { tracing } from './trace/feature.ts';
import { tunnels } from './tunnels/feature.ts';
import { upgrade } from './upgrade/feature.ts';
import { upkeep } from './upkeep/feature.ts';
import { users } from './users/feature.ts';
import { web } from './web/feature.ts';

/** Entries are printed, and rules compiled, in this order. */
export const FEATURES: readonly Feature[] = [
  // One a line.
  system,
  web,
  time,
  email,
  users,
  stealthFeature,
  groups,
  profiles,
  routing,
  tunnels,
  dhcp,
  dns,
  ping,
  filters,
  lanes,
  analysis,
  logging,
  syslog,
  diagnostics,
  tracing,
  statistics,
  capturing,
  lights,
  displaying,
  languages,
  upkeep,
  upgrade,
];

export const SCHEMA = new Schema(FEATURES);

export const COMMANDS: readonly Command[] = FEATURES.flatMap((feature) => feature.commands ?? []);

export function compileRules(configuration: Configuration, live: LiveState = AT_REST): Rules {
  return FEATURES.reduce((rules, feature) => feature.compile?.(rules, configuration, live) ?? rules, NO_RULES);
}
