/**
 * The states of the DHCP client's leases, as fields of a packet. A lease's address cannot be known ahead, so each
 * subnet is taken with none, with the one that it holds, and with a stand-in that no entry names.
 */
import * as b from '../../analysis/boxes.ts';
import type { Space } from '../../analysis/space.ts';
import { has, span, type Values } from '../../analysis/values.ts';
import type { Configuration } from '../../config/configuration.ts';
import type { Entry } from '../../config/entry.ts';
import type { Range } from '../../engine/rules.ts';
import type { Ipv4 } from '../../wire/address.ts';
import { exclude } from '../dhcp/declarations.ts';
import type { LiveState, SubnetLease } from '../feature.ts';
import { subnet } from '../routing/declarations.ts';
import { isLeased, sideOf } from '../routing/subnets.ts';

/** 198.18.0.0/15 (RFC 2544) and 100.64.0.0/10 (RFC 6598) are neither private nor anybody's. */
const STAND_IN_BLOCKS: readonly Ipv4[] = [0xc6120000, 0x64400000];
/** A range this wide is about the internet at large, of which a lease is a part. */
const WIDE = 2 ** 28;

export interface LeaseState {
  readonly when: b.Box;
  readonly lease?: SubnetLease;
}

interface Client {
  readonly name: string;
  readonly field: number;
  /** By the field's value. The last state, which has no lease, is not among them. */
  readonly leases: readonly SubnetLease[];
  readonly standIn?: SubnetLease;
}

export class LeaseStates {
  readonly #clients = new Map<Entry, Client>();

  /** With `isForProof`, a subnet that holds a lease gets a stand-in too. */
  constructor(
    space: Space,
    configurations: readonly Configuration[],
    named: readonly Range[],
    live: LiveState,
    isForProof: boolean,
  ) {
    const [byField, taken] = [new Map<number, Client>(), named.filter(([first, last]) => last - first < WIDE)];
    for (const configuration of configurations) {
      const leased = configuration.all(subnet).filter(isLeased);
      for (const entry of leased) {
        // By place, so that a renamed subnet keeps its lease.
        const place = leased.filter((other) => sideOf(other) === sideOf(entry)).indexOf(entry);
        const field = space.field(`lease ${sideOf(entry)} ${place}`);
        const held = live.leaseOf(entry);
        const standIn = byField.has(field) || (held && !isForProof) ? undefined : freeLease(taken);
        const leases = [held ?? [], standIn ?? []].flat();
        byField.set(field, { field, leases, standIn, ...byField.get(field), name: entry.name });
        this.#clients.set(entry, byField.get(field) as Client);
      }
    }
  }

  /** Nothing for a subnet that is not leased. */
  statesOf(entry: Entry): LeaseState[] | undefined {
    const client = this.#clients.get(entry);
    if (!client) return undefined;
    const when = (values: Values) => b.withField(b.EVERYTHING, client.field, values);
    const gatewayExcluded = entry.get(exclude).includes('gateway');
    return [
      ...client.leases.map((lease, value) => ({ when: when(span(value)), lease: { ...lease, gatewayExcluded } })),
      { when: when([client.leases.length, Number.POSITIVE_INFINITY]) },
    ];
  }

  /** The states in which every subnet has a lease. */
  get whenLeased(): b.Box {
    return [...this.#clients.values()].reduce(
      (box, { field, leases }) => b.withField(box, field, span(0, leases.length - 1)),
      b.EVERYTHING,
    );
  }

  /** The names of the subnets that have no lease anywhere in the box. */
  lacking(box: b.Box): string[] {
    const clients = [...this.#clients.values()].filter(({ field }) => !has(box[field] ?? span(0), 0));
    return [...new Set(clients.map(({ name }) => name))];
  }

  without(box: b.Box): b.Box {
    return [...this.#clients.values()].reduce((rest, { field }) => b.withField(rest, field, undefined), box);
  }

  /** Words for what is only a stand-in. */
  nameOf([first, last]: Range): string | undefined {
    const holds = ({ standIn }: Client) => standIn && [first, last].every((end) => end >>> 8 === standIn.address >>> 8);
    const { name, standIn } = [...this.#clients.values()].find(holds) ?? {};
    if (!standIn) return undefined;
    if (first === last && first === standIn.address) return `subnet:${name}`;
    return `the ${first === last && first === standIn.gateway ? 'gateway' : 'network'} of subnet ${name}`;
  }
}

function freeLease(taken: Range[]): SubnetLease {
  const networks = STAND_IN_BLOCKS.flatMap((block) => Array.from({ length: 256 }, (_, i) => block + 256 * i));
  const near = taken.filter(([first, last]) =>
    STAND_IN_BLOCKS.some((block) => first < block + 2 ** 16 && block <= last),
  );
  const isFree = (network: Ipv4) => !near.some(([first, last]) => first < network + 256 && network <= last);
  const network = networks.find(isFree) ?? networks[taken.length % 256];
  taken.push([network, network + 255]);
  return { address: network + 2, bits: 24, gateway: network + 1 };
}
