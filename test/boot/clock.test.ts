import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withMachine } from './support/scene.ts';

test("setting the clock sets the machine's own, and its hardware clock takes the time too", () =>
  withMachine({ nics: ['e1000', 'virtio-net-pci'] }, async ({ machine }) => {
    await machine.boot({ firmware: 'bios', disk: 'virtio' });
    // A hardware clock that refuses the time brings a warning.
    assert.not.match(await machine.shell('clock set 2030-06-01 12:00:00'), '%');
    const { time, aheadOfMachineMs } = await machine.show('clock');
    assert.equal([time.slice(0, 13), aheadOfMachineMs], ['2030-06-01T12', 0]);
  }));

test.run();
