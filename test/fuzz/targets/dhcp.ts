// Messages to the daemon's DHCP server on the LAN, and to its client on the WAN.
import assert from 'node:assert/strict';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { readMessage, writeMessage } from '../../../os/features/dhcp/message.ts';
import { bootp, ip, macOf, seconds, Wire } from '../../support/dhcp-wire.ts';
import { lanWith, OWN } from '../../unit/dhcp/rig.ts';
import { macBytes } from '../../unit/engine/packets.ts';
import { FuzzedBox } from '../rig/fuzzed-box.ts';
import { assertPrintable, joinParts, splitParts } from '../rig/target.ts';

const INSIDE = lanWith(' dhcp range 10.0.0.100-102', ` dhcp reserve ${macOf(3)} 10.0.0.103`);
const fuzzed = new FuzzedBox(`${INSIDE}subnet cable\n side wan\n address dhcp\n!\n`);
const SERVER = '203.0.113.1';
const REPLY = 2;
/** The fixed fields between the client's MAC and the cookie are seldom read, so inputs leave them to the last. */
const [GAP_AT, GAP_BYTES] = [34, 202];
const wires = new WeakMap();

const withoutGap = (bytes) => Buffer.concat([bytes.subarray(0, GAP_AT), bytes.subarray(GAP_AT + GAP_BYTES)]);

function withGap(part) {
  const gap = Buffer.concat([part.subarray(part.lastIndexOf(255) + 1)], GAP_BYTES);
  return Buffer.concat([part.subarray(0, GAP_AT), gap, part.subarray(GAP_AT)]);
}

const ask = (type, options, more) => withoutGap(bootp({ type, mac: macOf(1), options, ...more }));
const TERMS = { 54: ip(SERVER), 1: ip('255.255.255.0'), 3: ip(SERVER), 6: ip(SERVER), 15: 'lan', 51: seconds(60) };
const answer = (type, more) =>
  ask(type, { ...TERMS, 42: ip(SERVER), 58: seconds(9), ...more }, { yiaddr: '203.0.113.7' });
const NAMED = { 12: 'laptop', 61: [1, 2, 3], 55: [1, 3, 6], 57: [5, 0] };
const CHOSEN = { 50: ip('10.0.0.100'), 54: ip(OWN) };

function assertReadsBack(payload) {
  const message = readMessage(payload);
  if (!message) return;
  const plain = ({ options, ...fields }) => [fields, [...options].map(([code, value]) => [code, [...value]])];
  assert.deepEqual(plain(readMessage(writeMessage(message, Infinity))), plain(message));
}

function send({ lan, wan }, payload) {
  if (payload[0] !== REPLY) return lan.sendBytes(payload, { mac: macOf(1) });
  const asked = wan.heard.at(-1);
  payload.writeUInt32BE(asked.xid, 4);
  macBytes(asked.mac).copy(payload, 28);
  wan.sendBytes(payload, { mac: macOf(0xfe), from: SERVER, ports: [67, 68] });
}

/** This makes the client ask again. */
async function replug(box) {
  for (const up of [false, true]) {
    box.forwarding.dataplane.ports = async () => [{ side: WAN, link: up ? 'up' : 'down' }];
    box.forwarding.announce({ kind: 'link', port: 'wan0', side: WAN, up });
    await box.advance(1000);
  }
}

export const target = {
  seeds: [
    [ask('discover', NAMED), ask('request', { ...NAMED, ...CHOSEN })],
    [
      ask('request', { 81: '\0\0\0pc.lan' }, { ciaddr: '10.0.0.100' }),
      ask('release', CHOSEN, { ciaddr: '10.0.0.100' }),
    ],
    [ask('discover', { 82: [1, 1, 7], 52: [3] }, { giaddr: '10.0.0.9' }), ask('decline', CHOSEN)],
    [1, 2, 4, 5, 3].map((host) => ask('discover', { 81: '\x04\0\0\x06inside\0' }, { mac: macOf(host) })),
    [ask('request', { 50: ip('10.0.0.103') }, { mac: macOf(3) }), ask('discover', { 50: ip('10.0.0.102') })],
    [ask('inform', {}, { ciaddr: '10.0.0.7' })],
    [answer('offer'), answer('ack')],
    // The lease runs out while the other messages come.
    [answer('offer'), answer('ack', { 51: seconds(20), 58: seconds(30) }), ask('offer'), ask('offer'), answer('ack')],
    [answer('offer'), ask('nak', { 54: ip(SERVER), 56: 'no' })],
  ].map((parts) => joinParts(parts)),
  longest: 1000,

  run: (input) =>
    fuzzed.use(async (box) => {
      if (!wires.has(box)) wires.set(box, { lan: new Wire(box, LAN), wan: new Wire(box, WAN) });
      const { lan, wan } = wires.get(box);
      const payloads = splitParts(input).slice(0, 6).map(withGap);
      if (wan.heard.length === 0) await box.advance(1000);
      if (payloads.some(([operation]) => operation === REPLY)) await replug(box);
      for (const [index, payload] of payloads.entries()) {
        assertReadsBack(payload);
        send({ lan, wan }, payload);
        await box.advance(index < 2 ? 1000 : 30_000);
      }
      for (const { yiaddr, bytes } of lan.heard.splice(0)) {
        assert.match(yiaddr, /^(0\.0\.0\.0|10\.0\.0\.10[0-3])$/, 'an address outside the range was given');
        assert.ok(bytes <= 1472, 'the answer does not fit a frame');
      }
      for (const { name, address, bits } of box.forwarding.applied.at(-1).routing.subnets) {
        const first = address >>> 24;
        assert.ok(first > 0 && first !== 127 && first < 224 && bits > 0, `${name} took ${address}/${bits}`);
      }
      assertPrintable(await box.exec('show dhcp leases', 'show dhcp client'));
    }),
  end: () => fuzzed.end(),
};
