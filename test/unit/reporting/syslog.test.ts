import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { syslogMessage } from '../../../os/features/syslog/message.ts';
import { boxWithServices, MINUTE } from './rig.ts';

const TIME = Date.UTC(2026, 9, 11, 22, 14, 15, 3);

test('a message has the fields of RFC 5424, and no time while the clock is unset', () => {
  const line = { kind: 'login-bad', time: TIME, text: 'Failed' };
  assert.is(syslogMessage(line, 'fw'), '<132>1 2026-10-11T22:14:15.003Z fw ashlar - login-bad - Failed');
  assert.match(syslogMessage({ ...line, time: 5000 }, 'fw'), '<132>1 - fw ');
});

test('UTF-8 is marked, and a long message is cut between characters', () => {
  const message = syslogMessage({ kind: 'event', time: TIME, text: '😀'.repeat(500) }, 'fw');
  assert.match(message, / - \ufeff(😀)+$/u);
  assert.ok(Buffer.byteLength(message) <= 1180);
});

test('lines wait while the services are down, and then go once and in order', async () => {
  const { box, calls } = await boxWithServices('syslog server 10.0.0.2 port 5514', (_name, _batch, { clock }) => {
    if (clock.uptime() < 5000) throw new Error('the services are restarting.');
  });
  box.appliance.log.write('event', 'second');
  await box.advance(MINUTE);
  const [batch, ...others] = calls.filter(({ at }) => at >= 5000);
  assert.equal([batch.address, batch.port, others], ['10.0.0.2', 5514, []]);
  assert.match(batch.messages.join('\n'), /started.*\n.* second$/);
});

test('a box with no server asks nothing of the services', async () => {
  const { box, calls } = await boxWithServices('');
  await box.advance(120 * MINUTE);
  assert.equal(calls, []);
});

test.run();
