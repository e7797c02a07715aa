// Debian's own clients, from a LAN host, against a factory-fresh appliance.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { onTerminal, SELF, SSH, shareAppliance } from '../../support/logins.ts';
import { blocksMarked } from '../../support/manual.ts';

const PASSWORD = 'correct-horse-9';

const NETMIKO = `
import sys, netmiko
kind, host, password, name = sys.argv[1:]
box = netmiko.ConnectHandler(device_type=kind, host=host, username='admin', password=password)
box.enable()
box.send_config_set(['filter ' + name, 'description Made by a robot?', 'from wan', 'protocol tcp', 'action reject'])
print(box.send_command('show running-config'))
print(box.save_config())
box.disconnect()
`;

const EXPECT = `
set timeout 30
proc await {text} { expect -exact $text {} default { exit 2 } }
spawn {*}$argv
expect {
  "Username: " { send "admin\\r"; exp_continue }
  "assword: " { send "${PASSWORD}\\r" }
  timeout { exit 2 }
}
await "ashlar#"
send "show privilege\\r"
await "level is 15"
await "ashlar#"
send "exit\\r"
expect eof
`;

shareAppliance(test);

test('a bare nc is served', async ({ inside }) => {
  const { stdout } = await inside.run(['nc', '-N', SELF, '23'], { input: 'show running-config | include hostname\n' });
  assert.match(stdout, 'ashlar# show running-config | include hostname\r\nhostname ashlar\r\nashlar#');
});

test('telnet and ssh give a person help, completion, history, the pager, Ctrl-C and Ctrl-Z', async ({ inside }) => {
  for (const client of [
    ['telnet', SELF],
    [...SSH, SELF],
  ]) {
    const { screen, type, status } = onTerminal(inside, client, { rows: 40 });
    for (const [wanted, keys] of [
      ['ashlar#', 'show r?'],
      [/running-config.*(ashlar# show r$)/s, 'unn\t'],
      ['unning-config ', '\r'],
      [' --More-- ', 'q'],
      ['ashlar#', '\x1b[A'],
      ['show running-config', '\x15show log follow\r'],
      ['follow\r\n', '\x03'],
      ['ashlar#', `conf t\rfilter ${client[0]}\rdescription 東京 café\rsuspend\raction drop\r\x1a`],
      ['ashlar#', 'show run | include 東京\r'],
      [' description 東京 café\r\n', 'exit\r'],
    ]) {
      await screen.expect(wanted);
      type(keys);
    }
    await status;
    assert.equal(screen.text.match(/^% .*/gm), null);
  }
});

test('a caret stands under the fault in the echoed line', async ({ inside }) => {
  const { stdout } = await inside.run(['nc', '-N', SELF, '23'], { input: 'show nonsense\n' });
  const [, echo, caret] = /^(.*nonsense)\r\n(.*)/m.exec(stdout);
  assert.is(caret.indexOf('^'), echo.indexOf('nonsense'));
});

test('ssh runs a command, commits a script, and exits 1 for a rejected line', async ({ inside, box }) => {
  const input = 'configure terminal\nfilter scripted\naction drop\n';
  await inside.must([...SSH, '-T', SELF], { input });
  assert.match(await box.exec('show running-config'), 'filter scripted\n');
  assert.ok(JSON.parse(await inside.must([...SSH, SELF, 'show status | json'])));
  assert.is((await inside.run([...SSH, SELF, 'show nonsense'])).status, 1);
});

test('a lost connection discards its draft', async ({ inside, box }) => {
  await inside.must(['nc', '-N', SELF, '23'], { input: 'conf t\nfilter abandoned\naction drop\n' });
  assert.not.match(await box.exec('show running-config'), 'abandoned');
});

test('once there is a password, expect logs in with it over telnet and SSH', async ({ inside, box }) => {
  await box.configure('user admin', `password ${PASSWORD}`);
  assert.match((await inside.run([...SSH, '-oBatchMode=yes', SELF, 'show version'])).stderr, 'Permission denied');
  const script = inside.write('login.exp', EXPECT);
  for (const client of [
    ['telnet', SELF],
    [...SSH, `admin@${SELF}`],
  ]) {
    assert.not.match(await inside.must(['expect', script, ...client]), PASSWORD);
  }
});

test('a configured key logs in', async ({ inside, box }) => {
  const key = join(inside.folder, 'key');
  await inside.must(['ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', key]);
  await box.configure('user admin', `ssh-key ${readFileSync(`${key}.pub`, 'utf8').trim()}`);
  const words = [...SSH, '-oBatchMode=yes', '-i', key, `admin@${SELF}`, 'show privilege'];
  assert.match(await inside.must(words), 'level is 15');
});

test('netmiko connects, configures, shows and saves, over SSH and telnet', async ({ inside }) => {
  const drive = async (kind) => {
    const words = ['/usr/bin/python3', '-c', NETMIKO, kind, SELF, PASSWORD, `by-${kind}`];
    const output = await inside.must(words, { timeoutMs: 100_000 });
    assert.match(
      output,
      `filter by-${kind}\n description Made by a robot?\n from wan\n protocol tcp\n action reject\n`,
    );
    assert.match(output, '[OK]');
  };
  await Promise.all(['cisco_ios', 'cisco_ios_telnet'].map(drive));
});

test("the manual's netmiko script lets mail in", async ({ inside }) => {
  const [{ body }] = blocksMarked('python');
  const words = ['env', `ASHLAR_PASSWORD=${PASSWORD}`, '/usr/bin/python3', '-c', body];
  assert.match(await inside.must(words, { timeoutMs: 100_000 }), /^smtp-in .* active /m);
});

test.run();
