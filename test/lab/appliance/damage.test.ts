// Boxes whose stored configuration cannot be used.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { OUTSIDE } from '../../support/namespaces.ts';
import { canPing, onWholeMachine, untilPing } from '../../support/whole-machine.ts';

function damage({ box }, name, content) {
  mkdirSync(join(box.state, 'revisions'), { recursive: true });
  writeFileSync(join(box.state, name), content);
}

async function resetByMenu({ serial }) {
  serial.type('\x12');
  await serial.answer('Press a number: ', '1');
  await serial.answer('Press a number: ', '1');
  await serial.answer('[yes/no]: ', 'yes\r');
}

test(
  'with no good revision nothing crosses, and the menu is offered even after a crash',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    damage(machine, 'revisions/00000001.cfg', 'rubbish');
    await machine.powerOn({ ASHLAR_RESTARTED: '1' });
    await machine.serial.expect(/No stored configuration can be read.*Ctrl-R/);
    assert.not(await canPing(inside, OUTSIDE));
    await resetByMenu(machine);
    await untilPing(inside, OUTSIDE);
  }),
);

test(
  'a state partition of which nothing is left is not taken for a new box',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    const slot = machine.host.write('slot', '\0'.repeat(4096));
    const slots = { ASHLAR_SLOT: 'a', ASHLAR_SLOT_A: slot, ASHLAR_SLOT_B: slot };
    await machine.powerOn({ ...slots, ASHLAR_STATE_FAULT: 'The state partition is damaged' });
    await machine.serial.expect(/No stored configuration can be read.*Ctrl-R/);
    assert.not(await canPing(inside, OUTSIDE));
  }),
);

test(
  'a box that cannot start says why and offers the menu',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    damage(machine, 'format', 'ashlar-state 999\n');
    await machine.launch();
    await machine.says(/Cannot start: .*\n.*press Ctrl-R now/);
    await resetByMenu(machine);
    await untilPing(inside, OUTSIDE);
  }),
);

test(
  'the serial plug resets the box at power-on',
  onWholeMachine(async (machine) => {
    const { inside } = await machine.attachBoth();
    damage(machine, 'revisions/00000001.cfg', 'rubbish');
    const plug = join(machine.host.folder, 'plug.so');
    execFileSync('gcc', ['-shared', '-fPIC', fileURLToPath(new URL('plug.c', import.meta.url)), '-o', plug]);
    await machine.powerOn({ LD_PRELOAD: plug });
    await machine.says(/\(plain\) by the serial plug\n.*Take the serial plug out/);
    await untilPing(inside, OUTSIDE);
  }),
);

test.run();
