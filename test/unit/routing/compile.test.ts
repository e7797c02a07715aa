import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { compileRules } from '../../../os/features/features.ts';
import { parseIpv4 as ip } from '../../../os/wire/address.ts';
import { configurationOf } from '../../support/shell.ts';
import { like } from '../engine/box.ts';
import { lines, ROUTER } from './office.ts';

const LEASE = { address: ip('198.51.100.77'), bits: 24, gateway: ip('198.51.100.1') };
const CABLE = 'subnet cable; side wan; address dhcp';
const range = (first, last = first) => ({ v4: [[ip(first), ip(last)]], v6: [] });

/** `out` names the entries that are out of profile. */
async function rulesOf(config, { lease = undefined, out = [] } = {}) {
  const live = { leaseOf: () => lease, inProfile: ({ name }) => !out.includes(name) };
  return compileRules(await configurationOf(lines(...config)), live);
}

const routingOf = async (...args: Parameters<typeof rulesOf>) => (await rulesOf(...args)).routing;

test('every setting of a subnet, a route, a port map and the gateway reaches the rules', async () => {
  const routing = await routingOf([
    'gateway 10.0.0.9 side lan; gateway-bond 10.0.0.7,10.0.0.8',
    'subnet a; side lan; address 10.0.0.1 255.255.255.0; stealth; nat',
    'route r; from lan; source 10.0.0.5; target 192.0.2.0/24; send-to lan; gateway 10.0.0.6; nat; proxy-arp; weight 30%',
    'portmap p; to wan; protocol tcp; target 192.0.2.9; new-source self; new-target 10.0.0.2; new-port 81; send-to lan',
  ]);
  like(routing.subnets[0], { side: LAN, address: ip('10.0.0.1'), bits: 24, stealth: true, nat: true });
  like(routing.routes[0], { sendTo: LAN, gateway: ip('10.0.0.6'), nat: true, proxyArp: true, weight: 30 });
  assert.equal(routing.routes[0].match, {
    from: [LAN],
    source: range('10.0.0.5'),
    target: range('192.0.2.0', '192.0.2.255'),
  });
  like(routing.portmaps[0], { newSource: 'self', newTarget: ip('10.0.0.2'), newPort: 81, sendTo: LAN });
  assert.equal(routing.portmaps[0].match, { to: [WAN], protocols: [[6, 6]], target: range('192.0.2.9') });
  like(routing, {
    gateway: { address: ip('10.0.0.9'), side: LAN },
    gatewayBond: [ip('10.0.0.7'), ip('10.0.0.8')],
    configured: 'some-stealth',
  });
});

test('what is out of profile is absent, but a weighted route stays idle, and the subnets keep their place', async () => {
  const routes = ['route a; send-to wan', 'route b; send-to wan; weight 50%', 'route subnets', 'route c; nat'];
  const routing = await routingOf([ROUTER, ...routes, 'portmap p'], { out: ['a', 'b', 'p', 'inside', 'outside'] });
  assert.equal(
    routing.routes.flatMap(({ name, idle }) => [name, idle]),
    ['b', true, 'c', undefined],
  );
  like(routing, { subnetsAt: 1, subnets: [], portmaps: [], configured: 'none-stealth' });
});

test('a lease gives its subnet and the default gateway, unless one is configured or excluded', async () => {
  like(await routingOf([CABLE]), { subnets: [], gateway: undefined, configured: 'none-stealth' });
  const leased = await routingOf([CABLE], { lease: LEASE });
  like(leased.subnets[0], { address: LEASE.address, bits: 24, leasedGateway: LEASE.gateway });
  assert.equal(leased.gateway, { address: LEASE.gateway, side: WAN });
  assert.is((await routingOf([CABLE, 'gateway 198.51.100.2'], { lease: LEASE })).gateway.address, ip('198.51.100.2'));
  assert.not((await routingOf([CABLE], { lease: { ...LEASE, gatewayExcluded: true } })).gateway);
  assert.not((await routingOf([CABLE], { lease: LEASE, out: ['cable'] })).gateway);
});

test("a mirror takes the far gateway's address, and leaves the leased one to its host", async () => {
  const config = [CABLE, 'subnet server; side lan; address mirror'];
  const { subnets } = await routingOf(config, { lease: LEASE });
  like(subnets[1], { side: LAN, address: LEASE.gateway, bits: 24, mirrorHost: LEASE.address });
  assert.is((await routingOf(config, { lease: { ...LEASE, gateway: undefined } })).subnets.length, 1);
});

test("a route's dhcp fields come from the lease on its own side, and without one it is absent", async () => {
  const config = [
    CABLE,
    'route to; target dhcp; send-to wan; gateway dhcp',
    'route back; from wan; source dhcp; send-to lan',
    'route wrong-side; from lan; source dhcp; send-to wan',
  ];
  const { routes } = await routingOf(config, { lease: LEASE });
  const leased = range('198.51.100.0', '198.51.100.255');
  assert.equal([routes.length, routes[0].match.target, routes[1].match.source], [2, leased, leased]);
  assert.is(routes[0].gateway, LEASE.gateway);
  assert.equal((await routingOf(config)).routes, []);
});

test('subnet:NAME is its own or leased address, and matches nothing until it has one', async () => {
  const config = [
    ROUTER,
    CABLE,
    'filter own; target subnet:inside; action drop',
    'filter leased; target subnet:cable; action allow',
  ];
  const targets = async (lease?) =>
    (await rulesOf(config, { lease })).filters.slice(1).map(({ match }) => match.target);
  assert.equal(await targets(LEASE), [range('10.0.0.1'), range('198.51.100.77')]);
  assert.equal(await targets(), [range('10.0.0.1'), { v4: [], v6: [] }]);
});

test.run();
