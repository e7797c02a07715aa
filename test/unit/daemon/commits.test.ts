import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY, SERIAL, SSH, TELNET, TestBox } from '../../support/daemon.ts';
import { account, connectAs, KEY, loginAs, OFFICE } from './fixtures.ts';

const MINUTE = 60_000;
const nameOf = async (box) => (await box.show('status')).hostname;
const filtersInForce = (box) => box.forwarding.applied.at(-1).filters.map(({ name }) => name);
const revisionFile = (box, number) => join(box.stateFolder, `revisions/0000000${number}.cfg`);
const tryOut = (login, how, ...lines) => login.exec('configure terminal', ...lines, `commit ${how}`, 'end');

test("a new folder starts with the factory's filters", async () => {
  assert.equal(filtersInForce(await TestBox.start()), ['manage-from-lan', 'block-file-sharing', 'outgoing']);
});

test('a commit reaches the engine and the services, and outlasts a restart', async () => {
  const box = await TestBox.start({ serial: '/dev/ttyS9' });
  await box.configure('no service telnet', 'service ssh port 2222', 'serial speed 9600', 'filter web-in', 'no suspend');
  const expected = { services: { ssh: { port: 2222 } }, serial: { device: '/dev/ttyS9', speed: 9600 } };
  for (const step of [() => {}, () => box.restart()]) {
    await step();
    assert.ok(filtersInForce(box).includes('web-in'));
    const { services, serial } = box.services.settings;
    assert.equal([services.telnet, services.ssh, serial], [undefined, expected.services.ssh, expected.serial]);
  }
});

test('commits that come together all take effect', async () => {
  const box = await TestBox.start();
  const logins = await Promise.all([1, 2, 3, 4].map(() => box.connect({ way: 'local' })));
  await Promise.all(logins.map((login, i) => login.configure(`filter f${i}`, 'action drop')));
  await box.restart();
  assert.equal(filtersInForce(box).slice(3).sort(), ['f0', 'f1', 'f2', 'f3']);
});

test('a commit that the engine refuses is not stored', async () => {
  const box = await TestBox.start();
  const { dataplane } = box.forwarding;
  const { apply } = dataplane;
  dataplane.apply = () => {
    dataplane.apply = apply;
    return Promise.reject(new Error('out of memory.'));
  };
  assert.match(await box.refused('configure terminal', 'hostname new', 'end'), 'Nothing was changed: out of memory.');
  assert.equal([await nameOf(box), readdirSync(join(box.stateFolder, 'revisions'))], ['ashlar', ['00000001.cfg']]);
});

test('commit confirmed is undone after five minutes, in the engine and on the disk', async () => {
  const box = await TestBox.start();
  await tryOut(box, 'confirmed', 'no filter outgoing');
  await box.advance(5 * MINUTE - 1);
  assert.not(filtersInForce(box).includes('outgoing'));
  assert.match(await box.exec('show startup-config'), 'filter outgoing');
  await box.advance(1);
  assert.ok(filtersInForce(box).includes('outgoing'));
  assert.match(await box.refused('confirm'), 'No commit is waiting');
  assert.equal(
    (await box.show('revisions')).map(({ cause }) => cause),
    ['undo', 'commit', 'start'],
  );
});

test('commit confirmed is undone by a restart, unless another login has confirmed it', async () => {
  const box = await TestBox.start();
  await tryOut(box, 'confirmed', 'hostname lost');
  await box.restart();
  assert.is(await nameOf(box), 'ashlar');
  await tryOut(box, 'confirmed 1m', 'hostname kept');
  await (await box.connect(SERIAL)).exec('confirm');
  await box.advance(2 * MINUTE);
  await box.restart();
  assert.is(await nameOf(box), 'kept');
});

