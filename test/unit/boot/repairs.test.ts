// Each repair is made on the folder of a stopped daemon, and judged by the daemon that then starts.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { useDroppedFile } from '../../../os/runtime/boot/dropped-file.ts';
import { carryOut } from '../../../os/runtime/boot/recovery.ts';
import { Repairs } from '../../../os/runtime/boot/repairs.ts';
import { FACTORY, SERIAL, TELNET, TestBox } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';

const NICS = ['nic1', 'nic2'];
const CAFE = 'hostname cafe\nfilter out\n description Café\n action allow\n';
const SWAPPED = 'hostname old\nport wan nic2\nport lan nic1\n';

function withBox(config, use) {
  return async () => {
    const box = await TestBox.start({ config });
    const { stateFolder, clock } = box;
    const repairs = new Repairs({ stateFolder, clock, factoryText: FACTORY, nics: () => NICS });
    const bootFolder = scratchFolder();
    const at = (name) => join(bootFolder, name);
    async function whileOff(work) {
      await box.daemon.stop();
      return work(repairs).finally(() => box.startAgain());
    }
    function boot(files = {}, site = {}) {
      for (const [name, content] of Object.entries(files)) writeFileSync(at(name), content);
      const store = (configuration, name) => repairs.restore(configuration, name);
      return whileOff(() => useDroppedFile({ bootFolder, stateFolder, isDurable: true, nics: NICS, store, ...site }));
    }
    const [running, files] = [() => box.exec('show running-config'), () => readdirSync(bootFolder).sort()];
    await use({ box, whileOff, boot, running, files, at }).finally(() => box.daemon.stop());
  };
}

const windows = CAFE.replaceAll('\n', '\r\n');
for (const [how, dropped] of Object.entries({
  'by Notepad, with its ending and a byte-order mark': { 'ashlar.cfg.txt': `\ufeff${windows}` },
  'by Notepad, as "Unicode"': { 'Ashlar.txt': Buffer.from(`\ufeff${windows}`, 'utf16le') },
  'by an old Notepad, under a short name': { 'ASHLAR.CFG': Buffer.from(windows, 'latin1') },
  'by a Mac, with a resource file': { 'ashlar.cfg': CAFE, '._ashlar.cfg': Buffer.from([0, 5, 22, 7]) },
})) {
  test(
    `a file saved ${how} is used once`,
    withBox('hostname old', async ({ box, boot, running, files }) => {
      await boot(dropped);
      assert.match(await running(), /hostname cafe.*description Café/s);
      assert.equal(files(), ['ashlar-used.cfg']);
      await box.configure('hostname later');
      assert.equal(await boot(), []);
      assert.match(await running(), 'hostname later');
    }),
  );
}

for (const [what, dropped, reason] of [
  ['a wrong line', { 'ashlar.cfg': 'hostname x\nhostnam y\n' }, /line 2: .*"hostname"/],
  ['rich text', { 'ashlar.cfg.rtf': '{\\rtf1\\ansi\\cocoartf2761\n\\f0\\fs24 hostname x}' }, /Make Plain Text/],
  ["Word's own format", { 'ashlar.docx': 'PK\x03\x04\x14\0\x06\0' }, /not text/],
  ['no content', { 'ashlar.cfg': '' }, /is empty/],
  ['more than 16 MB', { 'ashlar.cfg': Buffer.alloc(2 ** 24 + 1, '!') }, /larger than 16 MB/],
  ['a rival', { 'ashlar.cfg': CAFE, 'ashlar.cfg.txt': CAFE }, /more than one/],
]) {
  test(
    `a file with ${what} is left, with a note that is written once`,
    withBox('hostname old', async ({ boot, running, files, at }) => {
      const [news] = await boot(dropped);
      assert.ok(news.isAlert);
      assert.match(news.text, reason);
      assert.match(await running(), 'hostname old');
      assert.equal(files(), ['ashlar-refused.txt', ...Object.keys(dropped)]);
      assert.match(readFileSync(at('ashlar-refused.txt'), 'utf8'), reason);
      const written = statSync(at('ashlar-refused.txt')).mtimeMs;
      await boot();
      assert.is(statSync(at('ashlar-refused.txt')).mtimeMs, written);
    }),
  );
}

test(
  'a file that could not be stored stays for the next boot, which also takes the note away',
  withBox('hostname old', async ({ boot, running, files }) => {
    await boot({ 'ashlar.cfg': CAFE }, { store: () => Promise.reject(new Error('the disk is full.')) });
    assert.equal(files(), ['ashlar-refused.txt', 'ashlar.cfg']);
    await boot();
    assert.match(await running(), 'hostname cafe');
    assert.equal(files(), ['ashlar-used.cfg']);
  }),
);

