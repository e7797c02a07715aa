import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { PARTITIONS } from '../../images/build/disk.ts';
import { assertOfficeRuns, setUpOffice } from './support/office.ts';
import { pingsOut, withMachine } from './support/scene.ts';

const { offset, bytes } = PARTITIONS.state;

test('a commit outlasts a power cut on a SATA disk, and a wrecked state partition is reported and left alone', () =>
  withMachine({ nics: ['vmxnet3', 'rtl8139'] }, async (scene) => {
    const { machine } = scene;
    await machine.boot({ firmware: 'bios', disk: 'sata' });
    await setUpOffice(scene);
    await machine.cutPower();

    await machine.boot({ disk: 'sata' });
    await assertOfficeRuns(scene, 'a');
    await machine.cutPower();

    // The superblock and the table of groups. Their spare copies are 8 MiB in.
    machine.stick.write(offset, Buffer.alloc(4096, 0x5a));
    const wreck = machine.stick.read(offset, bytes);
    await machine.boot({ disk: 'sata' });
    await assertOfficeRuns(scene, 'a');
    assert.match(await machine.shell('show status'), 'The state partition is damaged');
    await machine.cutPower();
    assert.ok(machine.stick.read(offset, bytes).equals(wreck), 'the partition was written to');
  }));

test('a box with no serial port and no screen boots and forwards, over a USB NIC too', () =>
  withMachine({ nics: ['e1000', 'usb-net'] }, async ({ machine, inside }) => {
    await machine.powerOn({ firmware: 'bios', disk: 'virtio', serial: false, screen: false });
    assert.ok(await pingsOut(inside));
  }));

test.run();