test('a trial is undone on time even when the disk refuses the note of it', async () => {
  const box = await TestBox.start();
  await tryOut(box, 'confirmed 1m', 'no filter outgoing');
  const folder = join(box.stateFolder, 'revisions');
  renameSync(folder, `${folder}.away`);
  writeFileSync(folder, '');
  await box.advance(MINUTE);
  assert.ok(filtersInForce(box).includes('outgoing'));
  rmSync(folder);
  renameSync(`${folder}.away`, folder);
  await box.restart();
  assert.ok(filtersInForce(box).includes('outgoing'));
});

test('a plain commit during a trial is warned, and undone with it', async () => {
  const box = await TestBox.start();
  await tryOut(box, 'confirmed 1m', 'hostname first');
  assert.match(await box.configure('hostname second'), 'this one too is undone in 1 minute');
  await box.advance(MINUTE);
  assert.is(await nameOf(box), 'ashlar');
});

test("one user's trial cannot take another's commit with it", async () => {
  const box = await TestBox.start({ config: OFFICE });
  const [ann, admin] = [await loginAs(box, SSH, 'ann'), await loginAs(box, SSH, 'admin')];
  await tryOut(ann, 'confirmed 1m', 'hostname bait');
  for (const ending of ['commit', 'commit force', 'commit confirmed 1s']) {
    assert.match(await admin.refused('configure terminal', 'no user ann', ending), /Another user's .* "confirm"/);
  }
  await admin.exec('configure terminal', 'no user ann', 'confirm', 'end');
  await box.advance(MINUTE);
  assert.not.match(await box.exec('show running-config'), 'user ann');
});

test('configure revert now undoes a trial, for a user who may make that change', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await tryOut(box, 'confirmed', 'filter classified', 'level 5', 'action drop');
  assert.match(await (await loginAs(box, SSH, 'ann')).refused('configure revert now'), 'may not view');
  await box.exec('configure revert now');
  assert.not(filtersInForce(box).includes('classified'));
  assert.match(await box.refused('configure revert now'), 'No commit is waiting');
});

test("Ansible's confirmed commit works even when its lines change nothing", async () => {
  const box = await TestBox.start();
  assert.match(await box.exec('show archive config rollback timer'), '%No Rollback Confirmed Change pending');
  await box.exec('configure terminal revert timer 1', 'hostname ashlar', 'end', 'configure confirm');
  await box.exec('configure terminal revert timer 1', 'hostname new', 'commit', 'confirm', 'end');
  assert.is((await box.show('status')).undoInMs, null);
});

test('a second commit confirmed sets a new time, with or without a change', async () => {
  const box = await TestBox.start();
  await tryOut(box, 'confirmed 1m', 'hostname new');
  await tryOut(box, 'confirmed 10m');
  assert.is((await box.show('status')).undoInMs, 10 * MINUTE);
});

test('a commit that is stored is never reported as refused', async () => {
  const box = await TestBox.start();
  box.daemon.gate.follow = () => assert.unreachable('a bug');
  await box.configure('hostname stored');
  assert.match(box.told.join(), 'internal fault');
  assert.is(await nameOf(box), 'stored');
});

test('a login follows its user through renames and their undoing', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const ann = await loginAs(box, SSH, 'ann');
  await tryOut(box, 'confirmed 1m', 'rename user ann anna');
  await box.configure('rename user anna anne');
  assert.is((await ann.show('privilege')).user, 'anne');
  await box.advance(MINUTE);
  assert.equal([(await ann.show('privilege')).user, ann.hungUp], ['ann', undefined]);
});

const LOCK_OUTS = [
  [SSH, ['no user admin'], 'your user would be deleted'],
  [SSH, ['user admin', 'no password'], 'would have no password or key'],
  [TELNET, ['user admin', 'no password', `ssh-key ssh-ed25519 ${KEY}`], 'would have no password.'],
  [SSH, ['user admin', 'login-from serial'], 'may not log in from lan'],
  [SERIAL, ['user admin', 'login-from lan'], 'may not log in from serial'],
  [SSH, ['user admin', 'no edit'], 'could edit nothing'],
  [TELNET, ['no service telnet'], 'the telnet service would be off'],
  [SSH, ['filter manage-from-lan', 'action drop'], '192.0.2.2 could no longer reach ssh on port 22'],
];

