import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { attendToSlots } from '../../../os/features/upgrade/trial.ts';
import { FACTORY, TELNET, TestBox } from '../../support/daemon.ts';
import { until } from '../../support/namespaces.ts';
import { archiveOf, boxWithSlots, signed } from './slots.ts';

const ARCHIVE = archiveOf('2.0.0');
const GOOD = signed(ARCHIVE);
const states = async (box) => (await box.show('upgrade')).map(({ version, state }) => `${version} ${state}`);

function altered(from, to) {
  return Buffer.from(GOOD.toString('latin1').replace(from, to), 'latin1');
}

async function withServer(answer, use) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  await use(`127.0.0.1:${server.address().port}`).finally(() => server.close());
}

/** The trial reads and writes real files between its timers. */
function passTime(box, what, look) {
  return until(what, () => box.advance(5000).then(look));
}

test('a signed file is written to the idle slot, which is put on trial with no state of its own', async () => {
  const { box, b, told, drop } = await boxWithSlots();
  drop(GOOD);
  assert.match(await box.exec('upgrade'), 'Restarting into slot b');
  assert.equal(await states(box), ['1.1.0 good', '2.0.0 trial']);
  assert.is((await b.status()).rank, 3);
  assert.ok(readFileSync(b.device).subarray(1024).equals(ARCHIVE.subarray(1024)));
  assert.not.ok(existsSync(b.stateFolder));
  assert.match(await box.refused('upgrade'), 'Another upgrade is under way');
  await box.advance(1000);
  assert.equal(told, ['reboot']);
});

test('a bad file on the disk is refused with its fault, and costs nothing', async () => {
  const { box, b, told, drop } = await boxWithSlots();
  const before = readFileSync(b.device);
  const files = [
    [signed(ARCHIVE, generateKeyPairSync('ed25519').privateKey), 'not signed'],
    [altered('2.0.0', '3.0.0'), 'not signed'],
    [altered(/}\n.*\n/, '}\n'), 'not signed'],
    [altered('state=empty', 'state=trial'), 'checksum is wrong'],
    [altered('ashlar-upgrade 1', 'ashlar-upgrade 2'), 'has format 2'],
    [GOOD.subarray(0, -1), 'it ends after'],
    [Buffer.concat([GOOD, Buffer.of(0)]), 'too long'],
    [ARCHIVE, 'not an upgrade file'],
    [Buffer.alloc(0), 'not an upgrade file'],
  ];
  for (const [bytes, fault] of files) {
    drop(bytes);
    assert.match(await box.refused('upgrade'), fault);
  }
  assert.match(await box.refused('upgrade ../slot-a'), 'has no file');
  assert.match(await box.refused('upgrade ftp://example.com/x'), 'not an http or https URL');
  await box.advance(1000);
  assert.ok(readFileSync(b.device).equals(before) && existsSync(b.stateFolder));
  assert.equal(told, []);
});

test("a download follows a redirect, and the log has none of the URL's secrets", async () => {
  const { box } = await boxWithSlots();
  const answer = (request, response) =>
    request.url === '/file' ? response.end(GOOD) : response.writeHead(302, { location: '/file' }).end();
  await withServer(answer, (host) => box.exec(`upgrade http://ann:hunter2@${host}/latest?token=hunter3`));
  assert.equal(await states(box), ['1.1.0 good', '2.0.0 trial']);
  const log = await box.exec('show log');
  assert.match(log, /Upgrade to 2.0.0 from http:\S+\/latest begun/);
  assert.not.match(log, 'hunter');
});

test('a download that fails leaves nothing that could boot, even if it claims to be good', async () => {
  const { box, told } = await boxWithSlots();
  const claiming = Buffer.concat([GOOD.subarray(0, 1024), archiveOf('6.6.6', { state: 'good', rank: 99 })]);
  const answers = [
    [(_, response) => response.writeHead(404).end(), 'it answered 404', '1.0.0 good'],
    [(_, response) => response.writeHead(302, { location: '/' }).end(), 'redirects too often', '1.0.0 good'],
    [({ socket }) => socket.end('\x1b[2J\0 not HTTP\r\n\r\n'), 'Cannot fetch', '1.0.0 good'],
    [({ socket }) => socket.destroy(), 'Cannot fetch', '1.0.0 good'],
    [
      (_, response) => response.writeHead(101, { upgrade: 'x', connection: 'upgrade' }).end(),
      'Cannot fetch',
      '1.0.0 good',
    ],
    [(_, response) => response.writeHead(302, { location: 'file:///upgrade' }).end(), 'not an http', '1.0.0 good'],
    [(_, response) => response.end(claiming), 'checksum is wrong', 'undefined empty'],
    [(_, response) => response.write(GOOD.subarray(0, 2e6), () => response.destroy()), 'broke off', 'undefined empty'],
  ];
  for (const [answer, fault, idle] of answers) {
    await withServer(answer, async (host) => assert.match(await box.refused(`upgrade http://${host}/`), fault));
    assert.equal(await states(box), ['1.1.0 good', idle]);
  }
  assert.match(await box.refused('upgrade revert'), 'no version that is known to work');
  assert.equal(told, []);
});

test("only a verified download may replace the header by which GRUB finds a slot's status", async () => {
  const { box, b } = await boxWithSlots();
  const header = () => readFileSync(b.device).subarray(0, 512);
  const before = header();
  const renamed = Buffer.from(ARCHIVE);
  renamed.write('another name');
  const serve = (bytes, use) =>
    withServer(
      (_, response) => response.end(bytes),
      (host) => use(`upgrade http://${host}/`),
    );
  await serve(Buffer.concat([GOOD.subarray(0, 1024), renamed]), async (line) =>
    assert.match(await box.refused(line), 'checksum is wrong'),
  );
  assert.ok(header().equals(before));
  assert.is((await b.status()).state, 'empty');
  await serve(signed(renamed), (line) => box.exec(line));
  assert.ok(header().equals(renamed.subarray(0, 512)));
});

