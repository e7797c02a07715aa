// The whole daemon in memory. The test plays WireGuard: the tunnel's device, and the carrier with its sockets.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { INNER, LAN, SELF, TUNNELS, WAN } from '../../../os/engine/rules.ts';
import { formatMac, parseIpv4 } from '../../../os/wire/address.ts';
import { TestBox } from '../../support/daemon.ts';
import { like, only } from '../engine/box.ts';
import { frameOf, tcp, u16, udp } from '../engine/packets.ts';
import { lines, MAIN, Office, ROUTER, SECOND } from '../routing/office.ts';

const LINK = TUNNELS + 1;
const [PC, FAR_PC] = ['10.0.0.2', '10.1.0.2'];
const [SOCKET, OWN, PEER, STRANGER] = [
  '169.254.0.4:51821',
  '203.0.113.2:51821',
  '198.51.100.9:51822',
  '198.51.100.66:51822',
];
const TUNNEL = 'tunnel link; number 1; reference 2; secret long enough to be safe';
const ROUTED = lines(
  'route far; target 10.1.0.0/24; send-to tunnel:link',
  'filter inner; from lan,tunnel; action allow',
);
const OUTBOUND = udp(`${PC}:5000`, `${FAR_PC}:53000`);

/** `send` returns what left the engine. */
function withTunnel(settings, more, use) {
  return async () => {
    const office = await Office.start(ROUTER, [TUNNEL, ...settings].join('; '), ROUTED, ...more);
    const { box } = office;
    async function send(side, packet) {
      office.packets = [];
      const macs = { fromMac: formatMac(INNER.carrierMac), toMac: formatMac(INNER.gatewayMac) };
      if (side < SELF) await office.send(side, side === LAN ? PC : MAIN, packet);
      else box.forwarding.receive(side, frameOf({ ...macs, ...packet }));
      await box.settle();
      return office.packets;
    }
    async function drops(side, packet, reason) {
      assert.equal(await send(side, packet), []);
      assert.ok((await box.show('counters')).find(({ name }) => name === reason).packets > 0, reason);
    }
    await use({ box, send, drops }).finally(() => box.daemon.stop());
  };
}

test(
  'a session goes into a tunnel untranslated, with its MSS clamped, and its answer comes back',
  withTunnel(['mtu 1400'], [], async ({ box, send }) => {
    const tcpOptions = Buffer.of(2, 4, ...u16(1360));
    const [near, far] = [`${PC}:5000`, `${FAR_PC}:80`];
    only(await send(LAN, tcp(near, far, 'S', { mss: 1460 })), { side: LINK, from: near, tcpOptions, ttl: 63 });
    only(await send(LINK, tcp(far, near, 'SA', { mss: 1460, ack: 1 })), { side: LAN, to: near, tcpOptions });
    like((await box.show('sessions')).sessions[0], { from: 'lan', to: 'tunnel:link' });
  }),
);

test(
  'traffic for a tunnel that leaves its profile goes nowhere, in old sessions and new, by route and by address',
  withTunnel(['address 10.9.0.1/24'], [], async ({ box, send, drops }) => {
    only(await send(LAN, OUTBOUND), { side: LINK });
    await box.configure('tunnel link', 'profile never');
    await drops(LAN, OUTBOUND, 'tunnel-down');
    await drops(LAN, udp(`${PC}:5001`, '10.9.0.2:7'), 'tunnel-down');
    await drops(WAN, udp(PEER, OWN), 'filter-drop');
  }),
);

test(
  "a tunnel's network stays in the tunnel when a WAN subnet covers it too",
  withTunnel(['address 10.9.0.1/24'], ['subnet wide; side wan; address 10.9.5.5/16'], async ({ send }) => {
    only(await send(LAN, udp(`${PC}:5000`, '10.9.0.2:7')), { side: LINK });
  }),
);

const GREEDY = [
  'route all; send-to tunnel:link',
  'portmap all; protocol udp; new-target 10.0.0.2',
  'filter shut before inner; action drop',
];

test(
  'outer packets need no filter, skip port maps, and take no route into a tunnel',
  withTunnel([], GREEDY, async ({ send }) => {
    only(await send(SELF, udp(SOCKET, PEER)), { side: WAN, from: OWN, to: PEER });
    only(await send(WAN, udp(STRANGER, OWN)), { side: SELF, to: SOCKET, toMac: formatMac(INNER.carrierMac) });
    only(await send(SELF, udp(SOCKET, STRANGER)), { side: WAN, from: OWN, to: STRANGER });
  }),
);

