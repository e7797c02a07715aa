// The ring between a side's socket and the packet thread. Nothing reads it until the test does.

import { closeSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FrameQueues, MAX_QUEUE_FRAMES, QUEUE_BYTES } from '../../drivers/linux/frame-queues.ts';
import { sockets } from '../../drivers/linux/sockets.ts';
import { ACK, arpOf, ethernet, frameOf, SYN, TCP, UDP } from './support/frames.ts';
import { addNic, dropIngress, FarEnd, linkOf, run } from './support/rig.ts';

const [FLOODER, PC, ROUTER] = ['02:00:00:00:00:66', '02:00:00:00:00:0a', '02:00:00:00:00:01'];
const BASE = { sourceMac: FLOODER, targetMac: ROUTER, source: '10.0.0.66', target: '198.51.100.9', targetPort: 9 };
const packet = (fields) => frameOf({ ...BASE, protocol: UDP, ...fields });
const repeated = (count, frameAt) => Array.from({ length: count }, (_, at) => frameAt(at));

function withQueue(use, { before = [] } = {}) {
  addNic('wan', 9500);
  dropIngress('wan');
  run('ip', 'link set wan up', 'link show wan', 'link show wan-far');
  const socket = sockets.openPacketSocket(QUEUE_BYTES);
  sockets.bindPacketSocket(socket, linkOf('wan').ifindex);
  const [far, queues] = [new FarEnd('wan'), new FrameQueues([socket])];
  const drain = () => {
    const frames = [];
    while (queues.mayHaveFrames(0, sockets.waitForInput(Int32Array.from(queues.watched), 100_000))) {
      for (let row = 0, count = queues.receive(0); row < count; row++) {
        const [start, length] = queues.received.subarray(row * 3);
        frames.push(Buffer.from(queues.buffer.subarray(start, start + length)));
      }
    }
    return frames;
  };
  try {
    far.send(...before);
    queues.useRing(0);
    use({ send: (frames) => far.send(...frames), drain, queues, lost: () => queues.takeOverflow(0) });
  } finally {
    queues.close();
    for (const descriptor of [socket, far.socket]) closeSync(descriptor);
    run('ip', 'link delete wan');
  }
}

test('frames of every size come whole, with their tags and in order, lap after lap', () =>
  withQueue(({ send, drain, lost }) => {
    const tagSets = [
      [],
      [[0x8100, 0]],
      [
        [0x88a8, 0xe005],
        [0x8100, 6],
      ],
    ];
    const frames = [60, 108, 109, 492, 493, 1580, 1581, 9260, 9261].flatMap((length) =>
      tagSets.map((tags) => ethernet({ ...BASE, tags }, 0x88b5, Buffer.alloc(length - 14, length))),
    );
    for (let round = 0; round < 12; round++) {
      send(frames);
      assert.ok(Buffer.concat(drain()).equals(Buffer.concat(frames)));
    }
    assert.is(lost(), 0);
  }));

test('what the socket held before the ring came is read first, though no descriptor tells of it', () => {
  const frames = repeated(200, (sourcePort) => packet({ sourcePort }));
  const use = ({ send, drain, queues }) => {
    assert.ok(queues.hasLeftovers && queues.mayHaveFrames(0, 0));
    send(frames.slice(100));
    assert.ok(Buffer.concat(drain()).equals(Buffer.concat(frames)));
    assert.not(queues.hasLeftovers || queues.mayHaveFrames(0, 0));
  };
  withQueue(use, { before: frames.slice(0, 100) });
});

const syn = (fields) => packet({ protocol: TCP, flags: SYN, ...fields });
const anyMac = (at) => `06:00:00:00:${at.toString(16).padStart(4, '0')}`;

for (const [name, floodAt, other] of [
  ["one host's flood leaves room for another's frames of the same kind", () => packet(), packet({ sourceMac: PC })],
  ['SYNs through a router leave room for the answers to ours', () => syn(), syn({ flags: SYN | ACK })],
  ['so do they in PPPoE', () => syn({ pppoe: 7 }), syn({ pppoe: 7, flags: SYN | ACK })],
  ['fragments leave room for whole packets', () => packet({ fragment: 0x2000 }), packet()],
  [
    'a flood from forged MACs leaves room for other kinds',
    (at) => arpOf(1, { ...BASE, sourceMac: anyMac(at) }),
    packet(),
  ],
]) {
  test(name, () =>
    withQueue(({ send, drain, lost }) => {
      send(repeated(MAX_QUEUE_FRAMES + 1000, floodAt));
      send(repeated(100, () => other));
      const frames = drain();
      assert.is(frames.filter((frame) => frame.equals(other)).length, 100);
      assert.ok(frames.length >= MAX_QUEUE_FRAMES / 2);
      assert.is(lost(), MAX_QUEUE_FRAMES + 1100 - frames.length);
    }),
  );
}

test.run();
