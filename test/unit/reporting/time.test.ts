import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { timeIn } from '../../../os/services/time/messages.ts';
import { SERIAL, TestBox } from '../../support/daemon.ts';
import { boxWithServices, HOUR, MINUTE, textsOf } from './rig.ts';

const NONCE = Buffer.from('0123456789abcdef', 'hex');
const aheadBy =
  (ms) =>
  (_name, _question, { clock }) => ({ time: clock.now() + ms, roundTripMs: 1 });
const silent = () => Promise.reject(new Error('it does not answer'));

/** Received at 2026-01-01 00:00:00 UTC, and sent a quarter of a second later. */
function ntpAnswer({ first = '24', stratum = '02', reference = '7f000001', origin = NONCE.toString('hex') } = {}) {
  const times = ['0'.repeat(16), origin, 'ed00378000000000', 'ed00378040000000'];
  return Buffer.from([first, stratum, '0'.repeat(20), reference, ...times].join(''), 'hex');
}

test("NTP's time is the server's, plus half of the time on the way", () => {
  assert.is(timeIn('ntp', ntpAnswer(), NONCE, 350), Date.UTC(2026, 0, 1) + 250 + 50);
});

test('an answer to another question is ignored, and an unset or refusing server is not believed', () => {
  for (const answer of [ntpAnswer({ origin: '0'.repeat(16) }), ntpAnswer({ first: '23' }), Buffer.alloc(4)]) {
    assert.is(timeIn('ntp', answer, NONCE, 1), undefined);
  }
  assert.throws(() => timeIn('ntp', ntpAnswer({ first: 'e4' }), NONCE, 1), /not set/);
  assert.throws(() => timeIn('ntp', ntpAnswer({ stratum: '00', reference: '52415445' }), NONCE, 1), /RATE/);
});

test("RFC 868's own example is read, and so is a time after 2036", () => {
  const read = (seconds) => timeIn('rfc868', Buffer.from(seconds.toString(16).padStart(8, '0'), 'hex'), NONCE, 0) - 500;
  assert.is(read(2_629_584_000), Date.UTC(1983, 4, 1));
  assert.is(read(0), Date.UTC(2036, 1, 7, 6, 28, 16));
});

test('the clock is set at the start and then about hourly, and a step of a year ends no login', async () => {
  let ahead = 0;
  const { box, calls } = await boxWithServices('time server 10.0.0.2', (...call) => aheadBy(ahead)(...call));
  await box.advance(200 * MINUTE);
  assert.is(calls.length, 4);
  const login = await box.connect(SERIAL);
  ahead = 365 * 24 * HOUR;
  await box.exec('clock sync');
  await box.advance(MINUTE);
  assert.match((await login.show('clock')).time, /^2027-01-05/);
  assert.is(login.hungUp, undefined);
});

test('a silent server is tried for two minutes, left for about an hour, and logged once', async () => {
  const { box, calls } = await boxWithServices('time server 10.0.0.2', silent);
  await box.advance(75 * MINUTE);
  const minutes = calls.map(({ at }) => at / MINUTE);
  assert.ok(minutes.some((minute) => minute > 1.5 && minute <= 2) && minutes.some((minute) => minute > 55));
  assert.not(minutes.some((minute) => minute > 2 && minute < 55));
  assert.is((await textsOf(box)).filter((text) => text.includes('10.0.0.2: it does not answer')).length, 1);
});

test('a commit makes it try a server that it had given up, and leaves one that answers alone', async () => {
  let answer = silent;
  const { box, calls } = await boxWithServices('time server 10.0.0.2', (...call) => answer(...call));
  await box.advance(5 * MINUTE);
  answer = aheadBy(HOUR);
  const asked = calls.length;
  for (const name of ['mended', 'renamed']) {
    await box.configure(`hostname ${name}`);
    await box.advance(1000);
  }
  assert.equal([(await box.show('clock')).aheadOfMachineMs, calls.length], [HOUR, asked + 1]);
});

test('after the start, a server is asked only within the profile, however short its hours', async () => {
  const config = 'time server 10.0.0.2\ntime profile brief\nprofile brief\n hours mon 11-11:10';
  const { box, calls } = await boxWithServices(config, aheadBy(0));
  await box.advance(4 * HOUR);
  assert.equal(
    calls.map(({ at }) => Math.floor(at / MINUTE)),
    [0, 120],
  );
});

test('a server with an impossible date is passed over for the next', async () => {
  const { box } = await boxWithServices('time server 10.0.0.2,10.0.0.3 rfc868', (name, question, self) =>
    question.address === '10.0.0.2' ? { time: 0 } : aheadBy(HOUR)(name, question, self),
  );
  await box.advance(1000);
  const { aheadOfMachineMs, lastSync } = await box.show('clock');
  assert.equal([aheadOfMachineMs, lastSync.server, lastSync.protocol], [HOUR, '10.0.0.3', 'rfc868']);
});

test("on the image the machine's clock is set, and no offset is kept", async () => {
  const box = new TestBox();
  const setClock = (time) => {
    box.clock.set(time);
    return 'both';
  };
  await box.startAgain({ image: { setClock } });
  await box.exec('clock set 2030-06-01 12:00:00');
  assert.equal([box.clock.now(), (await box.show('clock')).aheadOfMachineMs], [Date.UTC(2030, 5, 1, 12), 0]);
});

test.run();
