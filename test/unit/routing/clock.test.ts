import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { HOUR, MINUTE, withOffice } from './office.ts';

const timeOn = async (box) => (await box.show('clock')).time;

test('"clock set" reads ISO\'s order and Cisco\'s, in the configured zone unless told UTC', () =>
  withOffice(['timezone europe/london'], async (_, box) => {
    for (const typed of [
      '2026-07-04 14:30',
      '14:30:00 4 July 2026',
      '14:30:00 Jul 4 2026',
      '2026-07-04T13:30:00Z',
      '2026-07-04 13:30 UTC',
      '14:30',
    ]) {
      assert.match(await box.exec(`clock set ${typed}`), 'Saturday 2026-07-04 14:30:00 Europe/London');
      assert.is(await timeOn(box), '2026-07-04T13:30:00.000Z', typed);
    }
  }));

test('a time that does not exist, or exists twice, is refused with the cause', () =>
  withOffice(['timezone Europe/London'], async (_, box) => {
    for (const [typed, cause] of Object.entries({
      '2026-02-30 12:00': 'The calendar has no "2026-02-30"',
      '2026-01-01 24:00': 'has no time of day',
      '04/07/2026 12:00': 'is not a date',
      '1999-01-01 12:00': 'The year must be from 2025',
      '2026-03-29 1:30': 'skip that time',
      '2026-10-25 1:30': 'Write "2026-10-25 00:30:00 UTC" or "2026-10-25 01:30:00 UTC"',
    })) {
      assert.match(await box.refused(`clock set ${typed}`), cause);
    }
    assert.is(await timeOn(box), '2026-01-05T09:00:00.000Z');
  }));

test("the offset outlasts a restart, dates the log, and leaves the machine's clock alone", () =>
  withOffice([], async (_, box) => {
    await box.exec('clock set 11:00');
    assert.is(box.clock.now(), Date.UTC(2026, 0, 5, 9));
    await box.restart();
    assert.is((await box.show('clock')).aheadOfMachineMs, 2 * HOUR);
    assert.is((await box.show('log')).at(-1).time, '2026-01-05T11:00:00.000Z');
  }));

test('on a machine with no battery the offset ends with the next boot, or once the machine learns the time', () =>
  withOffice([], async (_, box) => {
    box.clock.set(10 * MINUTE);
    assert.match(await box.refused('clock set 11:00'), 'The date is not known');
    await box.exec('clock set 2026-06-01 11:00');
    await box.restart();
    assert.is(await timeOn(box), '2026-06-01T11:00:00.000Z');
    box.clock.set(Date.UTC(2026, 5, 1, 11, 2));
    assert.is(await timeOn(box), '2026-06-01T11:02:00.000Z');
    box.clock.set(MINUTE);
    await box.restart();
    assert.not((await box.show('clock')).isSet);
  }));

test('a zone is a region and a city: abbreviations and offsets are refused, and a city is suggested', () =>
  withOffice([], async (_, box) => {
    const typed = (zone) => box.refused('configure terminal', `timezone ${zone}`);
    for (const zone of ['BST', 'EST', '+01:00']) assert.match(await typed(zone), 'is not a time zone');
    assert.match(await typed('london'), 'Did you mean "Europe/London"?');
    await box.configure('timezone Asia/Kolkata');
    assert.match(await box.exec('show clock'), '14:30:00 Asia/Kolkata');
  }));

test.run();