test(
  'a file that cannot be renamed does not undo later commits',
  withBox('hostname old', async ({ box, boot, running, at }) => {
    mkdirSync(at('ashlar-used.cfg'));
    assert.match((await boot({ 'ashlar.cfg': CAFE }))[0].text, 'stays on the disk');
    await box.configure('hostname later');
    await boot();
    assert.match(await running(), 'hostname later');
  }),
);

test(
  'while the state is in memory, the file stays',
  withBox('hostname old', async ({ boot, files }) => {
    await boot({ 'ashlar.cfg': CAFE }, { isDurable: false });
    assert.equal(files(), ['ashlar.cfg']);
  }),
);

test(
  'a file under another name is pointed out, and not used',
  withBox('hostname old', async ({ boot, running }) => {
    assert.match((await boot({ 'office.cfg': CAFE }))[0].text, 'name it ashlar.cfg');
    assert.match(await running(), 'hostname old');
  }),
);

test(
  "the box keeps its own ports unless the file's are there",
  withBox(SWAPPED, async ({ boot, running }) => {
    await boot({ 'ashlar.cfg': CAFE });
    assert.match(await running(), 'port wan nic2');
    assert.match((await boot({ 'ashlar.cfg': `port wan eth0\n${CAFE}` }))[1].text, 'has no eth0');
    assert.match(await running(), 'port wan nic2');
    await boot({ 'ashlar.cfg': `port wan nic1\n${CAFE}` });
    assert.match(await running(), /port wan nic1\n(?!port)/);
  }),
);

test(
  'a reset erases the history and the host key, and keeps the WAN where it is',
  withBox(SWAPPED, async ({ box, whileOff, running }) => {
    writeFileSync(join(box.stateFolder, 'ssh-host-key'), 'secret');
    await whileOff((repairs) => repairs.reset('dhcp-server', 'test'));
    assert.match(await running(), /hostname ashlar.*port wan nic2.*192\.168\.77\.1/s);
    assert.is((await box.show('revisions')).length, 1);
    assert.not(existsSync(join(box.stateFolder, 'ssh-host-key')));
  }),
);

test(
  'a reset drops port lines that name a NIC which has gone',
  withBox('port lan nic7', async ({ whileOff, running }) => {
    await whileOff((repairs) => repairs.reset('plain', 'test'));
    assert.not.match(await running(), 'nic7');
  }),
);

test(
  'once passwords are cleared, the console can set one however the rights were arranged, and the network is shut out',
  withBox(
    [
      'access setup level 5\naccess users level 6\nno user admin',
      'user ann\n password forgotten\n edit 1-8',
      'user nobody\n level 7\n login-from none\n profile never\n edit none',
    ].join('\n'),
    async ({ box, whileOff }) => {
      await whileOff((repairs) => repairs.clearPasswords('test'));
      assert.not(await box.connect(TELNET));
      assert.not(await box.login(TELNET, 'ann', 'forgotten'));
      const console = await box.connect(SERIAL);
      await box.waitOut(console.exec('setup', '', 'a new password', 'a new password', 'yes', 'no', 'yes'));
      assert.ok(await box.login(TELNET, 'admin', 'a new password'));
    },
  ),
);

async function chooseOtherSlot(state) {
  const deeds = [];
  const running = { name: 'a', status: async () => ({ state }) };
  const idle = { putOnTrial: async ({ name }) => deeds.push(`trial after ${name}`) };
  await carryOut({ kind: 'other-slot' }, 'test', undefined, { running, idle, reboot: () => deeds.push('reboot') });
  return deeds;
}

test('the other slot is put on trial before the machine restarts', async () => {
  assert.equal(await chooseOtherSlot('good'), ['trial after a', 'reboot']);
});

test('leaving a slot that is on trial keeps the other one good, so that a power cut finds a slot to boot', async () => {
  assert.equal(await chooseOtherSlot('trying'), ['reboot']);
});

test("a reset also erases the other slot's state, which has the old passwords", async () => {
  const deeds = [];
  const idle = { dropState: () => deeds.push('drop') };
  await carryOut({ kind: 'reset', mode: 'plain' }, 'test', { reset: () => deeds.push('reset') }, { idle });
  assert.equal(deeds, ['reset', 'drop']);
});

test.run();
