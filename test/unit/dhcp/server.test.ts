import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WAN } from '../../../os/engine/rules.ts';
import { BROADCAST, EVERY_MAC, ip, macOf, Provider, seconds } from '../../support/dhcp-wire.ts';
import { HOUR, Lan, lanWith, logOf, OWN, withBox } from './rig.ts';

const RANGE = lanWith(' dhcp range 10.0.0.100-199');
const TWO = lanWith(' dhcp range 10.0.0.100-101');
const CABLE = 'subnet cable\n side wan\n address dhcp\n!\n';

const serves = (name, config, use) => test(name, withBox(config, use));

serves(
  'a host is offered and acknowledged an address for two hours',
  `domain home.arpa\n${RANGE}`,
  async (box, lan) => {
    const host = { number: 1, name: 'laptop', id: [1, 2, 3] };
    const offer = await lan.ask(host, 'discover');
    const ack = await lan.select(host, offer);
    for (const answer of [offer, ack]) {
      assert.equal([answer.yiaddr, answer.to, answer.toMac, answer.from], ['10.0.0.100', '10.0.0.100', macOf(1), OWN]);
      assert.equal([54, 1, 3, 6].map(answer.addresses), [OWN, '255.255.255.0', OWN, OWN]);
      assert.equal(
        [51, 58, 59].map((code) => answer.options.get(code)),
        [7200, 3600, 6300].map(seconds),
      );
      assert.is(`${answer.options.get(15)}`, 'home.arpa');
      assert.equal([...answer.options.get(61)], [1, 2, 3], 'RFC 6842');
      assert.ok(answer.bytes >= 300, 'RFC 1542');
    }
    assert.equal([offer.type, ack.type, lan.probed], ['offer', 'ack', ['10.0.0.100']]);
    assert.match(logOf(box, 'dhcp-ok'), `Leased 10.0.0.100 to ${macOf(1)} (laptop) for 2h`);
  },
);

serves('answers are broadcast on request, and sent back through a relay on the subnet', RANGE, async (_, lan) => {
  const loud = await lan.ask(1, 'discover', { flags: 0x8000 });
  assert.equal([loud.to, loud.toMac], [BROADCAST, EVERY_MAC]);
  const relayed = await lan.ask(2, 'discover', { giaddr: '10.0.0.9', from: '10.0.0.9', options: { 82: [1, 1, 7] } });
  assert.equal([relayed.to, relayed.toPort, [...relayed.options.get(82)]], ['10.0.0.9', 67, [1, 1, 7]]);
  assert.not(await lan.ask(3, 'discover', { giaddr: '10.9.9.9', from: '10.9.9.9' }));
});

serves(
  'a host gets its old address back, and old ones are reused only when all else is taken',
  TWO,
  async (box, lan) => {
    assert.is(await lan.lease(1), '10.0.0.100');
    box.clock.skip(30 * 24 * HOUR);
    await box.advance(60_000);
    assert.is((await lan.ask(2, 'discover', { options: { 50: ip('10.0.0.100') } })).yiaddr, '10.0.0.101');
    assert.equal([await lan.lease(2), await lan.lease(1)], ['10.0.0.101', '10.0.0.100']);
    assert.not(await lan.lease(3));
    assert.match(logOf(box, 'dhcp-bad'), `No address is left for ${macOf(3)}`);
    await box.advance(3 * HOUR);
    assert.is(await lan.lease(3), '10.0.0.101', 'the one that ran out first');
  },
);

serves('an offer that is never taken up costs no host its old address', TWO, async (box, lan) => {
  await lan.lease(1);
  await box.advance(3 * HOUR);
  await lan.ask(2, 'discover');
  const offer = await lan.ask(3, 'discover');
  assert.equal([offer.yiaddr, await lan.lease(1)], ['10.0.0.100', '10.0.0.100']);
  assert.is((await lan.select(3, offer)).type, 'nak');
});

