/**
 * The names `nic1`, `nic2` and so on. They are given in bus order once, and then remembered: otherwise a NIC that is
 * added, late or dead would shift the others, and put the outside on a LAN port. The kernel never gives such a name.
 */
import type { Nic } from '../../../drivers/linux/nics.ts';
import { formatMac } from '../../wire/address.ts';

export interface KnownNic {
  readonly name: string;
  readonly mac: string;
  readonly place: string;
}

export interface Naming {
  /** By present name, for each NIC that has none of ours yet. */
  readonly renames: ReadonlyMap<string, string>;
  /** With those that are absent. */
  readonly known: readonly KnownNic[];
}

export function isNicName(name: string): boolean {
  return /^nic[1-9]\d{0,2}$/.test(name);
}

export function byNumber(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

export function firstFreeName(taken: readonly string[]): string {
  let number = 1;
  while (taken.includes(`nic${number}`)) number++;
  return `nic${number}`;
}

const sameMac = (nic: Nic, known: KnownNic) => formatMac(nic.mac) === known.mac;
const samePlace = (nic: Nic, known: KnownNic) => nic.place === known.place;

/** The surest first. Cheap adapters share a MAC; a card keeps its name in another slot, and so does its replacement. */
const LIKENESSES = [(nic: Nic, known: KnownNic) => sameMac(nic, known) && samePlace(nic, known), sameMac, samePlace];

/** The disk has been moved. One strange NIC alone does not show that, as the known ones may only be late. */
function isAnotherMachine(found: readonly Nic[], remembered: readonly KnownNic[]): boolean {
  const isStrange = (nic: Nic) => !isNicName(nic.name) && !remembered.some((known) => sameMac(nic, known));
  return found.length > 1 && found.every(isStrange);
}

export function nameNics(found: readonly Nic[], remembered: readonly KnownNic[]): Naming {
  const earlier = isAnotherMachine(found, remembered) ? [] : remembered;
  const inBusOrder = found.toSorted((a, b) => (a.place < b.place ? -1 : Number(a.place > b.place)));
  const names = new Map(found.filter(({ name }) => isNicName(name)).map((nic) => [nic, nic.name]));
  const unnamed = () => inBusOrder.filter((nic) => !names.has(nic));
  const absent = () => earlier.filter(({ name }) => ![...names.values()].includes(name));
  for (const isLike of LIKENESSES) {
    for (const nic of unnamed()) {
      const known = absent().find((each) => isLike(nic, each));
      if (known) names.set(nic, known.name);
    }
  }
  for (const nic of unnamed()) names.set(nic, firstFreeName([...names.values(), ...earlier.map(({ name }) => name)]));
  const present = [...names].map(([{ mac, place }, name]) => ({ name, mac: formatMac(mac), place }));
  return {
    renames: new Map([...names].filter(([nic, name]) => nic.name !== name).map(([nic, name]) => [nic.name, name])),
    known: [...present, ...absent()].sort((a, b) => byNumber(a.name, b.name)),
  };
}