test('an upgrade waits for "confirm", and is for the image alone', async () => {
  const { box, drop } = await boxWithSlots();
  drop(GOOD);
  await box.exec('configure terminal', 'hostname risky', 'commit confirmed', 'end');
  assert.match(await box.refused('upgrade'), 'awaits "confirm"');
  assert.match(await (await TestBox.start()).refused('upgrade'), 'does not run from the bootable image');
});

test('a user who may not edit every level cannot bring back the older configuration', async () => {
  const { box, told } = await boxWithSlots();
  await box.configure('user ann', 'password correct horse battery', 'edit 1');
  const ann = await box.login(TELNET, 'ann', 'correct horse battery');
  assert.match(await ann.refused('upgrade revert'), 'every level');
  await box.advance(1000);
  assert.equal(told, []);
});

const USERS = `${FACTORY}user admin\n password first secret\nuser robot\n edit 1\nuser gone\n edit 1\n`;

/** Slot b holds a copy of the state, as after an upgrade from it. */
async function upgradedBox(...lines) {
  const slots = await boxWithSlots({ config: USERS });
  await slots.box.exec(...lines);
  await slots.box.daemon.stop();
  cpSync(slots.a.stateFolder, slots.b.stateFolder, { recursive: true });
  await slots.box.startAgain();
  return slots;
}

test('a token that is revoked, or goes with its user, does not come back with the other slot', async () => {
  const made = ['kept user robot', 'leaked user robot', 'orphan user gone'].map((words) => `token create ${words}`);
  const { box, b } = await upgradedBox(...made);
  await box.exec('token revoke leaked user robot');
  await box.configure('no user gone');
  await box.daemon.stop();
  const old = await TestBox.start({ stateFolder: b.stateFolder });
  assert.equal(
    (await old.show('tokens')).map(({ name }) => name),
    ['kept'],
  );
});

test("a revocation says so if it cannot read the other slot's tokens, and leaves them alone", async () => {
  const { box, b } = await upgradedBox('token create leaked user robot');
  const [path, other] = [join(b.stateFolder, 'data/tokens.json'), '{"version":2,"data":[]}'];
  writeFileSync(path, other);
  assert.match(await box.refused('token revoke leaked user robot'), 'a restart would bring it back');
  assert.is(readFileSync(path, 'utf8'), other);
});

test('a revocation leaves no half of a state folder to a slot that has none', async () => {
  const { box, b } = await upgradedBox('token create leaked user robot');
  await Promise.all([box.exec('token revoke leaked user robot'), b.dropState()]);
  assert.not.ok(existsSync(b.stateFolder));
});

test('a revert names the users whose changes it undoes, before it asks', async () => {
  const { box } = await upgradedBox();
  box.interactive = true;
  assert.not.match(await box.refused('upgrade revert', 'no'), 'Warning');
  await box.configure('user admin', 'password second secret', 'no user gone', 'hostname other');
  const said = await box.refused('upgrade revert', 'no');
  assert.match(
    said,
    /Warning: The users come back with the passwords.* changes to: admin, gone\.\n.*Nothing was changed/,
  );
});

test('the counts are handed over to the next start, and only to that', async () => {
  const { box, b } = await boxWithSlots();
  const count = { name: 'outgoing', matches: 2, packets: 30, bytes: 4000 };
  const counts = async () => [
    (await box.show('filters')).find(({ name }) => name === 'outgoing').bytes,
    (await box.show('counters')).find(({ name }) => name === 'bridged').packets,
  ];
  await box.exec('upgrade revert');
  assert.ok(existsSync(b.stateFolder));
  await box.appliance.dataplane.addCounts([{ name: 'bridged', packets: 7 }], [count]);
  await box.restart();
  assert.equal(await counts(), [4000, 7]);
  await box.restart();
  assert.equal(await counts(), [0, 0]);
});

test('a version that is well for half a minute is kept', async () => {
  const { box, a, told, drop } = await boxWithSlots();
  drop(GOOD);
  await a.setStatus({ state: 'trying', rank: 2 });
  assert.match(await box.refused('upgrade'), 'still on trial');
  const began = box.clock.uptime();
  attendToSlots(box.appliance);
  await passTime(box, 'the trial to end', () => told.includes('kept'));
  assert.ok(box.clock.uptime() - began >= 30_000);
  assert.is((await a.status()).state, 'good');
});

test('a version whose services do not run is not kept, and the old one says why', async () => {
  const { box, image, a, b, told } = await boxWithSlots({ call: undefined });
  await a.setStatus({ state: 'trying', rank: 2 });
  const leave = attendToSlots(box.appliance);
  await passTime(box, 'three minutes', async () => box.clock.uptime() > 180_000 && (await a.status()).cause);
  leave();
  assert.equal(told, []);

  const old = await TestBox.start({ image: { ...image, running: b, idle: a } });
  attendToSlots(old.appliance);
  await until('the slot to be marked', async () => (await a.status()).state === 'failed');
  assert.match(await old.exec('show status'), 'Slot a did not come up: its services did not run');
});

test("a factory reset also erases the other slot's state", async () => {
  const { box, b } = await boxWithSlots();
  await box.exec('factory-reset', 'yes');
  assert.not.ok(existsSync(b.stateFolder));
});

test.run();