serves('a renewal extends the lease, and setting the clock does not end it', TWO, async (box, lan) => {
  await lan.lease(1);
  await box.advance(HOUR);
  const ack = await lan.renew(1, '10.0.0.100');
  assert.equal([ack.type, ack.to, ack.ciaddr], ['ack', '10.0.0.100', '10.0.0.100']);
  await box.advance(1.5 * HOUR);
  box.clock.set(Date.UTC(2040, 0));
  assert.equal([await lan.lease(2), await lan.lease(3)], ['10.0.0.101', undefined]);
});

serves(
  'a request is refused when it is wrong, and ignored when it may be for another server',
  RANGE,
  async (_, lan) => {
    await lan.lease(1);
    const typeOf = async (answer) => (await answer)?.type;
    assert.is(await typeOf(lan.reboot(1, '10.0.0.100')), 'ack');
    assert.is(await typeOf(lan.reboot(2, '10.0.0.100')), 'nak', "another host's");
    assert.is(await typeOf(lan.renew(2, '10.0.0.100')), 'nak');
    const elsewhere = await lan.reboot(2, '192.168.1.5');
    assert.equal([elsewhere.type, elsewhere.to, elsewhere.yiaddr], ['nak', BROADCAST, '0.0.0.0']);
    assert.is(await typeOf(lan.reboot(2, '10.0.0.150')), undefined, 'RFC 2131 section 4.3.2: no record');
    assert.is(await typeOf(lan.renew(2, '10.0.0.50', BROADCAST)), undefined, "outside this server's range");
    assert.is(await typeOf(lan.renew(2, '10.0.0.150')), 'ack', 'in use, and free');
  },
);

serves("a host that chooses another server's offer frees this one's", TWO, async (_, lan) => {
  await lan.ask(1, 'discover');
  assert.not(await lan.ask(1, 'request', { options: { 50: ip('10.0.0.7'), 54: ip('10.0.0.2') } }));
  assert.is(await lan.lease(2), '10.0.0.100');
});

serves('an address that another machine answers for is passed over', RANGE, async (box, lan) => {
  lan.occupants.set('10.0.0.100', macOf(90)).set('10.0.0.101', macOf(1));
  assert.is(await lan.lease(1), '10.0.0.101', 'its own answer is no conflict');
  assert.match(logOf(box, 'dhcp-bad'), `10.0.0.100 is not leased out, as ${macOf(90)} is using it`);
  const [first] = await box.show('dhcp leases');
  assert.equal([first.address, first.state, first.mac], ['10.0.0.100', 'conflict', macOf(90)]);
  lan.occupants.clear();
  await box.advance(HOUR);
  assert.is(await lan.lease(2), '10.0.0.100');
});

serves('a host that was found on an address gets that one when it asks', RANGE, async (_, lan) => {
  lan.occupants.set('10.0.0.100', macOf(1));
  assert.is((await lan.ask(2, 'discover')).yiaddr, '10.0.0.101');
  assert.is(await lan.lease(1), '10.0.0.100');
});

serves('only its holder can decline or release a lease', TWO, async (box, lan) => {
  const states = async () => (await box.show('dhcp leases')).map(({ state }) => state);
  const declined = { options: { 50: ip('10.0.0.100'), 54: ip(OWN) } };
  await lan.lease(1);
  await lan.ask(2, 'decline', declined);
  await lan.ask(2, 'release', { ciaddr: '10.0.0.100', to: OWN });
  assert.equal(await states(), ['active']);
  await lan.ask(1, 'decline', declined);
  assert.is(await lan.lease(1), '10.0.0.101');
  await lan.ask(1, 'release', { ciaddr: '10.0.0.101', to: OWN });
  assert.equal(await states(), ['conflict', 'expired']);
  assert.is(await lan.lease(1), '10.0.0.101');
});

serves('a host with its own address is told the settings, and given no lease', RANGE, async (box, lan) => {
  const ack = await lan.ask(1, 'inform', { ciaddr: '10.0.0.5' });
  assert.equal([ack.type, ack.to, ack.yiaddr, ack.addresses(3)], ['ack', '10.0.0.5', '0.0.0.0', OWN]);
  assert.not(ack.options.has(51));
  assert.equal(await box.show('dhcp leases'), []);
});

