// The hosts around a whole daemon in memory that runs office.cfg.
import { readFileSync } from 'node:fs';
import { stir } from '../../os/engine/hash.ts';
import { LAN, WAN } from '../../os/engine/rules.ts';
import { formatMac } from '../../os/wire/address.ts';
import { TestBox } from '../support/daemon.ts';
import { bootp, ip, macOf, Provider, seconds, Wire } from '../support/dhcp-wire.ts';
import { OWN_MACS } from '../support/memory-forwarding.ts';
import { until } from '../support/namespaces.ts';
import { frameOf, icmp, readFrame, reverse, tcp, udp, whoHas } from '../unit/engine/packets.ts';

export const OFFICE = readFileSync(new URL('office.cfg', import.meta.url), 'utf8');
/** The source ports of all traffic, so that each can be asked for afterwards. */
export const PORTS = Array.from({ length: 500 }, (_, index) => 20_000 + index);
export const FAR = '198.51.100.9';
const SERVER = '10.0.0.2';

export class SimulatedOffice {
  box: TestBox;
  provider: Provider;
  /** While it is, the provider's router answers no ping. */
  isLineDown = false;
  counts = { sent: 0, crossed: 0, leases: 0 };
  #lan: Wire;
  #draws = 0;

  static async start(options = {}) {
    const office = new SimulatedOffice();
    const call = async (name) => (name === 'time.ask' ? { time: office.box.clock.now(), roundTripMs: 1 } : {});
    office.box = await TestBox.start({ config: OFFICE, call, ...options });
    office.plugIn();
    await office.box.advance(20_000);
    return office;
  }

  /** Again after each restart. */
  plugIn() {
    const { box } = this;
    this.provider = new Provider(box, WAN);
    this.provider.options[51] = seconds(4 * 3600);
    this.#lan = new Wire(box, LAN);
    this.#lan.occupants.set(SERVER, macOf(2));
    const hear = box.forwarding.onFrame;
    box.forwarding.onFrame = (side, frame) => {
      hear(side, frame);
      if (side === WAN && frame[23] === 1 && frame[34] === 8 && !this.isLineDown) this.#echo(frame);
    };
  }

  pick(choices) {
    return choices[(stir(stir(1, this.#draws++), 0) >>> 0) % choices.length];
  }

  /** Returns the IP packet that left on the other side because of it, if any. */
  send(side, packet) {
    const { forwarding } = this.box;
    const link = { fromMac: side === WAN ? this.provider.mac : macOf(2), toMac: formatMac(OWN_MACS[side]) };
    forwarding.sent.length = 0;
    forwarding.receive(side, frameOf({ ...link, ...packet }));
    const left = forwarding.sent.find((sent) => sent.side === 1 - side && sent.frame.readUInt16BE(12) === 0x0800);
    this.counts.sent++;
    if (left) this.counts.crossed++;
    return left && readFrame(left.frame);
  }

  /** One conversation of a kind drawn at random. Many are left unfinished, as real ones are. */
  async converse() {
    const number = 10 + (this.#draws % 40);
    const host = `10.0.0.${number}`;
    const [from, stranger] = [`${host}:${this.pick(PORTS)}`, `198.18.${this.#draws % 251}.${this.#draws % 253}`];
    this.#lan.occupants.set(host, macOf(number));
    const ending = this.pick([[], ['R'], ['FA', 'FA', 'A'], ['FA']]);
    const handshake = ['S', 'SA', 'A', 'A'].slice(0, this.pick([1, 2, 4, 4, 4])).concat(ending);
    const segments = handshake.map((flags, turn) => ({ flags, seq: Math.min(turn >> 1, 1), ack: turn && 1 }));
    const atBox = (port) => `${this.provider.offers}:${port}`;
    this.pick([
      () => this.#exchange(LAN, tcp(from, `${stranger}:443`), segments),
      () => this.#exchange(LAN, tcp(from, `${FAR}:443`), segments),
      () => this.#exchange(LAN, udp(from, `${stranger}:53`), [{}, {}, {}, {}].slice(this.pick([0, 2, 3]))),
      () => this.#exchange(LAN, icmp(host, stranger, 8, { id: this.pick(PORTS) }), [{}, { type: 0 }]),
      () => this.#exchange(LAN, { protocol: 47, from: host, to: stranger }, [{}, {}]),
      () => this.#exchange(WAN, tcp(`${stranger}:5000`, atBox(8080)), segments),
      () => this.send(WAN, tcp(`${stranger}:5000`, atBox(this.pick(PORTS)))),
      () => this.send(LAN, udp(from, `${FAR}:9`, { data: Buffer.alloc(64), fragment: [16, 32], ipId: number })),
      () => this.send(LAN, whoHas('10.0.0.1', host, { fromMac: macOf(0x1000 + this.#draws) })),
    ])();
    await this.box.settle();
  }

  /** A phone that has never been seen takes a lease, and never gives it back. */
  async visit() {
    const mac = macOf(0x100000 + this.#draws++);
    const answerTo = async (message) => {
      this.#lan.sendBytes(bootp({ mac, xid: this.#draws, ...message }), { mac });
      await this.box.advance(1000);
      // An acknowledgement waits for the disk, which keeps real time.
      return until(`an answer to a ${message.type}`, () => this.#lan.heard.pop());
    };
    const offer = await answerTo({ type: 'discover' });
    const options = { 50: ip(offer.yiaddr), 54: ip('10.0.0.1'), 12: `phone-${this.#draws}` };
    if ((await answerTo({ type: 'request', options })).type === 'ack') this.counts.leases++;
  }

  /** What the stand-ins keep for tests to look at would pass for a leak. */
  forget() {
    const { applied, sent } = this.box.forwarding;
    for (const wire of [this.provider, this.#lan]) wire.heard.length = wire.probed.length = 0;
    applied.splice(0, applied.length - 1);
    sent.length = 0;
  }

  /** The two ends take turns, each with the next of `turns` laid over its packet. */
  #exchange(side, packet, turns) {
    let arrived: { from: string; to: string } | undefined;
    for (const [turn, fields] of turns.entries()) {
      if (turn % 2 === 0) arrived = this.send(side, { ...packet, ...fields });
      else if (arrived) this.send(1 - side, reverse({ ...packet, from: arrived.from, to: arrived.to, ...fields }));
    }
  }

  #echo(frame) {
    const { from, to, rest, data, fromMac, toMac } = readFrame(frame);
    const reply = icmp(to, from, 0, { rest, data, fromMac: toMac, toMac: fromMac });
    this.box.forwarding.receive(WAN, frameOf(reply));
  }
}
