import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TELNET } from '../../support/daemon.ts';
import { boxWithServices, HOUR, MINUTE, SECOND, textsOf } from './rig.ts';

const EMAIL = 'log dhcp-bad email\nemail\n server 10.0.0.2\n to admin@example.com\n hold-before 20s\n hold-after 10m\n';
const happen = (box, text) => box.appliance.log.write('dhcp-bad', text);
const linesOf = ({ text }) => [...text.matchAll(/dhcp-bad: (.*)/g)].map(([, line]) => line);
const summary = (calls) => calls.map((mail) => [mail.at, ...linesOf(mail)]);

test('the first hold-off gathers lines into one mail, and the second spaces the mails', async () => {
  const { box, calls } = await boxWithServices(EMAIL);
  for (const text of ['a', 'b', 'c', 'd']) {
    happen(box, text);
    await box.advance(15 * SECOND);
  }
  await box.advance(HOUR);
  assert.equal(summary(calls), [
    [20 * SECOND, 'a', 'b'],
    [20 * SECOND + 10 * MINUTE, 'c', 'd'],
  ]);
  assert.is(calls[0].subject, '[ashlar] a (and 1 more)');
});

test('lines from outside the profile go in one mail when it begins, even after a restart', async () => {
  const { box, calls } = await boxWithServices(`${EMAIL} profile later\n!\nprofile later\n hours mon 10-11`);
  happen(box, 'a');
  await box.advance(10 * MINUTE);
  await box.restart();
  happen(box, 'b');
  await box.advance(51 * MINUTE);
  assert.equal(summary(calls), [[HOUR, 'a', 'b']]);
  await box.restart();
  await box.advance(MINUTE);
  assert.is(calls.length, 1);
});

test("a refusal is logged once in the server's words, and the lines wait for a later try", async () => {
  const { box, calls } = await boxWithServices(EMAIL, (_name, _mail, { clock }) => {
    if (clock.uptime() < HOUR) throw new Error('451 4.3.0 Try\r\nlater');
    return {};
  });
  happen(box, 'a');
  await box.advance(3 * HOUR);
  assert.equal(
    summary(calls.filter(({ at }) => at >= HOUR)).map(([, ...lines]) => lines),
    [['a']],
  );
  assert.is((await textsOf(box)).filter((text) => text.endsWith('451 4.3.0 Try later')).length, 1);
});

test('a backlog is bounded for each kind, and the mail says how many lines it lacks', async () => {
  const { box, calls } = await boxWithServices(`${EMAIL} hold-before 1h`);
  box.appliance.log.write('login-ok', 'a login', { targets: ['email'] });
  for (let i = 0; i < 600; i++) {
    happen(box, `line ${i}`);
    if (i % 50 === 0) await box.advance(10 * SECOND);
  }
  await box.advance(HOUR);
  assert.match(calls[0].text, /no room for 100 older lines.*a login\n.* line 100\n/s);
});

test('an address that could add a header or a command is refused', async () => {
  const { box } = await boxWithServices('');
  for (const address of ['admin', 'a@b>', '<a@example.com>', 'a@example.com\\r\\nBcc:b@example.com']) {
    assert.match(await box.refused('configure', 'email', `to ${address}`), 'is not an email address');
  }
});

test('asking for email without a server is warned of, and "test email" says what is missing', async () => {
  const { box } = await boxWithServices('');
  assert.match(await box.configure('log alert log,email'), /Warning: log alert.*No mail is sent until/);
  assert.match(await box.refused('test email'), 'a "server" and a "to"');
  assert.is(await box.configure('email', 'server 10.0.0.2', 'to admin@example.com'), '');
});

test('a user who may not see the password cannot have it sent to another server, or without TLS', async () => {
  const login = ' tls\n smtp-user box\n smtp-password hunter2\n';
  const users = 'access backup level 8\nuser ann\n password correct horse battery\n view 1-8\n edit 1\n';
  const { box } = await boxWithServices(EMAIL + login + users);
  const ann = await box.login(TELNET, 'ann', 'correct horse battery');
  for (const line of ['server 10.0.0.66', 'server 10.0.0.2 port 2525', 'no tls']) {
    assert.match(await ann.refused('configure terminal', 'email', line, 'end'), 'stored password');
  }
  await ann.configure('email', 'hold-before 1m');
  await box.configure('email', 'server 10.0.0.3');
  await ann.configure('email', 'smtp-password her own', 'server 10.0.0.66');
});

test('a user who may not view every level cannot have the log sent to them', async () => {
  const { box } = await boxWithServices(`${EMAIL}user ann\n password correct horse battery\n edit 1\n`);
  const ann = await box.login(TELNET, 'ann', 'correct horse battery');
  for (const lines of [['syslog server 10.0.0.66'], ['email', 'to ann@example.com']]) {
    assert.match(await ann.refused('configure terminal', ...lines, 'end'), 'every level');
  }
  await ann.configure('hostname hers');
});

test.run();
