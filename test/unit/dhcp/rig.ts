// The daemon in memory, with DHCP clients on its LAN.
import { setTimeout as pause } from 'node:timers/promises';
import { LAN } from '../../../os/engine/rules.ts';
import { serving } from '../../../os/features/dhcp/serving.ts';
import { TestBox } from '../../support/daemon.ts';
import { bootp, ip, macOf, Wire } from '../../support/dhcp-wire.ts';

export const HOUR = 3_600_000;
export const OWN = '10.0.0.1';

export function lanWith(...lines) {
  return ['dns server 203.0.113.53', 'subnet inside', ' side lan', ` address ${OWN}/24`, ...lines, '!', ''].join('\n');
}

export class Lan extends Wire {
  #xid = 0;

  /** Sends a message from a host, which is a number or `{ number, name, id }`. Returns its transaction. */
  send(host, type, { options, to, from, ...fields } = {}) {
    const { number, name, id } = typeof host === 'number' ? { number: host } : host;
    const [mac, xid] = [macOf(number), ++this.#xid];
    const payload = bootp({ type, mac, xid, options: { 12: name, 61: id, ...options }, ...fields });
    this.sendBytes(payload, { mac, to, from: from ?? fields.ciaddr });
    return xid;
  }

  /** Lets offers be checked, and waits for the disk, which is all that the server's `stop` does. */
  async quiet() {
    await this.box.advance(1000);
    await this.box.appliance.running(serving).stop();
    await pause(0);
  }

  /** The answer, if there is one. */
  async ask(host, type, fields) {
    const xid = this.send(host, type, fields);
    await this.quiet();
    return this.heard.find((message) => message.xid === xid);
  }

  select(host, offer) {
    return this.ask(host, 'request', { options: { 50: ip(offer.yiaddr), 54: offer.options.get(54) } });
  }

  /** The whole exchange. Returns the address. */
  async lease(host) {
    const offer = await this.ask(host, 'discover');
    const answer = offer && (await this.select(host, offer));
    return answer?.type === 'ack' ? answer.yiaddr : undefined;
  }

  renew(host, address, to = OWN) {
    return this.ask(host, 'request', { ciaddr: address, to });
  }

  reboot(host, address) {
    return this.ask(host, 'request', { options: { 50: ip(address) } });
  }
}

export function logOf(box, kind) {
  return box.appliance.log
    .lines()
    .filter((line) => line.kind === kind)
    .map(({ text }) => text)
    .join('\n');
}

/** A test's body that is given a running box, and fails if the daemon met an internal fault. */
export function withBox(config, use) {
  return async () => {
    const box = await TestBox.start({ config });
    try {
      await use(box, new Lan(box, LAN));
      if (box.told.some((text) => text.includes('internal fault'))) throw new Error(box.told.join('\n'));
    } finally {
      await box.daemon.stop();
    }
  };
}