for (const [origin, lines, cause] of LOCK_OUTS) {
  test(`"${lines.join('; ').slice(0, 40)}" over ${origin.way} is refused as a lock-out, unless forced`, async () => {
    const box = await TestBox.start({ config: OFFICE });
    const admin = await connectAs(box, origin, 'admin');
    assert.match(await admin.refused('configure terminal', ...lines, 'end'), cause);
    assert.is((await box.show('status')).revision, 1);
    await admin.exec('configure terminal', ...lines, 'commit force');
    assert.is((await box.show('status')).revision, 2);
  });
}

test('what leaves the author a way back in is no lock-out', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const admin = await connectAs(box, SSH, 'admin');
  await admin.configure('no service telnet', 'service ssh port 2222', 'rename user admin root', 'no user ann');
  assert.is((await admin.show('privilege')).user, 'root');
});

test('nobody may give up its rights only together with setting a password', async () => {
  const box = await TestBox.start();
  const nobody = await box.connect(TELNET);
  const giveUp = ['user nobody', 'no view', 'no edit'];
  assert.match(await nobody.refused('configure terminal', ...giveUp, 'end'), 'lock you out');
  await nobody.configure('user admin', 'password a long secret', ...giveUp);
  assert.is((await nobody.show('privilege')).privilege, 1);
});

test('revisions say who and when, and rollback counts back from the one that runs', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await box.advance(MINUTE);
  await (await loginAs(box, SSH, 'ann')).configure('hostname second');
  await box.configure('hostname third');
  assert.match(await box.exec('show revisions'), /\n +1 +2 +2026-01-05 09:01:\d\d +ann +ssh 192\.0\.2\.2 +commit\n/);
  assert.is(await box.exec('show rollback 2'), '-hostname third\n+hostname ashlar\n');
  await box.exec('rollback');
  assert.is(await nameOf(box), 'second');
  await box.exec('rollback 3');
  assert.is(await nameOf(box), 'ashlar');
  assert.match(await box.refused('rollback 9'), 'The oldest is 4 back');
});

test('a rollback cannot undo what its user may not edit, nor name it', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await box.configure('filter classified', 'level 5', 'action drop');
  const ann = await loginAs(box, SSH, 'ann');
  assert.not.match(await ann.refused('show rollback', 'rollback force'), 'classified');
  assert.ok(filtersInForce(box).includes('classified'));
});

test('an old revision does not show an entry that has since been hidden', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await box.configure('filter outgoing', 'level 5', 'filter smtp-in after web-in');
  assert.not.match(await (await loginAs(box, SSH, 'ann')).exec('show rollback'), 'outgoing');
});

test('a damaged revision gives way to the last good one, with the alert', async () => {
  const box = await TestBox.start();
  await box.configure('hostname good');
  await box.configure('hostname spoilt');
  writeFileSync(revisionFile(box, 3), readFileSync(revisionFile(box, 3), 'utf8').replace('drop', 'drip'));
  await box.restart();
  const { hostname, alert } = await box.show('status');
  assert.is(hostname, 'good');
  assert.match(alert.cause, /revision 3 is damaged.* Revision 2, the last good one, is running/);
  await box.configure('hostname mended');
  await box.restart();
  assert.is(await nameOf(box), 'mended');
});

for (const [fault, spoil] of Object.entries({ damaged: (path) => writeFileSync(path, ''), missing: rmSync })) {
  test(`with every revision ${fault}, nothing crosses and only the owner gets in, until a restore`, async () => {
    const box = await TestBox.start({ config: OFFICE });
    spoil(revisionFile(box, 1));
    await box.restart();
    const { stealth, revision, alert } = await box.show('status');
    assert.equal([stealth, revision, filtersInForce(box)], [false, null, []]);
    assert.match(alert.cause, 'Nothing crosses');
    assert.equal([await box.connect(TELNET), await box.login(SERIAL, 'nobody', '')], [undefined, undefined]);
    await box.exec('restore', ...FACTORY.trim().split('\n'));
    assert.is((await box.show('status')).stealth, true);
  });
}

