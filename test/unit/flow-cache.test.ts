// The cache's bookkeeping, with maps in memory and the kernel's part played by the test.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FlowDescription } from '../../os/engine/offload.ts';
import { FlowCache } from '../../os/flowcache/flow-cache.ts';
import { decodeFlow, encodeFlow, encodeKey, FLOW_WORDS, KEY_WORDS, SLOTS_BYTES } from '../../os/flowcache/layout.ts';

// From drivers/bpf/layout.h.
const [PACKETS, LAST_SEEN, GATE, HOLD, COUNTED_MARK, PAIRS] = [2, 3, 6, 1 << 30, 0xa5000000, 131072];
/** Just before the kernel's 32-bit time wraps. */
const START = 2 ** 32 - 100;

function bench() {
  const memory = new ArrayBuffer(SLOTS_BYTES);
  const words = new Uint32Array(memory);
  const slotsByFlow = new Map();
  const flows = {
    put: (key, value) => Boolean(slotsByFlow.set(key[5], value[0])),
    remove: (key) => slotsByFlow.delete(key[5]),
  };
  const state = { described: 0, servedUpTo: 0, credits: [] };
  const engine = {
    describe: (into) => Object.assign(into, { idleMs: 600_000 }).source.fill(state.described),
    credit: (flow, packets) => state.credits.push([flow, packets]),
  };
  const maps = { flows, slots: { memory, reach() {} }, lanes: { memory: new ArrayBuffer(0) } };
  const cache = new FlowCache(maps, engine, 200_000, () => state.servedUpTo, START);
  const at = (flow, field) => slotsByFlow.get(flow) * 8 + field;
  return Object.assign(state, {
    cache,
    words,
    at,
    has: (flow) => slotsByFlow.has(flow),
    gate: (flow) => words[at(flow, GATE)],
    offer(flow) {
      state.described = flow;
      cache.forwarded(flow, true, 10);
    },
    queue: (flow, frames) => Atomics.add(words, at(flow, GATE), frames),
    sendOn: (flow) => cache.handover.countOff(COUNTED_MARK + slotsByFlow.get(flow), cache.now),
    wait(ms) {
      cache.now += ms;
      Array.from(cache.upkeep());
      cache.handover.releaseHeld();
    },
  });
}

test('a gate opens only when the last counted frame has been sent on', () => {
  const { offer, queue, sendOn, gate } = bench();
  offer(0);
  queue(0, 3);
  for (let sent = 0; sent < 3; sent++) {
    assert.is.not(gate(0), 0);
    sendOn(0);
  }
  assert.is(gate(0), 0);
});

test('a flow that stays ahead of the engine is held until its queued frames are through', () => {
  const { offer, queue, sendOn, gate, wait } = bench();
  offer(0);
  queue(0, 2);
  sendOn(0);
  wait(100);
  assert.not(gate(0) & HOLD);
  wait(200);
  assert.ok(gate(0) & HOLD);
  sendOn(0);
  assert.is(gate(0), 0);
});

test('a gate whose frames were lost, or never came, opens once the queue has been served', () => {
  const rig = bench();
  rig.offer(0);
  rig.offer(2);
  rig.queue(0, 5);
  rig.wait(1000);
  assert.ok(rig.gate(0) !== 0 && rig.gate(2) !== 0);
  rig.servedUpTo = rig.cache.now + 10;
  rig.wait(10);
  assert.equal([rig.gate(0), rig.gate(2)], [0, 0]);
});

test("a packet counted just after eviction is credited to its own session, and an ended session's to none", () => {
  const { cache, offer, words, at, wait, credits } = bench();
  offer(0);
  offer(2);
  const counters = [at(0, PACKETS), at(2, PACKETS)];
  Array.from(cache.empty());
  cache.withdraw(1);
  offer(2);
  for (const counter of counters) words[counter]++;
  for (let round = 0; round < 3; round++) wait(100);
  Array.from(cache.refreshAll());
  assert.equal(credits, [[0, 1]]);
});

test('a full cache makes room by evicting idle sessions, and never busy ones', () => {
  const { cache, offer, has, words, at, wait } = bench();
  for (let session = 0; session < PAIRS; session++) offer(2 * session);
  offer(2 * PAIRS);
  wait(1000);
  assert.equal([cache.flows, has(2 * PAIRS)], [PAIRS, false]);

  const busy = Array.from({ length: PAIRS / 2 }, (_, index) => 4 * index);
  for (const flow of busy) words[at(flow, LAST_SEEN)] = cache.now + 9000;
  for (const ms of [10_000, 100, 100]) wait(ms);
  offer(2 * PAIRS);
  assert.ok(has(2 * PAIRS));
  assert.ok(busy.every(has));
});

test('an entry holds all that is needed to describe its flow again', () => {
  const flow = Object.assign(new FlowDescription(), {
    ...{
      isReply: true,
      from: 1,
      targetMac: 0xfedcba987654,
      vlanCount: 2,
      outerVlan: 0,
      innerVlan: 4095,
      pppoe: 0xffff,
    },
    ...{ family: 6, protocol: 58, sourcePort: 0xfffe, targetPort: 0x8001, to: 0, hop: 16383 },
    ...{ newSource: 0xfffffffe, newTarget: 0x80000001, newSourcePort: 0xfffd, newTargetPort: 2 },
  });
  for (const [index, words] of [flow.source, flow.target, flow.memo].entries()) words.set([0xffffffff, index, 2, 3]);
  const [key, value, copy] = [new Uint32Array(KEY_WORDS), new Uint32Array(FLOW_WORDS), new FlowDescription()];
  encodeKey(flow, key);
  encodeFlow(flow, 7, value);
  decodeFlow(key, value, copy);
  assert.equal({ ...copy }, { ...flow });
});

test.run();
