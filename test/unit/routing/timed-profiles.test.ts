// The boxes' clocks start on Monday 5 January 2026 at 09:00 UTC. In 2026 the United Kingdom's clocks go forward on
// 29 March and back on 25 October, each time at 01:00 UTC.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TELNET } from '../../support/daemon.ts';
import { filtersInForce, HOUR, isActive, MINUTE, profileChanges, SECOND, withOffice } from './office.ts';

const during = (condition, name = 'timed') => `filter ${name}; action allow; profile ${condition}`;

/** Passes the hours between changes in steps of the time of day, each followed by a glance at the clock. */
async function passTime(box, hours) {
  for (let half = 0; half < 2 * hours; half++) {
    box.clock.set(box.clock.now() + 30 * MINUTE - 10 * SECOND);
    await box.advance(10 * SECOND);
  }
}

async function changesFrom(box, iso, hours) {
  box.clock.set(Date.parse(iso) - 5 * SECOND);
  await box.advance(5 * SECOND);
  const earlier = (await profileChanges(box)).length;
  await passTime(box, hours);
  return (await profileChanges(box)).slice(earlier).map((line) => line.replace(/^2026-|:00 Profile \S+ is/g, ''));
}

test('a week of the built-in profiles and of a period past midnight, in the configured zone', () => {
  const config = [during('office-hours', 'work'), during('sunday-2am', 'backup'), during('not night', 'day')];
  return withOffice(
    ['timezone America/New_York', 'profile night; hours sat,sun 22:30-6', ...config],
    async (_, box) => {
      const weekdays = ['05', '06', '07', '08', '09'];
      assert.equal(await changesFrom(box, '2026-01-05T12:00Z', 7 * 24), [
        ...weekdays.flatMap((day) => [`01-${day}T14:00 active`, `01-${day}T22:00 inactive`]),
        ...['01-11T03:30 active', '01-11T07:00 active', '01-11T08:00 inactive', '01-11T11:00 inactive'],
        ...['01-12T03:30 active', '01-12T11:00 inactive'],
      ]);
      assert.equal(filtersInForce(box), ['day']);
      await passTime(box, 2);
      assert.equal(filtersInForce(box), ['work', 'day']);
    },
  );
});

test('the rules change on the minute, and the end of a period is excluded', () =>
  withOffice(['profile brief; hours mon 9:01-9:02', during('brief')], async (_, box) => {
    for (const [ms, filters] of [
      [MINUTE - 1, []],
      [1, ['timed']],
      [MINUTE - 1, ['timed']],
      [1, []],
    ]) {
      await box.advance(ms);
      assert.equal(filtersInForce(box), filters);
    }
  }));

test('when the clocks go forward, a period ends or begins with the jump', () =>
  withOffice(['timezone Europe/London', 'profile a; hours sun 0:30-1:30; hours sun 3-4'], async (_, box) => {
    assert.equal(await changesFrom(box, '2026-03-29T00:00Z', 4), [
      ...['03-29T00:30 active', '03-29T01:00 inactive'],
      ...['03-29T02:00 active', '03-29T03:00 inactive'],
    ]);
  }));

test('when the clocks go back, the repeated hour counts both times', () =>
  withOffice(['timezone Europe/London', 'profile a; hours sun 1-1:30'], async (_, box) => {
    assert.equal(await changesFrom(box, '2026-10-24T23:00Z', 4), [
      ...['10-25T00:00 active', '10-25T00:30 inactive'],
      ...['10-25T01:00 active', '10-25T01:30 inactive'],
    ]);
  }));

test('always, never, on, off and no hours need no clock, and "not" turns each round', () => {
  const profiles = ['profile up; mode on; hours sun 1-2', 'profile down; mode off', 'profile bare'];
  const filters = ['always', 'never', 'up', 'down', 'bare'].flatMap((p) => [
    during(p, p),
    during(`not ${p}`, `not-${p}`),
  ]);
  return withOffice([...profiles, ...filters], async (_, box) => {
    box.clock.set(0);
    await box.restart();
    assert.equal(filtersInForce(box), ['always', 'not-never', 'up', 'not-down', 'bare']);
  });
});

test('"clock set", a new zone and a step of the machine\'s clock each take effect', () =>
  withOffice([during('office-hours')], async (_, box) => {
    await box.exec('clock set 2026-01-10 12:00');
    assert.equal(filtersInForce(box), []);
    await box.exec('clock set machine');
    assert.equal(filtersInForce(box), ['timed']);
    await box.configure('timezone Asia/Tokyo');
    assert.equal(filtersInForce(box), []);
    box.clock.set(box.clock.now() - 2 * HOUR);
    await box.advance(5 * SECOND);
    assert.equal(filtersInForce(box), ['timed']);
  }));

test('with the clock unset, timed profiles keep the state they last had, across a restart too', () =>
  withOffice(['profile late; hours mon 10-11', during('late'), during('sunday-2am', 'other')], async (_, box) => {
    await passTime(box, 1);
    box.clock.set(0);
    await passTime(box, 3);
    assert.equal(filtersInForce(box), ['timed']);
    await box.restart();
    assert.equal(box.forwarding.applied[0].filters.length, 1);
    assert.match(await box.exec('show profiles'), 'The clock is not set');
    assert.equal(JSON.parse(readFileSync(`${box.stateFolder}/data/profiles.json`, 'utf8')), {
      version: 1,
      data: { lastKnownTime: Date.UTC(2026, 0, 5, 10) },
    });
    await box.exec('clock set 2026-01-11 2:30');
    assert.equal(filtersInForce(box), ['other']);
  }));

test('a box that has never known the time keeps timed profiles inactive', () =>
  withOffice([], async (_, box) => {
    box.clock.set(4 * 24 * HOUR + 10 * HOUR);
    await box.configure('filter timed', 'action allow', 'profile office-hours');
    assert.not(await isActive(box, 'office-hours'));
    assert.equal(filtersInForce(box), []);
  }));

test('a user out of profile is logged out and kept out, and a commit that would do so is refused', () =>
  withOffice(['user ann; password a long secret; view 1; edit 1; profile office-hours'], async (_, box) => {
    const ann = await box.login(TELNET, 'ann', 'a long secret');
    assert.match(
      await ann.refused('configure terminal', 'user ann', 'profile not office-hours', 'end'),
      'This would lock you out: user ann is out of profile',
    );
    await passTime(box, 8.5);
    assert.match(ann.hungUp, 'out of profile');
    assert.not(await box.login(TELNET, 'ann', 'a long secret'));
  }));

test.run();
