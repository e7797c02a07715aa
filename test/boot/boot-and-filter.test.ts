import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assertServesPages } from './support/pages.ts';
import { assertFilters, withMachine } from './support/scene.ts';

/** The box would go on after each of these, so nothing else would show them. */
const SETBACKS = /.*(refused the bytecode|not shared fairly|init: Ashlar|services process ended).*/g;

test('the image boots from USB by BIOS in 256 MB, answers on the serial port, filters, and serves its pages', () =>
  withMachine({ nics: ['e1000', 'virtio-net-pci'] }, async (scene) => {
    await scene.machine.boot({ firmware: 'bios', disk: 'usb', memoryMb: 256 });
    assert.match(await scene.machine.shell('show running-config'), 'filter outgoing');
    await assertFilters(scene);
    await assertServesPages(scene);
    assert.equal(scene.machine.console.match(SETBACKS) ?? [], []);
    const { sessionCapacity } = await scene.machine.show('status');
    assert.ok(sessionCapacity > 10_000 && sessionCapacity < 100_000, `room for ${sessionCapacity} sessions`);
  }));

test.run();
