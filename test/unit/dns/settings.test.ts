// What the daemon tells the relay.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseIpv4 } from '../../../os/wire/address.ts';
import { lanWith, withBox } from '../dhcp/rig.ts';

const relayOf = (box) => box.services.settings.services.dns;

test(
  'the relay is loaded only while it has a server to ask or hosts to name',
  withBox('subnet inside\n side lan\n address 10.0.0.1/24', async (box) => {
    assert.is(relayOf(box), undefined);
    assert.match(await box.exec('clear dns', 'show dns'), 'The DNS relay is off.');
    await box.configure('dns server 10.0.0.53');
    assert.equal(relayOf(box).servers, [parseIpv4('10.0.0.53')]);
    await box.configure('no dns server', 'subnet inside', 'dhcp range 10.0.0.100-199');
    assert.equal(relayOf(box).servers, []);
    await box.configure('subnet inside', 'no dhcp range');
    assert.is(relayOf(box), undefined);
  }),
);

test(
  'with the internet behind the LAN side, only its subnets and private addresses are answered',
  withBox(`${lanWith()}subnet public\n side lan\n address 203.0.113.2/28`, async (box) => {
    assert.is(relayOf(box).onlyFrom, undefined);
    await box.configure('gateway 203.0.113.1 side lan');
    const admits = (text) =>
      relayOf(box).onlyFrom.some(([first, last]) => first <= parseIpv4(text) && parseIpv4(text) <= last);
    assert.equal(['203.0.113.9', '192.168.5.5', '203.0.113.99', '198.51.100.7'].map(admits), [
      true,
      true,
      false,
      false,
    ]);
  }),
);

test(
  "without a stealth address, ashlar.internal is the appliance's first LAN address",
  withBox(`${lanWith()}stealth\n lan-address none`, async (box) => {
    assert.is(new Map(relayOf(box).names).get('ashlar.internal'), parseIpv4('10.0.0.1'));
  }),
);

test(
  "a LAN's names are kept in while every server is public, unless asked otherwise",
  withBox(`${lanWith()}dns server 198.51.100.53`, async (box) => {
    const keepsAfter = (...lines) => box.configure(...lines).then(() => relayOf(box).keepsPrivateNames);
    assert.ok(relayOf(box).keepsPrivateNames);
    assert.not(await keepsAfter('dns forward-private'));
    assert.ok(await keepsAfter('no dns forward-private'));
    assert.not(await keepsAfter('dns server 198.51.100.53,172.16.0.53'));
  }),
);

test(
  'the stealth address is warned of as a server',
  withBox(lanWith(), async (box) => {
    assert.match(await box.configure('dns server 192.0.2.1'), "192.0.2.1 is the appliance's own stealth address");
  }),
);

test.run();