serves(
  'ranges are used in turn, less the network, the broadcast, the gateway and the appliance',
  `gateway 10.0.0.2 side lan\n${lanWith(' dhcp range 10.0.0.0-3,10.0.0.254-255')}subnet more\n side lan\n address 10.0.1.1/24\n dhcp range 10.0.1.9`,
  async (_, lan) => {
    const addresses = [];
    for (const host of [1, 2, 3, 4]) addresses.push(await lan.lease(host));
    assert.equal(addresses, ['10.0.0.3', '10.0.0.254', '10.0.1.9', undefined]);
    assert.is(lan.heard.at(-1).addresses(3), '10.0.1.1');
  },
);

serves('identifiers tell hosts on one MAC apart, and follow a host to another MAC', RANGE, async (_, lan) => {
  assert.is(await lan.lease(1), '10.0.0.100');
  assert.is(await lan.lease({ number: 1, id: 'system' }), '10.0.0.100', 'the boot ROM sent none');
  assert.is(await lan.lease({ number: 1, id: 'container' }), '10.0.0.101');
  assert.is(await lan.lease({ number: 2, id: 'system' }), '10.0.0.100');
  lan.occupants.set('10.0.0.100', macOf(2));
  assert.is(await lan.lease({ number: 3, id: 'system' }), '10.0.0.102', 'a clone, while the first is up');
  assert.is((await lan.renew({ number: 2, id: 'system' }, '10.0.0.100')).type, 'ack');
});

serves(
  'a reservation holds whatever identifier is sent, and is given to nobody else',
  lanWith(' dhcp range 10.0.0.100-101', ` dhcp reserve ${macOf(1)} 10.0.0.100`, ` dhcp reserve ${macOf(2)} 10.0.0.5`),
  async (_, lan) => {
    assert.equal([await lan.lease(3), await lan.lease(4), await lan.lease(2)], ['10.0.0.101', undefined, '10.0.0.5']);
    for (const id of [undefined, 'linux', 'windows']) assert.is(await lan.lease({ number: 1, id }), '10.0.0.100');
    assert.not(await lan.lease({ number: 5, id: 'windows' }));
  },
);

serves('a new reservation waits until the host that has the address has moved', RANGE, async (box, lan) => {
  await lan.lease(1);
  await box.configure('subnet inside', `dhcp reserve ${macOf(2)} 10.0.0.100`);
  assert.is(await lan.lease(2), '10.0.0.101');
  assert.is((await lan.renew(1, '10.0.0.100')).type, 'nak');
  assert.is(await lan.lease(1), '10.0.0.102');
  assert.is((await lan.renew(2, '10.0.0.101')).type, 'nak');
  assert.is(await lan.lease(2), '10.0.0.100');
});

serves(
  'a restricted subnet serves only the hosts named after it, and they get no other',
  `${RANGE}subnet Phone\n side lan\n address 10.0.1.1/24\n dhcp range 10.0.1.9\n dhcp restrict`,
  async (_, lan) => {
    assert.is(await lan.lease({ number: 1, name: 'my-phone' }), '10.0.0.100');
    assert.is(await lan.lease({ number: 2, name: 'PHONE7' }), '10.0.1.9');
    assert.not(await lan.lease({ number: 3, name: 'phone8' }));
    assert.is((await lan.renew(2, '10.0.1.9', '10.0.1.1')).type, 'ack', 'without its name');
  },
);

serves('a backup answers only a second try', lanWith(' dhcp range 10.0.0.100-199', ' dhcp backup'), async (_, lan) => {
  assert.not(await lan.lease(1));
  assert.not(await lan.reboot(2, '192.168.1.5'), 'the main server may know better');
  assert.is(await lan.lease(1), '10.0.0.100');
  assert.is((await lan.renew(1, '10.0.0.100')).type, 'ack');
});

