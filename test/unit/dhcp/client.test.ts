import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WAN } from '../../../os/engine/rules.ts';
import { relaying } from '../../../os/features/dns/relaying.ts';
import { formatIpv4 } from '../../../os/wire/address.ts';
import { BROADCAST, ip, macOf, Provider, seconds } from '../../support/dhcp-wire.ts';
import { HOUR, lanWith, logOf, withBox } from './rig.ts';

const cableWith = (...lines) => ['subnet cable', ' side wan', ' address dhcp', ...lines, '!', ''].join('\n');
const CABLE = cableWith();
const BOUND = '203.0.113.7/24 via 203.0.113.1';
const SILENT = { answers: () => false };

const asks = (name, config, use) => test(name, withBox(config, use));
const stateOf = async (box) => (await box.show('dhcp client'))[0].state;

/** The WAN's address and the gateway, as the engine has them. */
function wayOut(box, { routing } = box.forwarding.applied.at(-1)) {
  const [own] = routing.subnets;
  return own && `${formatIpv4(own.address)}/${own.bits} via ${routing.gateway && formatIpv4(routing.gateway.address)}`;
}

async function bound(box, fields) {
  const provider = new Provider(box, WAN, fields);
  await box.advance(1000);
  return provider;
}

async function setLink(box, up) {
  box.forwarding.dataplane.ports = async () => [{ side: WAN, link: up ? 'up' : 'down' }];
  box.forwarding.announce({ kind: 'link', port: 'wan0', side: WAN, up });
  await box.settle();
}

asks('the appliance takes a lease, checks the address and then uses it', `hostname office\n${CABLE}`, async (box) => {
  const { heard, probed } = await bound(box);
  const [discover, request] = heard;
  assert.equal([discover.type, discover.from, discover.to], ['discover', '0.0.0.0', BROADCAST]);
  assert.equal([request.xid, request.ciaddr], [discover.xid, '0.0.0.0']);
  assert.equal([50, 54].map(request.addresses), ['203.0.113.7', '203.0.113.1']);
  assert.is(`${request.options.get(12)}`, 'office');
  assert.equal(probed, Array(3).fill('203.0.113.7'));
  assert.is(wayOut(box), BOUND);
  assert.equal(box.services.settings.services.dns.servers.map(formatIpv4), ['203.0.113.53']);
  assert.match(
    await box.exec('show dhcp client'),
    /State: +bound\nAddress: +203\.0\.113\.7\/24\nGateway: +203\.0\.113\.1/,
  );
});

asks('with no server it keeps asking, ever less often, and says so once', CABLE, async (box) => {
  const { heard } = new Provider(box, WAN, SILENT);
  await box.advance(130_000);
  const gaps = heard.slice(1).map(({ at }, index) => (at - heard[index].at) / 1000);
  assert.equal(
    gaps.map((gap, index) => Math.abs(gap - [2, 4, 8, 16, 32, 32, 32][index]) <= 1),
    Array(7).fill(true),
  );
  assert.is(logOf(box, 'dhcp-bad'), 'subnet cable: No DHCP server answers. Still asking');
});

asks('it renews by unicast at half the lease, without new rules', CABLE, async (box) => {
  const { heard } = await bound(box);
  const applied = box.forwarding.applied.length;
  await box.advance(1100_000);
  assert.equal(
    heard.slice(2).map(({ at }) => at),
    [500_000, 1000_000],
  );
  const { type, from, to, toMac, ciaddr, options } = heard[2];
  assert.equal([type, from, ciaddr, to, toMac], ['request', '203.0.113.7', '203.0.113.7', '203.0.113.1', macOf(0xfe)]);
  assert.not(options.has(50) || options.has(54), 'RFC 2131 table 4');
  assert.is(box.forwarding.applied.length, applied);
});

asks('unanswered, it rebinds at seven eighths and gives the address up at the end', CABLE, async (box) => {
  const provider = Object.assign(await bound(box), SILENT);
  await box.advance(998_000);
  const tries = provider.heard
    .slice(2)
    .map(({ at, to }) => `${Math.round(at / 1000)} ${to === BROADCAST ? 'all' : 'one'}`);
  assert.equal(tries, ['500 one', '688 one', '781 one', '841 one', '875 all', '938 all', '998 all']);
  assert.equal([await stateOf(box), wayOut(box)], ['rebinding', BOUND]);
  await box.advance(1000);
  assert.equal([await stateOf(box), wayOut(box)], ['selecting', undefined]);
  assert.match(logOf(box, 'dhcp-bad'), 'The lease of 203.0.113.7 has run out');
});

