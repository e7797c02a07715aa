import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, NO_RULES, SELF, WAN } from '../../../os/engine/rules.ts';
import { AT_REST } from '../../../os/features/feature.ts';
import { compileRules, SCHEMA } from '../../../os/features/features.ts';
import { serialSpeed, services } from '../../../os/features/system/declarations.ts';
import { configurationOf } from '../../support/shell.ts';

const rulesOf = async (text, live?) => compileRules(await configurationOf(text), live);
const defined = (value) => JSON.parse(JSON.stringify(value));

test('an empty configuration drops everything, and keeps the stealth address', () => {
  const { filters, defaultFilter, stealth } = compileRules(SCHEMA.empty);
  assert.equal([filters, defaultFilter.action, defined(stealth)], [[], 'drop', NO_RULES.stealth]);
});

test('every setting of a filter reaches its rule', async () => {
  const { filters } = await rulesOf(`filter all
    from wan,lan
    to self
    protocol udp
    source 10.0.0.0/8
    source-port 1024-65535
    target 192.0.2.1
    target-port dns
    tos 16 mask 30
    action reject
    notify log
    timeout initial 5s
    timeout ongoing 1m
    syn-only
    bypass
    end-log`);
  const match = {
    from: [WAN, LAN],
    to: [SELF],
    protocols: [[17, 17]],
    source: { v4: [[0x0a000000, 0x0affffff]], v6: [] },
    target: { v4: [[0xc0000201, 0xc0000201]], v6: [] },
    sourcePorts: [[1024, 65535]],
    targetPorts: [[53, 53]],
    tos: { value: 16, mask: 30 },
  };
  const options = {
    notify: true,
    initialTimeoutMs: 5000,
    ongoingTimeoutMs: 60_000,
    synOnly: true,
    bypass: true,
    endLog: true,
  };
  assert.equal(filters, [{ name: 'all', match, action: 'reject', ...options }]);
});

test('groups are opened at any depth, into both families', async () => {
  const { filters } = await rulesOf(`filter f\n source @outer\n target-port @web,22\n action allow
group outer\n address @inner,::1\ngroup inner\n address 0.0.0.7\ngroup web\n port 80`);
  assert.equal(filters[0].match, {
    source: { v4: [[7, 7]], v6: [[1n, 1n]] },
    targetPorts: [
      [80, 80],
      [22, 22],
    ],
  });
});

test("an ICMP type's name has its own number in each family", async () => {
  const { filters } = await rulesOf('filter f\n icmp-type echo-request,packet-too-big\n action allow');
  assert.equal(filters[0].match.icmpTypes, {
    v4: [[8, 8]],
    v6: [
      [128, 128],
      [2, 2],
    ],
  });
});

test('a filter that is suspended or out of profile is left out', async () => {
  const text = 'filter a\n action drop\n suspend\nfilter b\n action drop\nfilter c\n action drop';
  const { filters } = await rulesOf(text, { ...AT_REST, inProfile: ({ name }) => name !== 'b' });
  assert.equal(
    filters.map(({ name }) => name),
    ['c'],
  );
});

test('the stealth controls reach the rules, and "forward auto" takes back "no forward"', async () => {
  const text = 'stealth\n lan-address none\n no forward\n no broadcasts\n no unknown-arp\n pass-ethertype 0x88cc';
  const expected = { forward: false, broadcasts: false, unknownArp: false, passEthertypes: [[0x88cc, 0x88cc]] };
  assert.equal(defined((await rulesOf(text)).stealth), expected);
  assert.is((await rulesOf(`${text}\n forward auto`)).stealth.forward, undefined);
  assert.is((await rulesOf(`${text}\n forward`)).stealth.forward, true);
});

test('large sessions are reported only while somebody is told of them', async () => {
  assert.is((await rulesOf('log large-session-size 10MB')).largeSessionBytes, 10e6);
  assert.is((await rulesOf('log large-session none')).largeSessionBytes, undefined);
});

test('services are on by default, and can be moved or turned off but not share a port', async () => {
  const configuration = await configurationOf('no service telnet\nservice ssh port 23\nserial speed 9600');
  assert.equal(
    Object.values(services).map((service) => configuration.get(service)),
    [false, 23, 80, 443],
  );
  assert.is(configuration.get(serialSpeed), 9600);
  assert.match(
    await configurationOf('service ssh port 23').catch(String),
    /line 1: .*Both service telnet and service ssh/,
  );
});

test.run();