serves(
  'subnets with the same address each give their own range',
  `${lanWith(' dhcp range 10.0.0.20')}subnet twin\n side lan\n address ${OWN}/24\n dhcp range 10.0.0.90`,
  async (_, lan) => {
    assert.equal([await lan.lease(1), await lan.lease(2), await lan.lease(3)], ['10.0.0.20', '10.0.0.90', undefined]);
  },
);

serves(
  'a subnet gives its own lease time, DNS servers and boot file',
  lanWith(
    ' dhcp range 10.0.0.9',
    ' dhcp lease 1d',
    ' dhcp dns 10.0.0.53,10.0.0.54',
    ' dhcp boot-server 10.0.0.69',
    ' dhcp boot-file efi/x64.efi',
  ),
  async (_, lan) => {
    const offer = await lan.ask(1, 'discover', { options: { 55: [67, 6, 1] } });
    assert.equal([offer.siaddr, offer.file, `${offer.options.get(67)}`], ['10.0.0.69', 'efi/x64.efi', 'efi/x64.efi']);
    assert.equal([offer.addresses(6), offer.options.get(51)], ['10.0.0.53,10.0.0.54', seconds(86_400)]);
    assert.equal(
      [...offer.options.keys()].filter((code) => [1, 3, 6, 67].includes(code)),
      [1, 67, 6, 3],
    );
  },
);

serves(
  "the WAN lease's settings are passed on, unless either subnet excludes them",
  RANGE + CABLE,
  async (box, lan) => {
    const provider = new Provider(box, WAN, { answers: () => false });
    Object.assign(provider.options, { 15: 'isp.example', 42: ip('203.0.113.123'), 7: ip('203.0.113.14') });
    provider.answers = () => true;
    await box.advance(10_000);
    const given = async () => {
      const { options } = await lan.ask(1, 'discover');
      return [3, 6, 7, 15, 42].filter((code) => options.has(code));
    };
    assert.equal(await given(), [3, 6, 7, 15, 42]);
    await box.configure('subnet cable', 'dhcp exclude time,domain');
    assert.equal(await given(), [3, 6, 7]);
    await box.configure('subnet inside', 'dhcp exclude gateway,dns,syslog');
    assert.equal(await given(), []);
  },
);

serves(
  'a mirror passes the leased address on to one host, and follows it',
  `${CABLE}subnet server\n side lan\n address mirror\n dhcp restrict\n!\n${RANGE}`,
  async (box, lan) => {
    const server = { number: 1, name: 'server' };
    assert.not(await lan.lease(server), 'there is nothing to mirror yet');
    const provider = new Provider(box, WAN);
    await box.advance(10_000);
    assert.equal([await lan.lease(server), await lan.lease(2)], ['203.0.113.7', '10.0.0.100']);
    const ack = await lan.renew(server, '203.0.113.7', '203.0.113.1');
    assert.equal([54, 3, 6, 1].map(ack.addresses), ['203.0.113.1', '203.0.113.1', '203.0.113.1', '255.255.255.0']);
    assert.ok(ack.options.get(51).readUInt32BE() < 1000, "no longer than the appliance's own lease");
    provider.offers = '203.0.113.8';
    await box.advance(600_000);
    assert.is((await lan.renew(server, '203.0.113.7', '203.0.113.1')).type, 'nak');
    assert.is(await lan.lease(server), '203.0.113.8');
  },
);

serves(
  'a subnet serves only while it is in profile, and keeps its leases meanwhile',
  `profile open\n mode on\n!\n${lanWith(' dhcp range 10.0.0.100-199', ' profile open')}`,
  async (box, lan) => {
    await lan.lease(1);
    await box.configure('profile open', 'mode off');
    assert.not(await lan.lease(2));
    await box.configure('profile open', 'mode on');
    assert.equal([await lan.lease(2), await lan.lease(1)], ['10.0.0.101', '10.0.0.100']);
  },
);

serves(
  'hosts on the WAN are given the DNS servers, as the relay does not answer them',
  RANGE.replace('side lan', 'side wan'),
  async (box, lan) => {
    assert.not(await lan.lease(1));
    assert.is((await new Lan(box, WAN).ask(1, 'discover')).addresses(6), '203.0.113.53');
  },
);

test.run();
