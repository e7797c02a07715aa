// What the cache does while the WAN is flooded, beyond giving the same output.
import { closeSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sockets } from '../../drivers/linux/sockets.ts';
import { Wiring } from '../../drivers/linux/wiring.ts';
import { until } from '../support/namespaces.ts';
import { ACK, frameOf, reversed, SYN, TCP } from './support/frames.ts';
import { linkOf, rulesWith, withRig } from './support/rig.ts';
import { BY_STEALTH } from './support/scenes.ts';

// From drivers/bpf/layout.h and guard.h.
const [EXPECTED_MARK, SAMPLE_EVERY] = [0xa4000000, 1024];
const stranger = (number) => ({ ...reversed(BY_STEALTH), source: `9.9.${number >>> 8}.${number & 255}` });
const FLOOD = Array.from({ length: 2 * SAMPLE_EVERY }, (_, number) => frameOf(stranger(number)));

/** Returns how many of its packets the cache dropped. */
async function flood(rig) {
  const before = (await rig.dataplane.cache()).refused;
  rig.far.wan.send(...FLOOD);
  assert.equal(rig.collect().lan, []);
  return (await rig.dataplane.cache()).refused - before;
}

/** The mark that the packet has on its way to the engine. Padding sends it by the veth pair, where it can be seen. */
function markOf(rig, packet) {
  const [socket, buffer, table] = [sockets.openPacketSocket(1 << 20), Buffer.alloc(2048), new Uint32Array(3)];
  sockets.bindPacketSocket(socket, linkOf(new Wiring('wan', ['lan']).sides[0].tap).ifindex);
  rig.pass('wan', { ...packet, padding: 1800 });
  assert.is(sockets.receiveFrames(socket, buffer, buffer.length, table), 1);
  closeSync(socket);
  return table[2];
}

test('the cache drops all of a flood but a sample for the log, and stops when the flood does', () =>
  withRig({}, async (rig) => {
    await until('the cache to take the flood', async () => (await flood(rig)) === FLOOD.length - 2);
    await until('the engine to get strangers again', async () => {
      const before = (await rig.dataplane.cache()).refused;
      for (const number of [1, 2]) rig.pass('wan', stranger(number));
      return (await rig.dataplane.cache()).refused === before;
    });
  }));

test("in a flood, a session's answers are marked for the engine's queue, and forged ones and SYNs are not", () => {
  const web = { name: 'web', action: 'allow', match: { from: [0], targetPorts: [[80, 80]] } };
  const rules = rulesWith({ filters: [...rulesWith().filters, web] });
  return withRig({ rules, mtus: { wan: 2000, lan: 2000 } }, async (rig) => {
    let sourcePort = 20_000;
    const marksOfNewSessions = () => {
      const syn = { ...BY_STEALTH, protocol: TCP, flags: SYN, sourcePort: ++sourcePort };
      const answer = { ...reversed(syn), flags: SYN | ACK, ack: 1 };
      const visit = { ...answer, flags: SYN, sourcePort, targetPort: 80 };
      rig.pass('lan', syn);
      rig.pass('wan', visit);
      return [answer, { ...answer, sourcePort: sourcePort + 10_000, targetPort: 80 }, visit].map((packet) =>
        markOf(rig, packet),
      );
    };
    assert.equal(marksOfNewSessions(), [0, 0, 0]);
    const marks = await until('an answer to be marked', async () => {
      await flood(rig);
      const marks = marksOfNewSessions();
      return marks[0] !== 0 && marks;
    });
    assert.equal(marks, [EXPECTED_MARK, 0, 0]);
  });
});

test('a session from before the flood gets its answers, though they lie in a region that is dropped', () =>
  withRig({}, async (rig) => {
    const question = { ...BY_STEALTH, target: stranger(9999).source };
    rig.pass('lan', question);
    await until('the cache to take the flood', () => flood(rig));
    assert.is(rig.pass('wan', reversed(question)).lan.length, 1);
  }));

test.run();
