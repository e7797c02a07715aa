// The whole daemon in memory, as a NAT router among hosts that answer its ARP and its pings.
import { formatMac } from '../../../os/wire/address.ts';
import { TestBox } from '../../support/daemon.ts';
import { OWN_MACS } from '../../support/memory-forwarding.ts';
import { frameOf, icmp, readFrame } from '../engine/packets.ts';

export const [MAIN, BACKUP, FAR] = ['203.0.113.1', '203.0.113.3', '198.51.100.1'];
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

/** Lines of a configuration, where a semicolon also ends one. */
export const lines = (...parts) => parts.join('\n!\n').replaceAll('; ', '\n');

export const ROUTER = lines(
  `gateway ${MAIN}`,
  'subnet inside; side lan; address 10.0.0.1/24; nat',
  'subnet outside; side wan; address 203.0.113.2/28',
  'filter outgoing; from lan; to wan; action allow',
);

export const macOf = (address) => `02:00:00:00:00:${Number(address.split('.')[3]).toString(16).padStart(2, '0')}`;

export class Office {
  box: TestBox;
  /** Every IP packet that the appliance has sent, with the uptime at which it did. */
  packets = [];
  /** Addresses that answer neither ARP nor pings. */
  silent = new Set();
  /** How long a reply takes. */
  delayMs = 0;

  static async start(...config) {
    const office = new Office();
    office.box = await TestBox.start({ config: lines(...config) });
    const { forwarding } = office.box;
    forwarding.onFrame = (side, frame) => office.#answer(side, readFrame(frame));
    for (const { side, frame } of [...forwarding.sent]) forwarding.onFrame(side, frame);
    await office.box.settle();
    return office;
  }

  /** From a neighbour to the appliance's MAC. */
  send(side, neighbour, packet) {
    this.box.forwarding.receive(
      side,
      frameOf({ fromMac: macOf(neighbour), toMac: formatMac(OWN_MACS[side]), ...packet }),
    );
    return this.box.settle();
  }

  /** The times, in seconds, of the pings to an address. */
  pingTimes(address) {
    return this.packets.filter(({ type, to }) => type === 8 && to === address).map(({ at }) => at / SECOND);
  }

  #answer(side, packet) {
    const { forwarding, clock } = this.box;
    const back = (reply) =>
      forwarding.receive(side, frameOf({ fromMac: packet.toMac, toMac: packet.fromMac, ...reply }));
    if (packet.arp) {
      const { sender, target } = packet;
      if (packet.arp !== 'request' || sender === target || this.silent.has(target)) return;
      back({ arp: 'reply', sender: target, target: sender, fromMac: macOf(target) });
      return;
    }
    this.packets.push({ ...packet, side, at: clock.uptime() });
    if (packet.type !== 8 || this.silent.has(packet.to)) return;
    const reply = () => back(icmp(packet.to, packet.from, 0, { rest: packet.rest, data: packet.data }));
    if (this.delayMs === 0) reply();
    else clock.after(this.delayMs, reply);
  }
}

export async function withOffice(config, use) {
  const office = await Office.start(...config);
  try {
    await use(office, office.box);
  } finally {
    await office.box.daemon.stop();
  }
}

export async function isActive(box, name) {
  return (await box.show('profiles')).find((row) => row.name === name).active;
}

export function filtersInForce(box) {
  return box.forwarding.applied.at(-1).filters.map(({ name }) => name);
}

/** The log's lines about profiles, as "2026-01-05T17:00:00 Profile x is inactive". */
export async function profileChanges(box) {
  const changes = (await box.show('log')).filter(({ text }) => text.startsWith('Profile'));
  return changes.map(({ time, text }) => `${time.slice(0, 19)} ${text.split(':')[0]}`);
}
