/** The worked examples. Each has a configuration of the same name in etc/examples. */
import type { Example } from '../lab.ts';

interface Listing {
  readonly name: string;
  readonly summary: string;
  readonly load: () => Promise<Example>;
}

export const loadFactoryLab = async () => (await import('./stealth.ts')).factory;

export const EXAMPLES: readonly Listing[] = [
  {
    name: 'stealth',
    summary: 'No address of its own: it borrows one when it has something to say',
    load: async () => (await import('./stealth.ts')).stealth,
  },
  {
    name: 'stealth-outer',
    summary: 'Two boxes, with a public server between them',
    load: async () => (await import('./stealth-outer.ts')).stealthOuter,
  },
  {
    name: 'stealth-address',
    summary: 'Stealth, with a real address for management from outside',
    load: async () => (await import('./stealth-address.ts')).stealthAddress,
  },
  {
    name: 'private-nat',
    summary: 'A private LAN behind NAT, with DHCP, DNS and a mail server',
    load: async () => (await import('./private-nat.ts')).privateNat,
  },
  {
    name: 'fallback',
    summary: 'NAT, and a second router for when the main line fails',
    load: async () => (await import('./private-nat.ts')).fallback,
  },
  {
    name: 'cable-mirror',
    summary: 'One leased address, handed on to a server and shared by NAT',
    load: async () => (await import('./cable-mirror.ts')).cableMirror,
  },
  {
    name: 'bonded',
    summary: 'Two lines that share the upload and stand in for each other',
    load: async () => (await import('./bonded.ts')).bonded,
  },
  {
    name: 'tunnel',
    summary: 'An office and a branch behind NAT, joined by an encrypted tunnel',
    load: async () => (await import('./tunnel.ts')).tunnel,
  },
];

export function listOfExamples(): string {
  return EXAMPLES.map(({ name, summary }) => `  ${name.padEnd(17)}${summary}`).join('\n');
}
