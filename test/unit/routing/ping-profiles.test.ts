import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { udp } from '../engine/packets.ts';
import { BACKUP, FAR, HOUR, isActive, MAIN, macOf, profileChanges, ROUTER, SECOND, withOffice } from './office.ts';

const WATCH = `profile line; mode ping; ping ${FAR} side wan gateway ${MAIN}`;
const FALLBACK = ['route subnets', `route backup; send-to wan; gateway ${BACKUP}; nat; profile not line`];

/** Sends a packet of one long stream, and returns the MAC of the router that it went to. */
async function streamsBy(office, port = 4000) {
  await office.send(LAN, '10.0.0.2', udp(`10.0.0.2:${port}`, '198.51.100.9:53'));
  return office.packets.at(-1).toMac;
}

test('pings go every 10 s, with 7 retries a second apart, and every 20 s once failed', () =>
  withOffice([ROUTER, WATCH], async (office, box) => {
    await box.advance(15 * SECOND);
    office.silent.add(FAR);
    await box.advance(45 * SECOND);
    office.silent.clear();
    await box.advance(30 * SECOND);
    assert.equal(office.pingTimes(FAR), [0, 10, 20, 21, 22, 23, 24, 25, 26, 27, 47, 67, 77, 87]);
    assert.equal(await profileChanges(box), [
      '2026-01-05T09:00:28 Profile line is inactive',
      '2026-01-05T09:01:07 Profile line is active',
    ]);
    assert.is((await box.show('log')).at(-1).kind, 'ping-scan');
  }));

test('ping-interval scales all three', () =>
  withOffice([ROUTER, `${WATCH}; ping-interval 5s`], async (office, box) => {
    office.silent.add(FAR);
    await box.advance(30 * SECOND);
    assert.equal(office.pingTimes(FAR), [0, 5, 5.5, 6, 6.5, 7, 7.5, 8, 8.5, 18.5, 28.5]);
  }));

test('an answer to the last retry, or one that takes seconds, keeps the profile active', () =>
  withOffice([ROUTER, WATCH], async (office, box) => {
    office.silent.add(FAR);
    await box.advance(16.5 * SECOND);
    office.silent.clear();
    await box.advance(SECOND);
    office.delayMs = 3500;
    await box.advance(60 * SECOND);
    assert.equal(await profileChanges(box), []);
  }));

test('with several pings it is active while any one answers', () =>
  withOffice([ROUTER, `${WATCH}; ping 198.51.100.5 ttl 3`], async (office, box) => {
    office.silent.add(FAR);
    await box.advance(30 * SECOND);
    assert.match(await box.exec('show profiles'), /line +ping +active .* 198.51.100.1 down, 198.51.100.5 up/);
    assert.is(office.packets.find(({ to }) => to === '198.51.100.5').ttl, 3);
    office.silent.add('198.51.100.5');
    await box.advance(18 * SECOND);
    assert.not(await isActive(box, 'line'));
  }));

test('a line cut at the worst moment is left after 18 s, and only "reroute" moves running sessions', async () => {
  for (const reroutes of [true, false]) {
    await withOffice([ROUTER, WATCH + (reroutes ? '; reroute' : ''), ...FALLBACK], async (office, box) => {
      assert.is(await streamsBy(office), macOf(MAIN));
      office.silent.add(FAR);
      await box.advance(18 * SECOND - 1);
      assert.is(await streamsBy(office, 4001), macOf(MAIN));
      await box.advance(1);
      assert.is(await streamsBy(office, 4002), macOf(BACKUP));
      assert.is(await streamsBy(office), macOf(reroutes ? BACKUP : MAIN));
      office.silent.clear();
      await box.advance(20 * SECOND);
      assert.is(await streamsBy(office), macOf(MAIN));
      assert.ok(office.packets.every(({ to, toMac }) => to !== FAR || toMac === macOf(MAIN)));
    });
  }
});

test('switching a profile by hand reroutes too', () =>
  withOffice([ROUTER, 'profile line; mode on; reroute', ...FALLBACK], async (office, box) => {
    assert.is(await streamsBy(office), macOf(MAIN));
    await box.configure('profile line', 'mode off');
    await box.settle();
    assert.is(await streamsBy(office), macOf(BACKUP));
  }));

test('no commit sends traffic back to a dead line: not another entry, a rename, an interval or a further ping', () =>
  withOffice([ROUTER, WATCH, ...FALLBACK], async (office, box) => {
    office.silent.add(FAR).add('198.51.100.5');
    await box.advance(20 * SECOND);
    const earlier = box.forwarding.applied.length;
    await box.configure('hostname other');
    await box.configure('rename profile line uplink');
    await box.advance(20 * SECOND);
    assert.equal(office.pingTimes(FAR).slice(-2), [17, 37]);
    await box.configure('profile uplink', 'ping-interval 1m');
    await box.configure('profile uplink', 'ping 198.51.100.5');
    await box.advance(20 * SECOND);
    assert.ok(box.forwarding.applied.slice(earlier).every(({ routing }) => routing.routes.length === 1));
    await box.configure('no route backup', 'no profile uplink');
    office.packets = [];
    await box.advance(200 * SECOND);
    assert.equal(office.packets, []);
  }));

test('outside its hours a ping profile is inactive and silent, and it starts each period active', () =>
  withOffice([ROUTER, `${WATCH}; hours mon 9-9:01; hours mon 9:05-10`], async (office, box) => {
    office.silent.add(FAR);
    await box.advance(HOUR / 10);
    assert.equal(office.pingTimes(FAR).slice(9, 12), [37, 57, 300]);
    assert.equal((await profileChanges(box)).slice(1), [
      '2026-01-05T09:05:00 Profile line is active',
      '2026-01-05T09:05:08 Profile line is inactive',
    ]);
  }));

test('the alert light is on for as long as its condition holds, and "clear alert" leaves it', () =>
  withOffice([ROUTER, `${WATCH}; alert inactive`], async (office, box) => {
    assert.is(box.appliance.log.light, 'off');
    office.silent.add(FAR);
    await box.advance(20 * SECOND);
    await box.exec('clear alert');
    assert.is(box.appliance.log.light, 'on');
    assert.equal((await box.show('status')).alert, {
      since: '2026-01-05T09:00:18.000Z',
      cause: `Profile line is inactive: no answer from ${FAR}`,
    });
    office.silent.clear();
    await box.advance(20 * SECOND);
    assert.is(box.appliance.log.light, 'off');
  }));

test('"gateway dhcp" fails while there is no lease', () =>
  withOffice(
    ['subnet cable; side wan; address dhcp', `profile line; mode ping; ping ${FAR} gateway dhcp`],
    async (office, box) => {
      assert.ok(await isActive(box, 'line'));
      await box.advance(8 * SECOND);
      assert.not(await isActive(box, 'line'));
      assert.equal(
        office.packets.filter(({ side, type }) => side === WAN && type === 8),
        [],
      );
    },
  ));

test.run();