asks('another server may extend the lease, and is renewed with from then on', CABLE, async (box) => {
  const provider = await bound(box);
  Object.assign(provider, { address: '203.0.113.2', answers: ({ to }) => to === BROADCAST });
  await box.advance(900_000);
  const [{ state, server }] = await box.show('dhcp client');
  assert.equal([state, server], ['bound', '203.0.113.2']);
});

asks('"broadcast-renewal" renews by broadcast', cableWith(' dhcp broadcast-renewal'), async (box) => {
  const { heard } = await bound(box);
  await box.advance(500_000);
  assert.equal([heard[2].to, heard[2].ciaddr, heard[2].at], [BROADCAST, '203.0.113.7', 500_000]);
});

asks('a refusal ends the lease at once, and a new address is taken', CABLE, async (box) => {
  const provider = await bound(box);
  provider.offers = '203.0.113.8';
  await box.advance(499_100);
  assert.is(wayOut(box), undefined);
  await box.advance(1000);
  assert.is(wayOut(box), '203.0.113.8/24 via 203.0.113.1');
  assert.match(logOf(box, 'dhcp-bad'), '203.0.113.1 refused the address');
});

asks('a server that refuses its own offers is not asked without pause', CABLE, async (box) => {
  const provider = new Provider(box, WAN, {
    answers: ({ type }) => type === 'discover' || provider.reply(provider.heard.at(-1), 'nak'),
  });
  await box.advance(60_000);
  assert.ok(provider.heard.length > 4 && provider.heard.length <= 12, `${provider.heard.length} messages`);
});

asks('a renewal that changes the gateway or the DNS servers takes effect', CABLE, async (box) => {
  const provider = await bound(box);
  Object.assign(provider.options, { 3: ip('203.0.113.2'), 6: ip('198.51.100.53', '198.51.100.54') });
  await box.advance(500_000);
  assert.is(wayOut(box), '203.0.113.7/24 via 203.0.113.2');
  assert.equal(box.services.settings.services.dns.servers.map(formatIpv4), ['198.51.100.53', '198.51.100.54']);
});

asks('a /32 lease reaches its gateway off the subnet', CABLE, async (box) => {
  const options = { 1: ip('255.255.255.255'), 3: ip('198.51.100.1'), 51: seconds(1000) };
  const { heard } = await bound(box, { address: '198.51.100.1', options });
  assert.is(wayOut(box), '203.0.113.7/32 via 198.51.100.1');
  await box.advance(500_000);
  assert.equal([heard[2].to, heard[2].toMac, await stateOf(box)], ['198.51.100.1', macOf(0xfe), 'bound']);
});

asks('an address in use is declined, until "no-check" is set', CABLE, async (box) => {
  const provider = new Provider(box, WAN);
  provider.occupants.set('203.0.113.7', macOf(9));
  await box.advance(9000);
  assert.equal(
    provider.heard.map(({ type }) => type),
    ['discover', 'request', 'decline'],
  );
  assert.equal([50, 54].map(provider.heard[2].addresses), ['203.0.113.7', '203.0.113.1']);
  assert.is(wayOut(box), undefined);
  await box.configure('subnet cable', 'dhcp no-check');
  await box.advance(1000);
  assert.is(wayOut(box), BOUND);
});

asks('answers to another transaction, host or identifier are ignored, as are unusable leases', CABLE, async (box) => {
  const provider = new Provider(box, WAN, { answers: ({ type }) => type === 'discover' });
  await box.settle();
  const request = provider.heard[1];
  const options = { ...provider.options, 54: ip('203.0.113.1') };
  for (const fields of [
    { xid: (request.xid ^ 1) >>> 0 },
    { mac: macOf(1) },
    { options: { ...options, 61: 'another' } },
    { options: { ...options, 54: ip('203.0.113.66') } },
    { options: { ...options, 51: undefined } },
    ...['127.0.0.1', '224.0.0.1', '203.0.113.255', '169.254.0.11', '0.0.0.0'].map((yiaddr) => ({ yiaddr })),
  ]) {
    provider.reply(request, 'ack', fields);
    await box.settle();
    assert.is(await stateOf(box), 'requesting', JSON.stringify(fields));
  }
  provider.reply(request, 'ack');
  await box.advance(1000);
  assert.is(wayOut(box), BOUND);
});

