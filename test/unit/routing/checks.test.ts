import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeFileProblem, readConfiguration } from '../../../os/config/reader.ts';
import { SCHEMA } from '../../../os/features/features.ts';
import { lines, ROUTER, withOffice } from './office.ts';

async function problemsOf(...config) {
  const { problems } = await readConfiguration(SCHEMA, lines(...config));
  return problems.map((problem) => `${problem.severity} ${describeFileProblem(problem)}`);
}

const LAN_ONLY = 'subnet inside; side lan; address 10.0.0.1/24';
const WAN_ONLY = 'subnet outside; side wan; address 203.0.113.2/28';
const CABLE = 'subnet cable; side wan; address dhcp';
const PEER = 'profile p; mode ping; ping 10.0.0.2';
const share = (name, weight, more = '') => `route ${name}; from lan; send-to wan; weight ${weight}%${more}`;

/** Each has exactly one problem. */
const FAULTY: [name: string, expected: RegExp, ...config: string[]][] = [
  ['a gateway on no subnet', /^warning.*203.0.113.1 is on no subnet of wan/, 'gateway 203.0.113.1'],
  ["a gateway on the other side's subnet", /write "gateway 10.0.0.9 side lan"/, LAN_ONLY, 'gateway 10.0.0.9'],
  ['a gateway that is the appliance', /^error.*own address on subnet outside/, WAN_ONLY, 'gateway 203.0.113.2'],
  ['a network address as an unbonded gateway', /network address of subnet outside/, WAN_ONLY, 'gateway 203.0.113.0'],
  ["a route's gateway off its side", /write "send-to lan"/, ROUTER, 'route r; from lan; send-to wan; gateway 10.0.0.9'],
  [
    "a ping's gateway on no subnet",
    /192.0.2.9 is on no subnet/,
    'profile p; mode ping; ping 192.0.2.7 gateway 192.0.2.9',
  ],
  ['a subnet with no side', /^error.*needs the line "side wan\|lan"/, 'subnet a; address 10.0.0.1/24'],
  ['a subnet with no address', /^error.*needs the line "address /, 'subnet a; side lan'],
  ['a network address as its own', /^error.*network address.*10.0.0.1\/24/, 'subnet a; side lan; address 10.0.0.0/24'],
  ['a broadcast address as its own', /^error.*broadcast address/, `${LAN_ONLY}; address 10.0.0.15/28`],
  ['NAT with no WAN address', /NAT needs an address on wan/, `${LAN_ONLY}; nat`],
  ['a NAT route to a side with no subnet', /wan has no subnet/, LAN_ONLY, 'route r; from lan; send-to wan; nat'],
  ['a mirror with no client', /nothing to mirror/, 'dns server 192.0.2.53', 'subnet m; side lan; address mirror'],
  ['a dhcp field with no client', /no subnet on lan has "address dhcp"/, CABLE, 'route r; target dhcp; send-to lan'],
  ['five bonded gateways', /^error.*at most 4/, 'gateway-bond 10.0.0.1,10.0.0.2,10.0.0.3,10.0.0.4,10.0.0.5'],
  ['a bond with no gateway', /gateway-bond: It is not used/, 'gateway-bond 203.0.113.1,203.0.113.3'],
  ['a bond member on no subnet', /192.0.2.9 is on no subnet/, ROUTER, 'gateway-bond 203.0.113.1,192.0.2.9'],
  ['weights over 100%', /route c: .* come to 110%/, ROUTER, share('a', 50), share('b', 30), share('c', 30)],
  ['a gateway with no side to send to', /gateway is not used without "send-to/, ROUTER, 'route r; gateway 10.0.0.9'],
  ['a route that does nothing', /It does nothing/, 'route r; target 10.0.0.0/8'],
  ['proxy ARP for everything', /answers ARP for every address/, 'route r; from lan; proxy-arp'],
  ['a default route before the subnets', /"route a after subnets"/, ROUTER, 'route a; send-to wan; profile never'],
  ['a port map that changes nothing', /It changes nothing/, ROUTER, 'portmap p; from lan'],
  ['new-port without TCP or UDP', /Only TCP and UDP have a port/, ROUTER, 'portmap p; protocol icmp; new-port 80'],
  ['a ping from the subnet that it switches', /only from subnet inside/, `${LAN_ONLY}; profile not p`, PEER],
  ['mode ping with no ping', /^error.*needs the line "ping ADDRESS"/, 'profile p; mode ping'],
  ['a ping with no mode ping', /sends no pings until/, 'profile p; ping 192.0.2.7'],
  [
    'a profile that does not exist',
    /^error.*Did you mean "office-hours"/,
    'filter f; action drop; profile ofice-hours',
  ],
  ["IPv6 in a route's group", /only IPv4/, 'group g; address 2001:db8::1', 'route r; target @g; send-to wan'],
];

for (const [name, expected, ...config] of FAULTY) {
  test(`${name} is reported with its cause`, async () => {
    const problems = await problemsOf(...config);
    assert.is(problems.length, 1, problems.join('\n'));
    assert.match(problems[0], expected);
    assert.not.match(problems[0], /overlaps with|not found|error:/i, 'Ansible would take it for a failure');
  });
}

const SOUND: [name: string, ...config: string[]][] = [
  ['a gateway that a lease may cover', CABLE, 'gateway 198.51.100.1; gateway-bond 198.51.100.1,198.51.100.2'],
  ['a shared address beside its own', `${LAN_ONLY}; profile not p`, 'subnet own; side lan; address 10.0.0.3/24', PEER],
  ['both addresses of a /31', 'subnet a; side wan; address 192.0.2.0/31', 'gateway 192.0.2.1'],
  ['weights for different sources', ROUTER, share('a', 60), share('b', 60, '; source 10.0.0.7'), share('c', 40)],
  ['a port map that only takes over stealth traffic', ROUTER, 'portmap p; from lan; send-to any'],
];

for (const [name, ...config] of SOUND) {
  test(`${name} raises no alarm`, async () => assert.equal(await problemsOf(...config), []));
}

test('the worked examples raise no alarm', async () => {
  const examples = readdirSync('etc/examples').map((name) => `etc/examples/${name}`);
  for (const path of [...examples, 'test/lab/routing/nat-with-fallback.cfg']) {
    assert.equal((await readConfiguration(SCHEMA, readFileSync(path, 'utf8'))).problems, [], path);
  }
});

test('an IPv6 address anywhere in routing gets a message that says it is IPv4 only', async () => {
  const places = [
    ...['gateway', 'gateway-bond', 'subnet a; address', 'profile p; ping'],
    ...['source', 'target', 'gateway'].map((word) => `route r; ${word}`),
    ...['source', 'target', 'new-source', 'new-target'].map((word) => `portmap p; ${word}`),
  ];
  for (const place of places) assert.match((await problemsOf(`${place} 2001:db8::/64`)).join(), 'only IPv4', place);
});

test('the commit that turns stealth off says so, once', () =>
  withOffice([], async (_, box) => {
    const add = (name, ...more) => box.configure(`subnet ${name}`, 'side lan', 'address 10.0.0.1/24', ...more);
    assert.not.match(await add('a', 'stealth'), 'stealth');
    assert.match(await box.configure('subnet a', 'no stealth'), /% Warning: .*nothing crosses it by stealth/);
    assert.not.match(await add('b'), 'stealth');
  }));

test('a router may have the address that the appliance holds only while a profile lets it', async () => {
  const shared = 'subnet shared; side lan; address 10.0.0.1/24; profile not p';
  assert.equal(
    await problemsOf('gateway 10.0.0.1 side lan', PEER, shared, 'subnet own; side lan; address 10.0.0.3/24'),
    [],
  );
});

test.run();
