import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GuessingBrake } from '../../../os/runtime/logins/guessing.ts';
import { FACTORY, SERIAL, SSH, TELNET, TestBox } from '../../support/daemon.ts';
import { ManualClock } from '../../support/manual-clock.ts';
import { account, KEY, loginAs, OFFICE } from './fixtures.ts';

const FROM_WAN = { ...SSH, side: 'wan', address: '198.51.100.7' };
const whoIs = async (login) => login && (await login.show('privilege')).user;
const linesOf = async (login, kind) => (await login.show('log')).filter((l) => l.kind === kind).map((l) => l.text);

test('while no user has a password, the LAN and the serial port start as nobody, and the WAN not at all', async () => {
  const box = await TestBox.start();
  const logins = [box.connect(TELNET), box.connect(SSH), box.connect(SERIAL), box.login(SSH, 'admin', 'anything')];
  for (const login of await Promise.all(logins)) assert.is(await whoIs(login), 'nobody');
  assert.equal([await box.connect(FROM_WAN), await box.login(FROM_WAN, 'nobody', '')], [undefined, undefined]);
});

test('once there is a password, a login needs a name, and that user needs a password', async () => {
  const box = await TestBox.start({ config: `${OFFICE}user bob\nedit 1` });
  assert.is(await box.connect(TELNET), undefined);
  assert.is(await whoIs(await box.login(TELNET, 'ANN', 'ann-password')), 'ann');
  assert.is(await whoIs(await box.login(TELNET, 'nobody', '')), 'nobody');
  for (const [name, password] of [
    ['ann', 'admin-password'],
    ['ann', ''],
    ['bob', ''],
  ]) {
    assert.is(await box.login(TELNET, name, password), undefined);
  }
});

test("only a user's own login-from decides where they may log in", async () => {
  const box = await TestBox.start({ config: OFFICE + account('remote', 'login-from wan') });
  assert.is(await whoIs(await loginAs(box, FROM_WAN, 'remote')), 'remote');
  assert.equal([await loginAs(box, SSH, 'remote'), await loginAs(box, FROM_WAN, 'admin')], [undefined, undefined]);
});

test('a key logs in its own user, even on a box without passwords', async () => {
  const box = await TestBox.start({ config: `${FACTORY}user admin\nssh-key ssh-ed25519 ${KEY}` });
  const { gate } = box.daemon;
  assert.is(await box.connect(SSH), undefined);
  assert.equal([gate.knowsKey(SSH, 'admin', KEY), gate.knowsKey(FROM_WAN, 'admin', KEY)], [true, false]);
  assert.is(await whoIs(await box.connect(SSH, { kind: 'key', user: 'admin', key: KEY })), 'admin');
  assert.is(await box.connect(SSH, { kind: 'key', user: 'nobody', key: KEY }), undefined);
});

test("a login takes its user's idle timeout and page length", async () => {
  const box = await TestBox.start({ config: account('ann', 'timeout 3m', 'page-lines 12') });
  const { idleTimeoutMs, pageLines } = (await loginAs(box, TELNET, 'ann')).conversation.standing;
  assert.equal([idleTimeoutMs, pageLines, box.conversation.standing.idleTimeoutMs], [180_000, 12, 0]);
});

test("one source's parallel guesses are judged one by one, ever more slowly, and hold up no other source", async () => {
  const clock = new ManualClock();
  const brake = new GuessingBrake(clock);
  const judged = [];
  const guess = (source) => brake.attempt(source, async () => void judged.push(`${source} ${clock.uptime() / 1000}`));
  for (let i = 0; i < 7; i++) guess('a');
  await clock.advance(2000);
  guess('b');
  await clock.advance(20 * 60_000);
  assert.equal(judged.splice(0), ['a 0', 'a 1', 'b 2', 'a 3', 'a 7', 'a 15', 'a 31', 'a 47']);
  for (let i = 0; i < 100; i++) guess('a');
  await clock.advance(20 * 60_000);
  assert.equal([judged[1], judged.length], ['a 1203', 32]);
});

test('failures are logged, and a hidden name cannot be told from an unknown one', async () => {
  const box = await TestBox.start({ config: OFFICE + account('ghost', 'level 7') });
  const ann = await loginAs(box, SERIAL, 'ann');
  await box.login(SSH, 'ghost', 'wrong');
  await box.login(SSH, 'my-password-typed-early', 'wrong');
  await loginAs(box, SSH, 'ghost');
  const failure = 'Failed login (ssh 192.0.2.2)';
  assert.equal(await linesOf(box, 'login-bad'), [`${failure} as ghost: wrong password`, failure]);
  assert.equal(await linesOf(ann, 'login-bad'), [failure, failure]);
  assert.equal(await linesOf(ann, 'login-ok'), ['Login by ann (serial)']);
  assert.not.match(await ann.exec('show log', 'show users'), 'ghost');
  assert.match(await box.exec('show users'), /ghost +ssh +lan 192\.0\.2\.2/);
});

test('logins and logouts are logged, and show users lists only those still there', async () => {
  const box = await TestBox.start({ config: OFFICE });
  (await loginAs(box, TELNET, 'ann')).conversation.close();
  assert.equal(await linesOf(box, 'login-ok'), ['Login by ann (telnet 192.0.2.2)', 'Logout by ann (telnet 192.0.2.2)']);
  assert.equal(
    (await box.show('users')).map(({ user, you }) => [user, you]),
    [['(owner)', true]],
  );
});

test('a demoted user loses the right at once, even for a draft that is open', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const ann = await loginAs(box, SSH, 'ann');
  await ann.exec('configure terminal', 'hostname hers');
  await box.configure('user ann', 'no edit');
  await ann.refused('end');
  assert.is((await box.show('status')).hostname, 'ashlar');
});

for (const [lines, reason] of [
  [['no user ann'], 'deleted'],
  [['no user ann', 'rename user admin ann'], 'deleted'],
  [['user ann', 'login-from serial'], 'may not log in from lan'],
]) {
  test(`"${lines.join('; ')}" ends ann's open login`, async () => {
    const box = await TestBox.start({ config: OFFICE });
    const ann = await loginAs(box, SSH, 'ann');
    await box.configure(...lines);
    assert.match(ann.hungUp, reason);
    assert.equal((await ann.show('privilege')).view, []);
  });
}

test('login changes the user only with the right password', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const login = await box.login(TELNET, 'nobody', '');
  assert.match(await box.waitOut(login.refused('login', 'admin', 'wrong')), 'Login invalid');
  assert.is(await whoIs(login), 'nobody');
  await login.exec('login admin', 'admin-password');
  assert.is(await whoIs(login), 'admin');
});

test.run();
