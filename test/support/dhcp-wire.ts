// Plays the other hosts on one side of a TestBox, for DHCP and ARP. Messages are built and read here by RFC 2131's
// layout, and not with the appliance's own code.
import { formatIpv4, formatMac, parseIpv4, parseMac } from '../../os/wire/address.ts';
import { arpFrame } from '../../os/wire/arp.ts';
import { ethernetHeader, ipPacket, udpSegment } from '../../os/wire/compose.ts';
import { OWN_MACS } from './memory-forwarding.ts';

const TYPES = ['', 'discover', 'offer', 'request', 'decline', 'ack', 'nak', 'release', 'inform'];
const FIELDS = { ciaddr: 12, yiaddr: 16, siaddr: 20, giaddr: 24 };
export const BROADCAST = '255.255.255.255';
export const EVERY_MAC = 'ff:ff:ff:ff:ff:ff';

export const macOf = (number) => formatMac(0x020000000000 + number);
export const ip = (...addresses) => Buffer.from(addresses.flatMap((address) => address.split('.').map(Number)));
export const seconds = (count) => ip(formatIpv4(count));

/** `options` maps codes to bytes or text. */
export function bootp({ type, mac, xid = 1, flags = 0, options = {}, ...addresses }) {
  const head = Buffer.alloc(240);
  head.set([['offer', 'ack', 'nak'].includes(type) ? 2 : 1, 1, 6]);
  head.writeUInt32BE(xid, 4);
  head.writeUInt16BE(flags, 10);
  for (const [field, at] of Object.entries(FIELDS)) ip(addresses[field] ?? '0.0.0.0').copy(head, at);
  head.writeUIntBE(parseMac(mac), 28, 6);
  head.set([99, 130, 83, 99], 236);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const tail = given.flatMap(([code, value]) => [code, Buffer.from(value).length, ...Buffer.from(value)]);
  return Buffer.concat([head, Buffer.from([53, 1, TYPES.indexOf(type), ...tail, 255])]);
}

function readFrame(frame) {
  const address = (at) => frame.subarray(at, at + 4).join('.');
  const body = frame.subarray(42);
  const options = new Map();
  for (let at = 240; body[at] !== 255; at += 2 + body[at + 1]) {
    options.set(body[at], body.subarray(at + 2, at + 2 + body[at + 1]));
  }
  return {
    ...Object.fromEntries(Object.entries(FIELDS).map(([field, at]) => [field, address(42 + at)])),
    type: TYPES[options.get(53)[0]],
    toMac: formatMac(frame.readUIntBE(0, 6)),
    from: address(26),
    to: address(30),
    toPort: frame.readUInt16BE(36),
    xid: body.readUInt32BE(4),
    mac: formatMac(body.readUIntBE(28, 6)),
    file: body.toString('utf8', 108, 236).replace(/\0+$/, ''),
    bytes: body.length,
    options,
    /** An option of addresses, as text. */
    addresses: (code) =>
      options
        .get(code)
        ?.join('.')
        .replace(/((?:\d+\.){3}\d+)\./g, '$1,'),
  };
}

export class Wire {
  /** The appliance's DHCP messages, each with its uptime as `at`. A test may empty it. */
  heard = [];
  /** The addresses that it has probed for. */
  probed = [];
  /** The MAC that answers ARP for each address. */
  occupants = new Map();
  onMessage;

  /** Call `attach` again after a restart. */
  constructor(box, side) {
    Object.assign(this, { box, side });
    this.attach();
  }

  attach() {
    const { forwarding } = this.box;
    const earlier = forwarding.onFrame;
    forwarding.onFrame = (side, frame) => (side === this.side ? this.#hear(frame) : earlier?.(side, frame));
    for (const { side, frame } of forwarding.sent) if (side === this.side) this.#hear(frame);
  }

  sendBytes(payload, { mac, from = '0.0.0.0', to = BROADCAST, ports = [68, 67] }) {
    const target = to === BROADCAST ? parseMac(EVERY_MAC) : OWN_MACS[this.side];
    const packet = ipPacket(ip(from), ip(to), udpSegment(...ports, payload));
    this.box.forwarding.receive(this.side, Buffer.concat([ethernetHeader(target, parseMac(mac), 0x0800), packet]));
  }

  #hear(frame) {
    if (frame.readUInt16BE(12) === 0x0806) return this.#hearArp(frame);
    if (frame[23] !== 17 || ![67, 68].includes(frame.readUInt16BE(36))) return;
    const message = { ...readFrame(frame), at: this.box.clock.uptime() };
    this.heard.push(message);
    this.onMessage?.(message);
  }

  #hearArp(frame) {
    const [asker, target] = [frame.readUInt32BE(28), frame.subarray(38, 42).join('.')];
    if (frame[21] !== 1) return;
    if (asker === 0) this.probed.push(target);
    if (!this.occupants.has(target)) return;
    const own = OWN_MACS[this.side];
    const senderMac = parseMac(this.occupants.get(target));
    const reply = { isRequest: false, senderMac, sender: parseIpv4(target), targetMac: own, target: asker };
    this.box.forwarding.receive(this.side, arpFrame(own, reply));
  }
}

/** A provider's DHCP server. Change its fields to change what it does. */
export class Provider extends Wire {
  address = '203.0.113.1';
  mac = macOf(0xfe);
  offers = '203.0.113.7';
  options = { 1: ip('255.255.255.0'), 3: ip('203.0.113.1'), 6: ip('203.0.113.53'), 51: seconds(1000) };
  answers = (_message) => true;

  constructor(box, side, fields = {}) {
    super(box, side);
    Object.assign(this, fields);
    this.occupants.set(this.address, this.mac);
    this.onMessage = (message) => this.#serve(message);
    for (const message of this.heard) this.#serve(message);
  }

  reply({ mac, xid }, type, fields = {}) {
    const options = { 54: ip(this.address), ...(type === 'nak' ? {} : this.options) };
    const payload = bootp({ type, mac, xid, yiaddr: type === 'nak' ? undefined : this.offers, options, ...fields });
    this.sendBytes(payload, { mac: this.mac, from: this.address, ports: [67, 68] });
  }

  #serve(message) {
    if (!this.answers(message)) return;
    if (message.type === 'discover') this.reply(message, 'offer');
    if (message.type !== 'request') return;
    this.reply(message, (message.addresses(50) ?? message.ciaddr) === this.offers ? 'ack' : 'nak');
  }
}
