/** The profiles and leases that a trace or a replay goes by: the real ones, and over them what the user supposes. */
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Reference } from '../../config/reference.ts';
import { formatIpv4, type Ipv4 } from '../../wire/address.ts';
import { CommandFailure } from '../command.ts';
import { exclude } from '../dhcp/declarations.ts';
import { AT_REST, type LiveState, type SubnetLease } from '../feature.ts';
import { inProfileWhen, isActive, reasonAt } from '../profiles/reasons.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased } from '../routing/subnets.ts';
import type { Supposed } from './request.ts';

/** What is really so. */
export interface Facts {
  readonly live: LiveState;
  isActive(profile: Entry): boolean;
  answersPings(profile: Entry): boolean;
  /** Whether a DHCP client runs for the subnet, so that having no lease is a fact. */
  asksForLease(subnet: Entry): boolean;
}

export interface Situation {
  readonly live: LiveState;
  /** Each is about one subnet. */
  readonly notes: readonly { readonly about: Entry; readonly text: string }[];
}

/** In the range for tests of network devices (RFC 2544 appendix C.2.2), which no configuration is likely to name. */
const STAND_INS: Ipv4 = 0xc6120000;

/** For a file: every ping is answered. `minute` is of the week. */
export function factsOfFile(minute: number): Facts {
  return {
    live: AT_REST,
    isActive: (profile) => isActive(reasonAt(profile, minute, () => true)),
    answersPings: () => true,
    asksForLease: () => false,
  };
}

export function supposesAnything({ at, active, inactive, lease }: Supposed): boolean {
  return [at, active, inactive, lease].some((clause) => clause !== undefined);
}

function supposedLeases(supposed: Supposed, find: (reference: Reference) => Entry) {
  const leases = new Map<Entry, SubnetLease | undefined>();
  for (const { subnet: name, terms } of supposed.lease ?? []) {
    const entry = find(name);
    if (!isLeased(entry)) throw new CommandFailure(`Subnet ${entry.name} takes no lease: it has no "address dhcp".`);
    leases.set(entry, terms === 'none' ? undefined : { ...terms.address, gateway: terms.gateway });
  }
  return leases;
}

export function situationOf(
  configuration: Configuration,
  facts: Facts,
  supposed: Supposed,
  find: (reference: Reference) => Entry,
): Situation {
  const { at, active = [], inactive = [] } = supposed;
  const states = new Map([active, inactive].flatMap((names) => names.map((name) => [find(name), names === active])));
  const isOn = (profile: Entry): boolean => {
    const state =
      states.get(profile) ??
      (at
        ? isActive(reasonAt(profile, at.day * 1440 + at.time, () => facts.answersPings(profile)))
        : facts.isActive(profile));
    states.set(profile, state);
    return state;
  };
  const inProfile = inProfileWhen(configuration, isOn);

  const leases = supposedLeases(supposed, find);
  const notes = configuration
    .all(subnet)
    .filter((entry) => isLeased(entry) && inProfile(entry))
    .flatMap((about) => {
      if (leases.has(about) || facts.live.leaseOf(about)) return [];
      if (facts.asksForLease(about)) return [{ about, text: `Subnet ${about.name} has no lease.` }];
      const network = STAND_INS + (about.get(subnet.settings.side) === 'wan' ? 0 : 256);
      leases.set(about, { address: network + 2, bits: 24, gateway: network + 1 });
      const terms = `${formatIpv4(network + 2)}/24 gateway ${formatIpv4(network + 1)}`;
      return [{ about, text: `Supposing "lease ${about.name} ${terms}".` }];
    });
  const leaseOf = (entry: Entry): SubnetLease | undefined => {
    if (!leases.has(entry)) return facts.live.leaseOf(entry);
    const lease = leases.get(entry);
    return lease && { ...lease, gatewayExcluded: entry.get(exclude).includes('gateway') };
  };
  return { live: { ...facts.live, inProfile, leaseOf }, notes };
}
