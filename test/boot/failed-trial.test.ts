import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { imageThatRuns } from './support/images.ts';
import { assertOfficeRuns, beginUpgrade, setUpOffice } from './support/office.ts';
import { assertFilters, withMachine } from './support/scene.ts';

/** As a newer version might, it leaves a state folder that the old one would refuse. */
const MIGRATE = `
  import { writeFileSync } from 'node:fs';
  writeFileSync(process.argv[4] + '/format', 'ashlar-state 99\\n');`;
const HANG = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);';

test('by UEFI from USB, it filters, and a version that hangs gives way to the old one and its configuration', async () => {
  const hanging = await imageThatRuns(MIGRATE + HANG);
  await withMachine({ nics: ['virtio-net-pci', 'e1000e'] }, async (scene) => {
    const { machine } = scene;
    machine.stick.fat('mcopy', hanging.upgrade, '::');
    await machine.boot({ firmware: 'uefi', disk: 'usb', screen: true, memoryMb: 512 });
    await assertFilters(scene);
    await setUpOffice(scene);

    await beginUpgrade(machine, '');
    await machine.expect(/starting slot b on trial/);
    await machine.expect(/going back to the other slot/);
    await machine.ready();
    await assertOfficeRuns(scene, 'a');
    assert.is((await machine.show('upgrade'))[1].state, 'failed');
  });
});

test("the board's watchdog fires when the daemon never says that it is well", async () => {
  await withMachine({ image: await imageThatRuns(HANG) }, async ({ machine }) => {
    await machine.powerOn({ disk: 'nvme', more: ['-device', 'i6300esb', '-action', 'watchdog=debug'] });
    await machine.expect(/starting slot a/);
    await machine.expect(/watchdog: timer fired/);
    assert.match(machine.console, 'Ashlar does not answer, and is killed');
  });
});

test.run();
