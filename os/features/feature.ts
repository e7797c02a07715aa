/** One feature: what it lets people configure, its commands, and what it makes the engine do. */
import type { Configuration } from '../config/configuration.ts';
import type { Declarations } from '../config/declaration.ts';
import type { Entry } from '../config/entry.ts';
import type { Rules } from '../engine/rules.ts';
import type { Ipv4 } from '../wire/address.ts';
import type { Command } from './command.ts';
import type { RunningPart } from './running.ts';

/** What the DHCP client holds for a subnet with `address dhcp`. */
export interface SubnetLease {
  readonly address: Ipv4;
  readonly bits: number;
  /** It may lie outside the subnet. */
  readonly gateway?: Ipv4;
  /** `dhcp exclude gateway`: it is not the default gateway, but still serves `gateway dhcp` and a mirror. */
  readonly gatewayExcluded?: boolean;
}

/** What the rules depend on besides the configuration. When it changes, they are compiled again. */
export interface LiveState {
  /** False while the entry's `profile` setting puts it out of use. */
  inProfile(entry: Entry): boolean;
  /** Nothing while the subnet has no lease. routing/subnets.ts derives all else from this. */
  leaseOf(subnet: Entry): SubnetLease | undefined;
  /** The address last found for a tunnel's `peer` that is given by name. */
  addressOfPeer?(host: string): Ipv4 | undefined;
  /** The addresses of a time or syslog server. For a name, those that it had when last used. */
  addressesOf?(host: string): readonly Ipv4[];
}

/** With no profiles and no leases. */
export const AT_REST: LiveState = { inProfile: () => true, leaseOf: () => undefined };

export interface Feature extends Declarations {
  readonly name: string;
  readonly commands?: readonly Command[];
  readonly running?: readonly RunningPart[];
  /** Returns the rules so far with this feature's part added. The configuration has passed its checks. */
  compile?(rules: Rules, configuration: Configuration, live: LiveState): Rules;
}
