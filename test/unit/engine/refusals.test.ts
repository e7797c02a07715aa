// Every packet of a region that the engine has proved is one that it drops, by the same filter.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as c from '../../../os/engine/classifier.ts';
import { formatIp } from '../../../os/wire/address.ts';
import { Box, hosts, ip, LAN, NAT_ROUTER, OUTGOING, one, SELF, subnet, WAN } from './box.ts';
import { icmp, tcp, udp } from './packets.ts';

const ADDRESSES = ['1.2.3.4', '10.0.0.1', '10.0.0.2', '10.0.9.9', '198.51.100.9', '203.0.113.2', '240.0.0.1'].map(ip);
const PORTS = [0, 22, 53, 66, 69, 80, 443, 545, 8080, 65535];
const RANGED = [c.SOURCE, c.TARGET, c.SOURCE_PORT, c.TARGET_PORT, c.TOS];

const ranges = (values) => {
  const range = fc.tuple(fc.constantFrom(...values), fc.constantFrom(...values));
  return fc.array(
    range.map((ends) => ends.toSorted((a, b) => a - b)),
    { minLength: 1, maxLength: 2 },
  );
};
const addresses = ranges(ADDRESSES).map((v4) => ({ v4, v6: [] }));
const someOf = (fields) => fc.record(fields, { requiredKeys: [] });
const match = someOf({
  to: fc.constantFrom([LAN], [SELF]),
  protocols: ranges([1, 6, 17]),
  source: addresses,
  target: addresses,
  sourcePorts: ranges(PORTS),
  targetPorts: ranges(PORTS),
  tos: fc.constant({ value: 0x10, mask: 0x18 }),
});
const named = (entry, maxLength) =>
  fc.array(entry, { maxLength, size: 'max' }).map((all) => all.map((fields, row) => ({ name: `e${row}`, ...fields })));
const entries = fc.record({
  // More than 32 are cut into blocks.
  filters: named(fc.record({ match, action: fc.constantFrom('drop', 'drop', 'allow', 'reject') }), 45),
  portmaps: named(fc.record({ match, newTarget: fc.constant(ip('10.0.0.2')) }), 1),
  routes: named(fc.record({ match: fc.record({ source: addresses }), sendTo: fc.constantFrom(WAN, SELF) }), 1),
});
const point = fc.record({
  protocol: fc.constantFrom(1, 6, 17),
  values: fc.tuple(
    ...[ADDRESSES, ADDRESSES, PORTS, PORTS, [0, 0x10, 0xff]].map((values) => fc.constantFrom(...values)),
  ),
});

function packetAt(protocol, [source, target, sourcePort, targetPort, tos]) {
  const [from, to] = [formatIp(source), formatIp(target)];
  if (protocol === 1) return icmp(from, to, 8, { tos });
  const ends = [`${from}:${sourcePort}`, `${to}:${targetPort}`];
  return protocol === 6 ? tcp(...ends, 'S', { tos }) : udp(...ends, { tos });
}

/** Returns the box, and a function that sends a packet from the WAN and gives what the engine proves of its drop. */
function proving(settings) {
  const box = new Box(settings);
  const { engine } = box.memory;
  let refusal: unknown;
  const dropped = () => {
    refusal = engine.flows.proveRefusal();
  };
  engine.observe({ dropped, hopChanged() {}, refreshDrops() {}, forwarded() {}, refreshAll: () => [] });
  return (packet) => {
    refusal = undefined;
    box.wan(packet);
    box.ask('clearSessions', {});
    return refusal;
  };
}

for (const [name, scene] of [
  ['in stealth', {}],
  ['in stealth with an address', { subnets: [subnet(WAN, '203.0.113.2/28', { stealth: true })] }],
  ['on a router', NAT_ROUTER],
] as const) {
  test(`${name}, the corners and the inside of each region are dropped by its filter`, () => {
    let regions = 0;
    const shares = fc.array(fc.constantFrom(0, 0, 1, 1, 0.013, 0.5, 0.9), { minLength: 5, maxLength: 5 });
    const many = (arbitrary) => fc.array(arbitrary, { minLength: 12, maxLength: 12 });
    const holds = (drawn, points, places) => {
      const prove = proving({ ...scene, ...drawn });
      for (const { protocol, values } of points) {
        const { region, filter } = prove(packetAt(protocol, values)) ?? {};
        if (!region) continue;
        regions++;
        const { first, last } = region;
        for (const place of places) {
          const other = RANGED.map((field, i) => first[field] + Math.round(place[i] * (last[field] - first[field])));
          assert.is(prove(packetAt(protocol, other))?.filter, filter, `${other} beside ${values}`);
        }
      }
    };
    fc.assert(fc.property(entries, many(point), many(shares), holds), { seed: 1, numRuns: 60 });
    assert.ok(regions > 50, `only ${regions} regions were tried`);
  });
}

test('a region reaches to the nearest rule that would treat a packet otherwise, and past all others', () => {
  const web = { name: 'web', action: 'allow', match: { protocols: one(6), targetPorts: one(443) } };
  const dns = { name: 'dns', action: 'allow', match: { protocols: one(17), source: hosts('9.9.9.9') } };
  const prove = proving({ filters: [{ ...OUTGOING, match: { from: [LAN], targetPorts: one(5000) } }, dns, web] });
  const { first, last } = prove(tcp('1.2.3.4:5', '203.0.113.10:1000')).region;
  assert.equal([first[c.TARGET_PORT], last[c.TARGET_PORT]], [444, 65535]);
  assert.equal([first[c.SOURCE], last[c.SOURCE]], [ip('1.0.0.0'), ip('126.255.255.255')]);
});

test('nothing is proved of a packet that a route sends to the appliance, as other sources go elsewhere', () => {
  const routes = [{ name: 'caught', match: { source: hosts('1.2.3.4') }, sendTo: SELF }];
  const filters = [{ name: 'inward', action: 'allow', match: { to: [LAN] } }];
  assert.is(proving({ ...NAT_ROUTER, routes, filters })(tcp('1.2.3.4:5', '10.0.0.2:80')), undefined);
});

test('nothing is proved of a packet that gets an answer, or that may be DHCP', () => {
  assert.is(proving({ defaultFilter: { action: 'reject' } })(tcp('1.2.3.4:5', '203.0.113.10:22')), undefined);
  assert.is(proving({})(udp('1.2.3.4:67', '203.0.113.10:68')), undefined);
});

test.run();
