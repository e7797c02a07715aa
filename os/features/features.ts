/** Every feature, and what follows from all of them together. */
import type { Configuration } from '../config/configuration.ts';
import { Schema } from '../config/schema.ts';
import { NO_RULES, type Rules } from '../engine/rules.ts';
import type { Command } from './command.ts';
import { AT_REST, type Feature, type LiveState } from './feature.ts';
import { filters } from './filters/feature.ts';
import { groups } from './groups/feature.ts';
import { stealthFeature } from './stealth/feature.ts';
import { system } from './system/feature.ts';
import { users } from './users/feature.ts';

/** Entries are printed, and rules compiled, in this order. */
export const FEATURES: readonly Feature[] = [
  // One a line.
  system,
  users,
  stealthFeature,
  groups,
  filters,
];

export const SCHEMA = new Schema(FEATURES);

export const COMMANDS: readonly Command[] = FEATURES.flatMap((feature) => feature.commands ?? []);

export function compileRules(configuration: Configuration, live: LiveState = AT_REST): Rules {
  return FEATURES.reduce((rules, feature) => feature.compile?.(rules, configuration, live) ?? rules, NO_RULES);
}
