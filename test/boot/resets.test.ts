import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withNetwork } from '../support/namespaces.ts';
import { usualImage } from './support/images.ts';
import { Machine } from './support/machine.ts';

const CTRL_R = '\x12';
const CHOICE = /Press a number: /;
const VIRTIO = 'virtio-net-pci';
/** Several times what a cable takes to be noticed, or missed. */
const LONG_ENOUGH_MS = 10_000;

async function withUncabled(nics, use) {
  const image = await usualImage();
  return withNetwork(async (network) => use(await Machine.create(network, image, { nics }), network));
}

function drop(machine, name, content) {
  machine.stick.fat('mcopy', machine.host.write('dropped', content), `::${name}`);
}

async function pullOut(machine, ...indexes) {
  for (const index of indexes) await machine.monitor(`set_link net${index} off`);
}

const notepad = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

for (const [index, mode, subnets] of [
  [1, 'dhcp-both', ['inside', 'outside']],
  [2, 'dhcp-server', ['inside']],
  [3, 'dhcp-client', ['outside']],
  [4, 'plain', []],
]) {
  test(`a file from Notepad is used, and a cable to LAN port ${index} of 4 then resets to ${mode}`, () =>
    withUncabled(['e1000', VIRTIO, 'e1000', VIRTIO, VIRTIO], async (machine, network) => {
      await network.cable(machine.ports[0], machine.ports[index]);
      const nowhere = await network.host('nowhere');
      await nowhere.run('echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6');
      for (const port of machine.ports.filter((_, each) => each !== 0 && each !== index)) {
        await network.cable(nowhere.port(port.name), port);
      }
      drop(machine, 'Ashlar.cfg.txt', notepad('hostname office\n'));
      await machine.boot();
      await machine.expect(new RegExp(`A cable joins nic1 to nic${index + 1}\\. .*"${mode}"`));
      assert.match(machine.console, 'Ashlar.cfg.txt is in force');
      for (const each of machine.ports.keys()) {
        assert.match(machine.console, `nic${each + 1} is ${each === 0 ? 'WAN' : 'LAN'}: ${machine.macOf(each)}`);
      }
      await pullOut(machine, 0, index);
      await machine.ready();
      const text = await machine.shell('show running-config');
      assert.match(text, 'hostname ashlar');
      assert.equal(text.match(/(?<=^subnet )\w+/gm) ?? [], subnets);
      await machine.cutPower();
      assert.equal(machine.stick.fat('mdir', '-b', '::*.cfg*').trim(), '::/ashlar-used.cfg');
    }));
}

test('a shared switch resets nothing, a bad file gets a note, and the menu clears a forgotten password', () =>
  withUncabled(['e1000', VIRTIO], async (machine, network) => {
    const shared = await network.switch('shared');
    for (const port of machine.ports) await network.cable(shared, port);
    drop(machine, 'ashlar.cfg', 'hostname office\nuser admin\n password forgotten-for-good\n');
    await machine.boot();
    await sleep(LONG_ENOUGH_MS);
    await pullOut(machine, 0, 1);
    await sleep(LONG_ENOUGH_MS);
    assert.not.match(machine.console, /cable/);
    machine.type('\r');
    await machine.expect(/Username:/);
    await machine.cutPower();

    drop(machine, 'ASHLAR.CFG', '{\\rtf1\\ansi hostname other}');
    await machine.boot();
    await machine.expect(/press Ctrl-R within/);
    machine.type(CTRL_R);
    for (const [prompt, keys] of [
      [CHOICE, '4'],
      [/other slot is empty[\s\S]*number: /, '2'],
      [/\[yes\/no\]: /, 'yes\r'],
    ]) {
      await machine.expect(prompt);
      machine.type(keys);
    }
    await machine.expect(/All passwords were cleared/);
    await machine.ready();
    const text = await machine.shell('show running-config');
    assert.match(text, 'hostname office');
    assert.not.match(text, 'password');
    await machine.cutPower();
    assert.match(machine.stick.fat('mtype', '::ashlar-refused.txt'), 'rich text');
  }));

test.run();
