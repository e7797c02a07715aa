import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PARTITIONS } from '../../images/build/disk.ts';
import { until } from '../support/namespaces.ts';
import { BOOT_PATIENCE_MS } from './support/machine.ts';
import { pingsOut, withMachine } from './support/scene.ts';

const KEYS = { ' ': 'spc', '\r': 'ret', '-': 'minus', '\x12': 'ctrl-r' };
/** A VGA in text mode keeps 25 rows of 80 cells, each a character and its colours, somewhere in this much memory. */
const TEXT_MEMORY = { start: 0xb8000, bytes: 0x8000 };

async function press(machine, text) {
  for (const key of text) await machine.monitor(`sendkey ${KEYS[key] ?? key}`);
}

async function onScreen(machine, pattern) {
  let text = '';
  const look = async () => {
    const dump = await machine.monitor(`xp /${TEXT_MEMORY.bytes / 2}xh ${TEXT_MEMORY.start}`);
    const cells = [...dump.matchAll(/ 0x\w\w(\w\w)/g)].map(([, code]) => Number.parseInt(code, 16));
    text = Buffer.from(cells).toString('latin1').replace(/\s+/g, ' ');
    return pattern.test(text);
  };
  await until(`${pattern} on the screen`, look, BOOT_PATIENCE_MS).catch((error) => {
    throw new Error(`${error.message}. It showed: ${text}`);
  });
}

test('with one NIC the box says so and its console works, and a USB adapter is taken up each time that it comes', () =>
  withMachine({ nics: ['virtio-net-pci', null] }, async ({ machine, inside }) => {
    await machine.boot();
    assert.match(machine.console, 'There is only one NIC');
    assert.match(await machine.shell('show ports'), /nic1 +wan +up/);
    const plugIn = (id) => machine.monitor(`device_add usb-net,id=${id},bus=usb.0,netdev=net1,mac=${machine.macOf(1)}`);
    await plugIn('late');
    await machine.expect(/nic2 is LAN: .*usb/);
    await pingsOut(inside);
    await machine.monitor('device_del late');
    await machine.expect(/There is only one NIC/);
    await plugIn('again');
    await machine.expect(/nic2 is LAN/);
    await pingsOut(inside);
  }));

test('a box with no serial port has the menu and the shell on its screen and keyboard', () =>
  withMachine({ nics: ['e1000', 'virtio-net-pci'] }, async ({ machine, inside }) => {
    await machine.powerOn({ serial: false, screen: true });
    await pingsOut(inside);
    await onScreen(machine, new RegExp(`nic1 is WAN: ${machine.macOf(0)}.*Press Enter to start`));
    for (const [keys, answer] of [
      ['\x12', /Ashlar recovery menu.*Press a number/],
      ['1', /Reset to which.*Press a number/],
      ['2', /Go on\?/],
      ['yes\r', /\(dhcp-server\) by the recovery menu.*Press Enter to start/],
      ['\r', /ashlar#/],
      ['show routes\r', /192\.168\.77\./],
    ]) {
      await press(machine, keys);
      await onScreen(machine, answer);
    }
  }));

test('a key that is down before the daemon starts opens the menu, which boots the other slot', () =>
  withMachine({ nics: ['e1000', 'virtio-net-pci'] }, async ({ machine, inside }) => {
    const { a, b } = PARTITIONS;
    machine.stick.write(b.offset, machine.stick.read(a.offset, a.bytes));
    await machine.powerOn({ firmware: 'bios' });
    for (const [prompt, keys] of [
      [/starting slot a/, '\x12'.repeat(5)],
      [/Press a number: /, '4'],
      [/in slot b.*\[yes\/no\]: /, 'yes\r'],
    ]) {
      await machine.expect(prompt);
      machine.type(keys);
    }
    assert.not.match(await machine.expect(/starting slot b on trial/), 'ashlar: ready');
    await machine.ready();
    await pingsOut(inside);
  }));

test.run();
