/** The names that the appliance answers for by itself, forward and reverse. */
import { formatIpv4 } from '../../wire/address.ts';
import { ipv4Bytes } from '../../wire/compose.ts';
import { type Answer, CLASS_IN, nameOf, ownAnswer, type Query, TYPE, wireName } from './message.ts';
import type { LocalName } from './settings.ts';

const TTL_SECONDS = 60;

/** A host that calls itself "com" must not hide that zone's delegation and keys. */
const ZONE_TYPES: readonly number[] = [TYPE.ns, TYPE.soa, TYPE.ds, TYPE.dnskey];

export class LocalNames {
  readonly #records = new Map<string, { readonly type: number; readonly data: Uint8Array }>();

  constructor(names: readonly LocalName[]) {
    for (const [name, address] of names) {
      const wire = wireName(name);
      if (!wire) continue;
      const reverse = `${formatIpv4(address).split('.').reverse().join('.')}.in-addr.arpa`;
      this.#add(name, TYPE.a, ipv4Bytes(address));
      this.#add(reverse, TYPE.ptr, Buffer.from(wire, 'latin1'));
    }
  }

  /** Other types of record get an empty answer, so that no resolver looks for the name outside. */
  answer(query: Query): Answer | undefined {
    const record = this.#records.get(nameOf(query));
    if (!record || query.class !== CLASS_IN || ZONE_TYPES.includes(query.type)) return undefined;
    const isAsked = query.type === record.type || query.type === TYPE.any;
    return ownAnswer(query, isAsked ? { ...record, ttl: TTL_SECONDS } : undefined);
  }

  #add(name: string, type: number, data: Uint8Array): void {
    const key = wireName(name.toLowerCase());
    if (key && !this.#records.has(key)) this.#records.set(key, { type, data });
  }
}
