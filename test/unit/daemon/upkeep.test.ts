import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FACTORY, SSH, TELNET, TestBox } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { cheapHash, loginAs, OFFICE } from './fixtures.ts';

const running = (login) => login.exec('show running-config');
const pasted = (text) => text.trim().split('\n');

function savedFile(content, name = 'saved.cfg') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

test('what one box shows, another restores: pasted, or from a file as Windows saves it', async () => {
  const saved = await running(await TestBox.start({ config: `${OFFICE}hostname office` }));
  const file = savedFile(Buffer.from(`\ufeff${saved.replaceAll('\n', '\r\n')}`, 'utf16le'), 'my backup.cfg');
  for (const lines of [['restore', ...pasted(saved)], [`restore "${file}"`]]) {
    const box = await TestBox.start();
    assert.is(await box.exec(...lines), 'Restored as revision 2.\n');
    assert.is(await running(box), saved);
  }
});

test("a restore on a box whose NICs have other names keeps that box's ports", async () => {
  const box = await TestBox.start({ config: 'port wan wan0\nport lan lan0', wan: undefined, lan: undefined });
  const output = await box.exec(`restore ${savedFile('hostname moved\nport wan eth0\nport lan eth1')}`);
  assert.match(output, 'This box has no eth0 or eth1, so it keeps its own ports');
  await box.restart();
  assert.match(await running(box), 'hostname moved\nport wan wan0\nport lan lan0\n');
});

test('a restore that is faulty, partial, empty, cut short or unreadable changes nothing, and says why', async () => {
  const box = await TestBox.start();
  const refusals = [
    [['restore', 'filter a', ' target-port smpt', 'end'], /line 2: "smpt" is not a port/],
    [['restore', 'version 1', 'partial', 'end'], /is partial/],
    [['restore', 'hostname cut'], /stopped before its "end"/],
    [[`restore ${savedFile('')}`], /is empty/],
    [[`restore ${scratchFolder()}/missing`], /there is no such file/],
    [[`restore ${scratchFolder()}`], /is not a file/],
    [['restore saved.cfg'], /Give the whole path/],
  ];
  for (const [lines, cause] of refusals) assert.match(await box.refused(...lines), cause);
  assert.is((await box.show('status')).revision, 1);
});

test("only the owner can restore from the host's files", async () => {
  const box = await TestBox.start({ config: OFFICE });
  const admin = await loginAs(box, SSH, 'admin');
  assert.match(await admin.refused(`restore ${savedFile(OFFICE)}`), 'Only "ashlar shell" and "ashlar exec" can read');
});

test('a restore that removes every password needs a yes', async () => {
  const box = await TestBox.start({ config: OFFICE });
  assert.match(await box.refused('restore', ...pasted(FACTORY), 'no'), 'removes every password');
  assert.is(await box.connect(TELNET), undefined);
  await box.exec('restore', ...pasted(FACTORY), 'yes');
  assert.ok(await box.connect(TELNET));
});

test('a restore passes on the warnings about its file, and does not lock its author out', async () => {
  const box = await TestBox.start({ config: OFFICE });
  const admin = await loginAs(box, SSH, 'admin');
  const output = await admin.refused('restore', 'hostname a', 'hostname b', 'end', 'yes');
  assert.match(output, /Warning: line 2: This replaces.*lock you out.*"restore confirmed"/s);
});

test('restore confirmed is undone like a commit', async () => {
  const box = await TestBox.start();
  await box.exec('restore confirmed 30s', 'hostname trial', 'end');
  assert.is((await box.show('status')).hostname, 'trial');
  await box.advance(30_000);
  assert.is((await box.show('status')).hostname, 'ashlar');
});

test('factory-reset asks, and then leaves no secret in the state folder or the daemon', async () => {
  const box = await TestBox.start({ config: `${OFFICE}hostname classified` });
  const [admin, ann] = [await loginAs(box, SSH, 'admin'), await loginAs(box, SSH, 'ann')];
  writeFileSync(join(box.stateFolder, 'ssh-host-key'), 'classified');
  box.appliance.log.alert('classified');
  await box.advance(60_000);
  await admin.refused('factory-reset', 'no');
  assert.match(await running(box), 'classified');

  assert.equal((({ failed, ended }) => [failed, ended])(await admin.type('factory-reset', 'yes')), [false, true]);
  assert.match(ann.hungUp, 'Logged out');
  assert.is(await running(box), await running(await TestBox.start()));
  assert.equal([(await box.show('revisions')).length, (await box.show('status')).alert], [1, null]);
  assert.is(box.services.hostKeys, 2);
  await box.daemon.stop();
  for (const name of readdirSync(box.stateFolder, { recursive: true })) {
    const path = join(box.stateFolder, name);
    const content = statSync(path).isFile() ? readFileSync(path, 'utf8') : '';
    for (const secret of ['classified', cheapHash('ann-password'), 'by ann'])
      assert.not(content.includes(secret), name);
  }
});

test('a user cannot gain rights by a factory reset', async () => {
  const box = await TestBox.start({ config: OFFICE });
  assert.match(await (await loginAs(box, SSH, 'ann')).refused('factory-reset', 'yes'), 'a right that you lack');
  assert.is((await box.show('status')).revision, 1);
});

test('setup takes a newcomer to a named box that needs a password', async () => {
  const box = await TestBox.start();
  const newcomer = await box.connect(SSH);
  newcomer.interactive = true;
  const answers = ['my box', 'office', 'short', 'long enough', 'mistyped', 'long enough', 'long enough', '', '', ''];
  const output = await newcomer.exec('setup', ...answers);
  assert.match(output, /one word.*at least 8.*not the same.*now logged in as admin/s);
  assert.is((await newcomer.show('status')).hostname, 'office');
  assert.is(box.services.settings.services.telnet, undefined);
  assert.not(await box.login(SSH, 'nobody', ''));
  assert.ok(await box.login(SSH, 'admin', 'long enough'));
});

test('a setup that is given up changes nothing', async () => {
  const box = await TestBox.start();
  await box.refused('setup', 'office');
  assert.is((await box.show('status')).revision, 1);
});

test('reload asks the daemon to end, and reload in points to commit confirmed', async () => {
  const box = await TestBox.start();
  assert.match(await box.refused('reload in 5'), 'commit confirmed');
  await box.exec('reload');
  assert.equal(await box.waitOut(box.daemon.ending), { kind: 'reload' });
});

test('"conf t" configures, though "confirm" begins alike', async () => {
  const box = await TestBox.start();
  await box.exec('conf t', 'hostname short', 'commit confirmed', 'end', 'confir');
  assert.is((await box.show('status')).undoInMs, null);
});

test.run();