test(
  'a fixed peer is the only address for outer packets, at once and in both directions',
  withTunnel([], [], async ({ box, send, drops }) => {
    only(await send(WAN, udp(STRANGER, OWN)), { side: SELF });
    await box.configure('tunnel link', 'peer 198.51.100.9');
    await drops(WAN, udp(STRANGER, OWN), 'tunnel-peer');
    await drops(SELF, udp(SOCKET, STRANGER), 'tunnel-peer');
    only(await send(WAN, udp('198.51.100.9:4000', OWN)), { side: SELF });
  }),
);

test(
  'only "allowed-source" comes out of a tunnel',
  withTunnel(['allowed-source 10.1.0.0/24'], [], async ({ send, drops }) => {
    only(await send(LINK, udp(`${FAR_PC}:7`, `${PC}:7`)), { side: LAN });
    await drops(LINK, udp('10.2.0.2:7', `${PC}:7`), 'tunnel-source');
  }),
);

const SECOND_TUNNEL = [
  'tunnel other; number 100; reference 1; secret long enough to be safe',
  'filter shut before inner; from tunnel:other; action drop',
  'portmap printer; from lan; to self; protocol tcp; target-port 9100; new-target 10.7.0.9; send-to tunnel:other',
];

test(
  'filters and port maps tell tunnels apart by name',
  withTunnel([], SECOND_TUNNEL, async ({ send, drops }) => {
    only(await send(LINK, udp(`${FAR_PC}:7`, `${PC}:7`)), { side: LAN });
    await drops(TUNNELS + 100, udp(`${FAR_PC}:7`, `${PC}:7`), 'filter-drop');
    only(await send(LAN, tcp(`${PC}:5000`, '10.0.0.1:9100')), { side: TUNNELS + 100, to: '10.7.0.9:9100' });
  }),
);

test(
  'a full-size packet crosses whole, or under "no segment" is answered with the MTU',
  withTunnel([], [], async ({ box, send }) => {
    const full = { ...OUTBOUND, data: Buffer.alloc(1472), df: true };
    only(await send(LAN, full), { side: LINK, to: OUTBOUND.to });
    await box.configure('tunnel link', 'no segment');
    only(await send(LAN, full), { side: LAN, type: 3, code: 4, rest: 1420 });
  }),
);

test(
  'keep-alives go every second, and a silent peer is logged and forgotten once',
  withTunnel(['keepalive send', 'keepalive expect'], [], async ({ box }) => {
    const done = { keepAlive: 0, reset: 0 };
    let [receivedBytes, isTalking] = [0, true];
    box.forwarding.runTunnels = (plans, { keepAlive = [], reset = [] }) => {
      done.keepAlive += keepAlive.length;
      done.reset += reset.length;
      if (isTalking) receivedBytes += 32;
      return plans.map(({ side }) => ({ side, peer: { endpoint: PEER, receivedBytes, sentBytes: 0 } }));
    };
    await box.show('tunnels');
    await box.advance(10.5 * SECOND);
    assert.equal(done, { keepAlive: 11, reset: 0 });
    isTalking = false;
    await box.advance(20 * SECOND);
    assert.is(done.reset, 1);
    assert.equal((await box.exec('show log')).match(/Tunnel link is \w+/g), [
      'Tunnel link is up',
      'Tunnel link is down',
    ]);
  }),
);

test('a peer that is given by name is followed to its new address', async () => {
  let address = '198.51.100.9';
  const config = lines(ROUTER, 'dns server 198.51.100.53', `${TUNNEL}; peer far.example.com`);
  const box = await TestBox.start({ config, call: async () => [parseIpv4(address)] });
  await box.show('tunnels');
  for (address of ['198.51.100.9', '198.51.100.10']) {
    await box.advance(35 * SECOND);
    assert.is(box.forwarding.applied.at(-1).tunnels[0].peer, parseIpv4(address));
  }
  await box.daemon.stop();
});

test(
  'an outer packet with nowhere to go is counted against the tunnel, not the routes',
  withTunnel([], [], ({ drops }) => drops(SELF, udp(SOCKET, '169.254.0.1:9'), 'tunnel-down')),
);

test.run();
