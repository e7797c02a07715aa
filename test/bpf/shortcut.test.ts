// Frames that reach the engine's ring without the veth pair: see drivers/bpf/shortcut.h.
import { createSocket } from 'node:dgram';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readDeviceBytes } from '../../drivers/linux/port-bytes.ts';
import { checksum, frameOf, UDP, words } from './support/frames.ts';
import { run, withRig } from './support/rig.ts';
import { BY_STEALTH, ROUTER_MAC, SERVER } from './support/scenes.ts';

const JUMBO = { mtus: { wan: 9000, lan: 9000 } };
/** Each is the first of its session, so none is cached. */
const numbered = (number, bytes) => frameOf({ ...BY_STEALTH, sourcePort: 1000 + number, payload: Buffer.alloc(bytes) });
const detouredBytes = () => [...readDeviceBytes()].find(([name]) => name.endsWith('-lanq'))[1].receivedBytes;

test('a usual frame skips the veth pair, also after a jumbo frame has taken it', () =>
  withRig(JUMBO, (rig) => {
    rig.collect('lan');
    const frames = [numbered(0, 1400), numbered(1, 8000), numbered(2, 1400)];
    const detoured = frames.map((frame) => {
      const before = detouredBytes();
      assert.equal(rig.pass('lan', frame).wan, [frame]);
      return detouredBytes() - before >= frame.length;
    });
    assert.equal(detoured, [false, true, false]);
  }));

test('no frame passes one that is in the veth pair', () =>
  withRig(JUMBO, (rig) => {
    // It lets a short frame go together with the long one that waited in front of it, as a NIC's batch would.
    run('tc', 'qdisc add dev lan-far root tbf rate 200mbit burst 20k limit 4m');
    const frames = Array.from({ length: 400 }, (_, number) => numbered(number, number % 2 ? 18 : 8000));
    const arrived = [];
    for (let start = 0; start < frames.length; start += 40) {
      rig.far.lan.send(...frames.slice(start, start + 40));
      arrived.push(...rig.collect('lan').wan);
    }
    assert.equal(
      arrived.map((frame) => frame.readUInt16BE(34) - 1000),
      [...frames.keys()],
    );
  }));

test("a checksum that the sender left to its NIC is finished before the engine's copy is made", () =>
  withRig({}, async (rig) => {
    run(
      'ip',
      `address add ${BY_STEALTH.source}/24 dev lan-far`,
      `route add ${SERVER} dev lan-far`,
      `neighbour add ${SERVER} lladdr ${ROUTER_MAC} dev lan-far`,
    );
    const socket = createSocket('udp4');
    await new Promise((sent) => socket.send('offloaded', 7000, SERVER, sent));
    socket.close();
    const [frame] = rig.collect('lan').wan;
    const datagram = frame.subarray(34);
    assert.is(datagram.toString('latin1', 8), 'offloaded');
    assert.is(checksum(frame.subarray(26, 34), words(UDP, datagram.length), datagram), 0);
  }));

test.run();
