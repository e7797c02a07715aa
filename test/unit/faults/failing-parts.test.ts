// A running part that throws, from each of the places where the daemon calls one.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LAN, WAN } from '../../../os/engine/rules.ts';
import { FAR, SimulatedOffice } from '../../soak/simulated-office.ts';
import { tcp } from '../engine/packets.ts';

for (const hook of ['start', 'configurationChanged', 'liveChanged', 'event', 'services', 'live', 'stop']) {
  test(`a fault in a part's "${hook}" is reported, and the box filters, leases and keeps its configuration`, async () => {
    let isBroken = hook === 'start';
    const fail = () => {
      if (isBroken) throw new Error('a slip');
    };
    const office = await SimulatedOffice.start({ parts: [{ create: () => ({ [hook]: fail }) }] });
    const { box } = office;
    isBroken = true;
    office.isLineDown = true;
    await box.advance(120_000);
    office.isLineDown = false;
    await box.advance(120_000);
    const { failed } = await box.type('configure terminal', 'hostname changed', 'commit', 'abort');
    // Without every part's live state there are no rules to compile, so the old ones stay.
    assert.is(failed, hook === 'live');
    assert.ok(office.send(LAN, tcp('10.0.0.2:4000', `${FAR}:443`)));
    assert.not.ok(office.send(WAN, tcp(`${FAR}:4000`, '203.0.113.7:22')));
    if (hook !== 'live') await office.visit();
    await box.daemon.stop();
    assert.ok(box.forwarding.isStopped);
    assert.match(box.told.join('\n'), 'internal fault: Error: a slip');

    isBroken = false;
    await box.startAgain();
    assert.is((await box.show('status')).hostname, failed ? 'office' : 'changed');
    await box.daemon.stop();
  });
}

test.run();
