// A box with no subnets, whose own servers may be on either side.
import { test } from 'uvu';
import { Box, ip, LAN, LAN_MAC, only, PC_MAC, ROUTER_MAC, SECONDS, SELF, WAN } from './box.ts';
import { udp } from './packets.ts';

const SERVER_MAC = '02:00:00:00:00:14';
const BORROWING = { stealth: { wanAddress: ip('198.51.100.10') }, gateway: { address: ip('198.51.100.1'), side: WAN } };

function boxWith(settings, lanHosts) {
  const neighbours = [{ '198.51.100.1': ROUTER_MAC }, { '198.51.100.10': PC_MAC, ...lanHosts }];
  return new Box(settings, { neighbours });
}

const send = (box, target, port = 4000) => [...box.self(udp(`169.254.0.2:${port}`, `${target}:514`)), ...box.wait(500)];

for (const [title, settings] of Object.entries({ 'a borrowed address': BORROWING, 'no address at all': {} })) {
  test(`with ${title}, the first packet to a server on the LAN reaches it, and so does its answer`, () => {
    const box = boxWith(settings, { '198.51.100.20': SERVER_MAC });
    const expected = { side: LAN, from: '192.0.2.1:4000', fromMac: LAN_MAC, toMac: SERVER_MAC };
    const sent = only(send(box, '198.51.100.20'), expected);
    const answer = { ...udp(sent.to, sent.from), fromMac: SERVER_MAC, toMac: ROUTER_MAC };
    only(box.lan(answer), { side: SELF, to: '169.254.0.2:4000' });
  });
}

test('a packet that has waited leaves with the answer, ahead of later ones', () => {
  only(boxWith(BORROWING).self(udp('169.254.0.2:4000', '198.51.100.10:514')), { side: LAN });
});

test('the owner of the borrowed address can be the server', () => {
  only(send(boxWith(BORROWING), '198.51.100.10'), { side: LAN, from: '192.0.2.1:4000', toMac: PC_MAC });
});

test('a server that the LAN does not have is reached by the gateway, and later sessions do not wait', () => {
  const box = boxWith(BORROWING);
  only(send(box, '10.1.1.1'), { side: WAN, toMac: ROUTER_MAC });
  box.wait(60 * SECONDS);
  only(box.self(udp('169.254.0.2:4001', '10.1.1.1:514')), { side: WAN });
});

test('a server that comes to the LAN later is found', () => {
  const box = boxWith(BORROWING);
  send(box, '10.1.1.1');
  box.neighbours[LAN]['10.1.1.1'] = SERVER_MAC;
  box.wait(60 * SECONDS);
  send(box, '10.1.1.1', 4001);
  only(send(box, '10.1.1.1', 4002), { side: LAN, toMac: SERVER_MAC });
});

test('a LAN host that answers for a far address gets none of its traffic', () => {
  only(send(boxWith(BORROWING, { '203.0.113.9': SERVER_MAC }), '203.0.113.9'), { side: WAN });
});

test.run();