test('--config adds a revision only when it differs, and not when the start fails', async () => {
  const box = await TestBox.start({ config: OFFICE });
  await box.daemon.stop();
  const failure = await box.startAgain({ config: FACTORY + account('eve'), wan: undefined }).catch((error) => error);
  assert.match(failure.message, 'no WAN port is named. Give --wan NIC');
  await box.startAgain({ config: OFFICE });
  assert.is((await box.show('revisions')).length, 1);
});

test('each flag wins over its port line, and a changed line says what it will do', async () => {
  const box = await TestBox.start({ config: 'port wan eth7\nport lan lan0,lan1', lan: undefined });
  assert.equal([box.forwarding.options.wan, box.forwarding.options.lan], ['wan0', ['lan0', 'lan1']]);
  assert.match(await box.configure('port wan eth8'), 'no effect while Ashlar is started with --wan');
  assert.match(await box.configure('port lan eth9'), /at the next start.*no eth9/);
  assert.match(await box.refused('reload'), 'would not start again');
});

test('the advice on setting the first password can be followed without a lock-out', async () => {
  const box = await TestBox.start();
  const login = await box.connect(TELNET);
  assert.match(await login.configure('user admin', 'password a long secret'), '"login"');
  await box.waitOut(login.exec('login admin', 'a long secret'));
  await login.configure('user nobody', 'no view', 'no edit');
});

test('a login does not inherit the rights of another person who gets its name', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const ann = await loginAs(box, SSH, 'ann');
  await box.configure('user ann', 'edit 1-2');
  await box.configure('rename user admin root');
  await ann.configure('rename user ann admin');
  assert.is(ann.hungUp, undefined);
  await box.exec('rollback 2');
  assert.match(ann.hungUp ?? '', 'your user has been replaced');
});

test('what the kernel refuses of a commit is told to its author, and raises the alert', async () => {
  const box = await TestBox.start();
  const { dataplane } = box.forwarding;
  const { apply } = dataplane;
  dataplane.apply = (rules) => {
    box.forwarding.announce({ kind: 'warning', text: 'The lanes could not be set up' });
    return apply(rules);
  };
  assert.match(await box.configure('lane master', 'to-wan 1mbit'), '% Warning: The lanes could not be set up');
  assert.is((await box.show('status')).alert.cause, 'The lanes could not be set up');
  dataplane.apply = apply;
  assert.not.match(await box.configure('hostname calm'), 'Warning');
});

test('a filter that has not changed still follows its group and the tunnels', async () => {
  const filters = 'filter named\n source @few\n action allow\nfilter any-tunnel\n from tunnel\n action allow';
  const box = await TestBox.start({ config: `group few\n address 0.0.0.1\n${filters}` });
  await box.configure(
    'group few',
    'address 0.0.0.2',
    '!',
    'tunnel far',
    'number 1',
    'reference 2',
    'peer 198.51.100.7',
  );
  const [named, anyTunnel] = box.forwarding.applied.at(-1).filters;
  assert.equal([named.match.source.v4, anyTunnel.match.from.length], [[[2, 2]], 1]);
});

test('the configuration before a commit is at hand for a while, and is then read from the disk', async () => {
  const box = await TestBox.start();
  const first = box.appliance.configuration();
  await box.configure('hostname second');
  assert.is(await box.appliance.history.configurationOf(1), first);
  await box.advance(60_000);
  assert.is.not(await box.appliance.history.configurationOf(1), first);
  assert.match(await box.exec('show revisions changes'), '+hostname second');
});

test.run();
