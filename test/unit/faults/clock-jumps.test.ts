// The machine's clock jumps under a working office. All that counts a time span must not notice.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { FAR, SimulatedOffice } from '../../soak/simulated-office.ts';
import { TELNET } from '../../support/daemon.ts';
import { tcp, udp } from '../engine/packets.ts';

const [MINUTE, DAY] = [60_000, 86_400_000];
const JUMPS = {
  'an hour back': (now) => now - 60 * MINUTE,
  'a year back': (now) => now - 365 * DAY,
  'to 1970': () => 0,
  'a day on': (now) => now + DAY,
  'a century on': (now) => now + 36_500 * DAY,
};
const withoutTimeServer = { call: () => Promise.reject(new Error('it does not answer')) };
const redeem = (box, token) => box.connect({ ...TELNET, way: 'http' }, { kind: 'token', token });

for (const [name, jump] of Object.entries(JUMPS)) {
  test(`a jump ${name} ends no session, lease, login or trial, and lengthens none`, async () => {
    const office = await SimulatedOffice.start(withoutTimeServer);
    const { box } = office;
    await office.visit();
    const admin = await box.login(TELNET, 'admin', 'correct-horse');
    const out = office.send(LAN, udp('10.0.0.2:4000', `${FAR}:53`));
    await box.exec('configure terminal', 'hostname on-trial', 'commit confirmed 5m', 'end');

    box.clock.set(jump(box.clock.now()));
    await box.advance(6000);
    assert.ok(office.send(WAN, udp(out.to, out.from)), 'the session goes on');
    assert.not.ok(office.send(WAN, tcp(out.to, out.from)), 'nothing else gets in');
    assert.is((await admin.show('status')).hostname, 'on-trial');
    assert.is((await box.show('dhcp client'))[0].state, 'bound');
    assert.is((await box.show('dhcp leases'))[0].state, 'active');

    await box.advance(5 * MINUTE);
    assert.not.ok(office.send(WAN, udp(out.to, out.from)), 'the session has timed out');
    assert.is((await box.show('status')).hostname, 'office');
    await box.advance(60 * MINUTE);
    assert.is((await box.show('dhcp leases'))[0].state, 'expired');
    await box.restart();
    assert.equal(
      (await box.show('revisions')).map(({ cause }) => cause),
      ['undo', 'commit', 'start'],
    );
    await box.daemon.stop();
    assert.equal(box.told, []);
  });
}

test('a clock that is lost does not bring an expired token back', async () => {
  const { box } = await SimulatedOffice.start(withoutTimeServer);
  const create = async (words) => /ashlar_\w+/.exec(await box.exec(`token create ${words}`))[0];
  const [brief, lasting] = [await create('brief user admin expires 1d'), await create('lasting user admin')];
  const start = box.clock.now();
  const worksAt = async (time) => {
    box.clock.set(time);
    return [Boolean(await redeem(box, brief)), Boolean(await redeem(box, lasting))];
  };
  assert.equal(await worksAt(start + 2 * DAY), [false, true]);
  assert.equal(await worksAt(0), [false, true]);
  assert.equal(await worksAt(start - 30 * DAY), [false, true]);
  assert.equal(await worksAt(start - MINUTE), [true, true]);
  await box.daemon.stop();
});

test.run();
