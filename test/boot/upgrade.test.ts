// Boots are slow, so each test is a story in which one box meets several troubles.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { until } from '../support/namespaces.ts';
import { BOOT_PATIENCE_MS } from './support/machine.ts';
import { assertOfficeRuns, beginUpgrade, publish, servicesRun, setUpOffice } from './support/office.ts';
import { withMachine } from './support/scene.ts';

const BIOS = { firmware: 'bios', more: ['-device', 'i6300esb'] };

async function cutAt(machine, pattern) {
  await machine.expect(pattern);
  await machine.cutPower();
  await machine.boot(BIOS);
}

function spoil({ folder, upgrade }, name, change) {
  const bytes = readFileSync(upgrade);
  change(bytes);
  writeFileSync(join(folder, name), bytes);
}

const outgoing = async (machine) => (await machine.show('filters')).find(({ name }) => name === 'outgoing');

test('power cuts and bad files leave the old version, and an upgrade that is let finish keeps everything', () =>
  withMachine({}, async (scene) => {
    const { machine, inside } = scene;
    const { image } = machine;
    spoil(image, 'damaged', (bytes) => bytes.fill(0, 30_000_000, 30_000_100));
    spoil(image, 'unsigned', (bytes) => bytes.fill(0, bytes.indexOf('}\n') + 2, 1024));
    machine.stick.fat('mcopy', image.upgrade, '::');
    const url = await publish(scene, image.folder);
    await machine.boot(BIOS);
    await setUpOffice(scene);

    await beginUpgrade(machine, 'ashlar.upgrade');
    await cutAt(machine, /\n[2-5]\d%/);
    await assertOfficeRuns(scene, 'a');

    await servicesRun(scene);
    await beginUpgrade(machine, `${url}/unsigned`);
    assert.match(await machine.expect(/% Error.*\n/), "not signed with this appliance's key");
    await beginUpgrade(machine, `${url}/damaged`);
    assert.match(await machine.expect(/% Error.*\n/), 'its checksum is wrong');
    assert.is((await machine.show('upgrade'))[1].state, 'empty');

    await beginUpgrade(machine, 'ashlar.upgrade');
    await machine.expect(/Restarting into slot b/);
    await machine.cutPower();
    await machine.powerOn(BIOS);
    await machine.expect(/starting slot b on trial/);
    await cutAt(machine, /ashlar: ready/);
    await assertOfficeRuns(scene, 'a');
    assert.match(await machine.shell('show status'), 'Slot b did not come up');

    const takeLease = async () => (await inside.run('busybox udhcpc -i eth0 -n -q -s /bin/true')).ok;
    await until('a lease', takeLease, BOOT_PATIENCE_MS);
    await servicesRun(scene);
    const before = await outgoing(machine);
    assert.ok(before.packets > 0);
    await beginUpgrade(machine, `${url}/ashlar.upgrade`);
    // The download is slow in an emulator, so each step gets its own patience.
    for (const step of [/\n[4-9]\d%/, /Restarting into slot b/]) await machine.expect(step);
    await machine.expect(/starting slot b on trial/);
    await machine.ready();
    assert.ok((await outgoing(machine)).packets >= before.packets);
    assert.match(await machine.shell('show dhcp leases'), await inside.mac('eth0'));
    const isKept = async () => (await machine.show('upgrade'))[1].state === 'good';
    await until('the trial to end', isKept, BOOT_PATIENCE_MS);

    await machine.cutPower();
    await machine.boot(BIOS);
    await assertOfficeRuns(scene, 'b');
  }));

test.run();