asks('an endless lease with no mask is taken by its class, and renewed now and then', CABLE, async (box) => {
  const { heard } = await bound(box, {
    offers: '172.16.0.7',
    address: '172.16.0.1',
    options: { 51: seconds(0xffffffff) },
  });
  for (let hour = 0; hour < 30 * 24; hour++) {
    box.clock.skip(HOUR);
    await box.advance(0);
  }
  assert.equal([wayOut(box), heard.length], ['172.16.0.7/16 via undefined', 4]);
});

asks('what is excluded is shown, and not used', cableWith(' dhcp exclude gateway,dns'), async (box) => {
  await bound(box);
  assert.equal([wayOut(box), box.services.settings.services.dns], ['203.0.113.7/24 via undefined', undefined]);
  assert.match(await box.exec('show dhcp client'), /DNS servers: +203\.0\.113\.53 \(excluded\)/);
  const failure = await box.appliance
    .running(relaying)
    .resolve('example.com')
    .catch(({ message }) => message);
  assert.match(failure, 'There is no DNS server to ask for example.com.');
});

asks('the lease outlasts a lost link, and is confirmed when it returns', CABLE, async (box) => {
  const provider = await bound(box);
  await setLink(box, false);
  await box.advance(600_000);
  assert.equal([await stateOf(box), wayOut(box), provider.heard.length], ['no-link', BOUND, 2]);
  await setLink(box, true);
  const { to, ciaddr, options, addresses } = provider.heard[2];
  assert.equal([to, ciaddr, addresses(50), options.has(54)], [BROADCAST, '0.0.0.0', '203.0.113.7', false]);
  assert.is(await stateOf(box), 'bound');
});

asks('on another network whose server ignores the old address, a new one is taken in seconds', CABLE, async (box) => {
  const provider = await bound(box);
  await setLink(box, false);
  Object.assign(provider, {
    offers: '203.0.113.9',
    answers: ({ type, options }) => type === 'discover' || options.has(54),
  });
  await setLink(box, true);
  await box.advance(10_000);
  assert.is(wayOut(box), '203.0.113.9/24 via 203.0.113.1');
});

asks('after a restart the first rules already have the lease, unless it has run out', CABLE, async (box) => {
  await bound(box);
  await box.restart();
  assert.is(wayOut(box, box.forwarding.applied[0]), BOUND);
  const { heard } = new Provider(box, WAN, SILENT);
  await box.advance(900_000);
  assert.equal([heard[0].type, heard[0].addresses(50), wayOut(box)], ['request', '203.0.113.7', BOUND]);
  await box.daemon.stop();
  await box.clock.advance(HOUR);
  await box.startAgain();
  assert.is(wayOut(box, box.forwarding.applied[0]), undefined);
});

asks('a renamed subnet keeps its lease, and a removed one gives it back', CABLE, async (box) => {
  const { heard } = await bound(box);
  await box.configure('rename subnet cable fibre');
  assert.equal([wayOut(box), heard.length], [BOUND, 2]);
  await box.configure('no subnet fibre');
  await box.advance(HOUR);
  assert.equal(
    heard.slice(2).map(({ type, ciaddr, toMac }) => [type, ciaddr, toMac]),
    [['release', '203.0.113.7', macOf(0xfe)]],
  );
});

asks('a lease that clashes with the LAN behind NAT is warned of', CABLE + lanWith(' nat'), async (box) => {
  await bound(box, { offers: '10.0.0.50' });
  assert.match(logOf(box, 'dhcp-bad'), '10.0.0.50/24 shares addresses with subnet inside');
});

asks('out of profile it is silent', `profile up\n mode off\n!\n${cableWith(' profile up')}`, async (box) => {
  const { heard } = await bound(box);
  assert.equal([heard.length, await stateOf(box)], [0, 'out-of-profile']);
  await box.configure('profile up', 'mode on');
  await box.advance(1000);
  assert.is(wayOut(box), BOUND);
});

test.run();
