// Random traffic through a small table, while the rules change under it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { stir } from '../../../os/engine/hash.ts';
import {
  ANYTHING,
  Box,
  hosts,
  ip,
  LAN,
  LAN_MAC,
  MINUTES,
  NAT_ROUTER,
  one,
  ROUTER_MAC,
  SELF,
  subnet,
  WAN,
  WAN_MAC,
} from './box.ts';
import { icmp, reverse, tcp, udp } from './packets.ts';

const STEPS = 2500;
const [INSIDE, OUTSIDE] = NAT_ROUTER.subnets;
const NO_PRIVATE_TARGETS = {
  name: 'mapped-only',
  match: { from: [WAN], target: hosts('10.0.0.3', '10.0.0.9') },
  action: 'drop',
};
const BASE = {
  ...NAT_ROUTER,
  filters: [NO_PRIVATE_TARGETS, ANYTHING],
  portmaps: [{ name: 'in', match: { from: [WAN], to: [SELF], targetPorts: one(25) }, newTarget: ip('10.0.0.20') }],
  routes: [],
  gatewayBond: [],
  stealth: { forward: true },
};
const CHANGES = [
  {},
  { subnets: [INSIDE, subnet(WAN, '203.0.113.7/28')] },
  { subnets: [INSIDE, OUTSIDE, subnet(WAN, '203.0.113.3/28')] },
  { subnets: [INSIDE] },
  { subnets: [INSIDE], stealth: { forward: true, wanAddress: ip('10.0.0.20') }, gateway: undefined },
  { routes: [{ name: 'other', match: { from: [LAN] }, sendTo: WAN, gateway: ip('203.0.113.3'), nat: true }] },
  { gatewayBond: ['203.0.113.1', '203.0.113.3'].map(ip) },
  { stealth: {} },
];

/** Returns every frame that left. */
function churn(box, seed) {
  let draws = 0;
  const pick = (choices) => choices[(stir(stir(seed, draws++), 0) >>> 0) % choices.length];
  const between = (sources, targets) => {
    const [source, target] = [pick(sources), pick(targets)];
    const [from, to] = [source, target].map((host) => `${host}:${pick([25, 4000, 4001])}`);
    const segment = tcp(from, to, pick(['S', 'S', 'A', 'FA', 'R']));
    return pick([udp(from, to), segment, icmp(source, target, 8), { protocol: 47, from: source, to: target }]);
  };
  const sent = [];
  const answer = (reply) => {
    const last = pick(sent.slice(-8));
    if (!last?.protocol) return [];
    return box.send(last.side, { ...reply(last), fromMac: last.toMac, toMac: last.fromMac });
  };
  const insiders = ['10.0.0.3', '10.0.0.4', '10.0.0.5'];
  const targets = ['198.51.100.9', '203.0.113.2', '203.0.113.3', '203.0.113.5', '10.0.0.1', '10.0.0.4'];
  const hostOf = (endpoint) => endpoint.split(':')[0];
  const traffic = [
    () => box.lan(between(insiders, targets)),
    () => box.lan({ ...between(insiders, targets), toMac: pick([LAN_MAC, ROUTER_MAC]) }),
    () => box.wan(between(['198.51.100.9', '203.0.113.3'], ['203.0.113.2', '203.0.113.7', '10.0.0.3'])),
    () => box.self(between(['169.254.0.2'], targets)),
    () => answer((last) => reverse(last, { type: 0, flags: pick(['SA', 'A', 'FA', 'RA']) })),
    () => answer(({ from, to, frame }) => icmp(hostOf(to), hostOf(from), 3, { data: frame.subarray(14) })),
  ];
  const upheavals = [
    () => box.change({ ...BASE, ...pick(CHANGES) }),
    () => box.wait(pick([100, 1000, 4000])),
    () => box.ask(pick(['reroute', 'clearNeighbours'])) ?? [],
  ];
  for (let step = 1; step <= STEPS; step++) sent.push(...pick(step % 25 === 0 ? upheavals : traffic)());
  return sent;
}

for (const seed of [1, 2]) {
  test(`churn ${seed} routes no private source out, and leaves no port or neighbour held`, () => {
    const box = new Box(BASE, { capacity: 64, seed });
    box.neighbours[LAN]['10.0.0.4'] = box.neighbours[LAN]['10.0.0.20'] = '02:00:00:00:00:14';
    const routedOut = churn(box, seed).filter(({ side, fromMac }) => side === WAN && fromMac === WAN_MAC);
    assert.ok(routedOut.length > STEPS / 20 && box.count('sessions-evicted') > 0 && box.count('sessions-rerouted') > 0);
    assert.equal(
      routedOut.filter(({ from }) => /^(10|169)\./.test(from)).map(({ frame, ...fields }) => fields),
      [],
    );

    box.change(BASE);
    box.wait(10 * MINUTES);
    box.memory.step(130 * MINUTES);
    box.wait(200);
    box.memory.step(10 * MINUTES);
    assert.is(box.ask('status').sessions, 0);
    assert.equal(
      box.ask('neighbours').map(({ address }) => address),
      [ip('203.0.113.1')],
    );
    for (const kind of [udp, tcp]) {
      for (const port of [25, 4000, 4001]) {
        assert.is(box.lan(kind(`10.0.0.99:${port}`, '198.51.100.9:1'))[0].from, `203.0.113.2:${port}`);
      }
    }
  });
}

test.run();
