/** One feature: what it lets people configure, its commands, and what it makes the engine do. */
import type { Configuration } from '../config/configuration.ts';
import type { Declarations } from '../config/declaration.ts';
import type { Entry } from '../config/entry.ts';
import type { Range, Rules } from '../engine/rules.ts';
import type { Ipv4 } from '../wire/address.ts';
import type { Command } from './command.ts';
import type { RunningPart } from './running.ts';

/** What the rules depend on besides the configuration. When it changes, they are compiled again. */
export interface LiveState {
  /** False while the entry's `profile` setting puts it out of use. */
  inProfile(entry: Entry): boolean;
  /** What `subnet:NAME` stands for: that subnet's own or leased address. Nothing while it has none. */
  subnetAddresses(subnet: Entry): Range<Ipv4> | undefined;
}

/** With no profiles and no leases. */
export const AT_REST: LiveState = { inProfile: () => true, subnetAddresses: () => undefined };

export interface Feature extends Declarations {
  readonly name: string;
  readonly commands?: readonly Command[];
  readonly running?: readonly RunningPart[];
  /** Returns the rules so far with this feature's part added. The configuration has passed its checks. */
  compile?(rules: Rules, configuration: Configuration, live: LiveState): Rules;
}
