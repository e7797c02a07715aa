import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { compiled } from '../bench/rig/contenders.ts';
import { INSIDE, OUTSIDE, until } from '../support/namespaces.ts';
import { BOOT_PATIENCE_MS } from './support/machine.ts';
import { assertFilters, pingsOut, withMachine } from './support/scene.ts';

const FLOOD = new URL('../stress/flood.c', import.meta.url);
/** More than the engine takes in an emulator, and less than its kernel does. */
const FRAMES_A_SECOND = 5000;
const LONGEST_FLOOD_MS = 240_000;
/** It counts the flood's packets, which come from this network. */
const WATCH =
  'table ip watch { chain in { type filter hook prerouting priority 0; ip saddr 198.18.0.0/15 counter; }; }';

test("on the image's kernel, the cache drops a flood from the WAN, lets none of it in, and lets answers by", () =>
  withMachine({ nics: ['virtio-net-pci', 'virtio-net-pci'] }, async (scene) => {
    const { network, machine, inside, outside } = scene;
    await inside.must(['nft', WATCH]);
    await outside.serve('tcp', 7, ['socat', 'TCP-LISTEN:7,fork', 'EXEC:echo answered']);
    await machine.boot();
    await pingsOut(inside);
    const refused = async () => (await machine.show('status')).cache.refused;
    assert.is(await refused(), 0);

    const words = ['syn', 'wan', await inside.mac('eth0'), INSIDE, `${FRAMES_A_SECOND}`, `${LONGEST_FLOOD_MS}`];
    const flood = outside.start([compiled(network, 'flood', FLOOD), ...words]);
    const dropsMore = async () => {
      const before = await refused();
      await until(
        'the cache to drop the flood',
        async () => (await refused()) > before + FRAMES_A_SECOND,
        BOOT_PATIENCE_MS,
      );
    };
    await dropsMore();
    for (let call = 0; call < 3; call++) assert.is(await inside.must(`socat -u TCP:${OUTSIDE}:7 -`), 'answered\n');
    await dropsMore();
    assert.ok(flood.running, 'the flood was over too soon');
    await flood.stop();

    const inKernel = await refused();
    const { matches } = (await machine.show('filters')).find(({ name }) => name === 'default-filter');
    assert.ok(matches >= inKernel, `the filter counted ${matches} of ${inKernel}`);
    assert.match(await inside.must('nft list table ip watch'), 'counter packets 0 ');
    await assertFilters(scene);
    assert.not.match(machine.console, /init: Ashlar|not shared fairly/);
  }));

test.run();
