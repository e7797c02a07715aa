// The cache's bookkeeping, with maps in memory and the kernel's part played by the test.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FlowDescription, MAX_HOPS } from '../../os/engine/offload.ts';
import { FlowCache } from '../../os/flowcache/flow-cache.ts';
import { GUARD_BYTES } from '../../os/flowcache/guard.ts';
import * as layout from '../../os/flowcache/layout.ts';
import { Settings } from '../../os/flowcache/settings.ts';

const { decodeFlow, encodeFlow, encodeKey, INDEX_BYTES, KEY_WORDS, MAX_FLOWS, SLOT_WORDS, SLOTS_BYTES } = layout;
// From drivers/bpf/layout.h.
const [SOURCE, PACKETS, LAST_SEEN, GATE, HOLD, COUNTED_MARK, PAIRS] = [5, 10, 11, 14, 1 << 30, 0xa5000000, 131072];
/** Just before the kernel's 32-bit time wraps. */
const START = 2 ** 32 - 100;

function bench({ kernelBytes = SLOTS_BYTES } = {}) {
  const memory = new ArrayBuffer(SLOTS_BYTES);
  const words = new Uint32Array(memory);
  const index = new Uint32Array(INDEX_BYTES / 4);
  const settings = Object.assign(new Settings(new ArrayBuffer(4096)), { seed: 1 });
  /** Each flow's source address is its number. */
  const installed = () => {
    const table = settings.hasLargeIndex ? index.subarray(0, layout.LARGE_PLACES) : index.subarray(layout.LARGE_PLACES);
    const slots = [...table.filter(Boolean)].map((place) => place % MAX_FLOWS);
    return new Map(slots.map((slot) => [words[slot * SLOT_WORDS + SOURCE], slot]));
  };
  const state = { described: 0, credits: [] };
  const engine = {
    describe: (into) => Object.assign(into, { idleMs: 600_000 }).source.fill(state.described),
    credit: (flow, packets) => state.credits.push([flow, packets]),
  };
  const slots = { memory, reach: (end) => end <= kernelBytes };
  const maps = {
    slots,
    index: index.buffer,
    hops: new ArrayBuffer(MAX_HOPS * layout.HOP_BYTES),
    guard: new ArrayBuffer(GUARD_BYTES),
    settings,
  };
  const cache = new FlowCache(maps, engine, 200_000, START);
  settings.setServed(0, START);
  const at = (flow, field, found = installed()) => found.get(flow) * SLOT_WORDS + field;
  return Object.assign(state, {
    cache,
    successor: (access) => new FlowCache(maps, access, 200_000, cache.now),
    serve: () => settings.setServed(0, cache.now),
    words,
    at,
    installed,
    gate: (flow) => words[at(flow, GATE)],
    offer(flow) {
      state.described = flow;
      cache.forwarded(flow, true, 10);
    },
    queue: (flow, frames) => Atomics.add(words, at(flow, GATE), frames),
    sendOn: (flow) => cache.handover.countOff(COUNTED_MARK + installed().get(flow), cache.now),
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

test('a gate that lost counted frames opens once another has come, and the queue has been served', () => {
  const { offer, queue, sendOn, gate, wait, serve } = bench();
  offer(0);
  queue(0, 5);
  sendOn(0);
  wait(1000);
  wait(10);
  assert.is.not(gate(0), 0);
  serve();
  wait(10);
  assert.is(gate(0), 0);
});

test("a packet that bypasses a flow's fresh gate opens it, but only once the queue has been served", () => {
  const { offer, gate, wait, serve } = bench();
  offer(0);
  wait(1000);
  offer(0);
  assert.is.not(gate(0), 0);
  serve();
  offer(0);
  assert.is(gate(0), 0);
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
  const { cache, offer, installed, words, at, wait } = bench();
  for (let session = 0; session < PAIRS; session++) offer(2 * session);
  offer(2 * PAIRS);
  wait(1000);
  const full = installed();
  assert.equal([cache.flows, full.has(2 * PAIRS)], [PAIRS, false]);

  const busy = Array.from({ length: PAIRS / 2 }, (_, index) => 4 * index);
  for (const flow of busy) words[at(flow, LAST_SEEN, full)] = cache.now + 9000;
  for (const ms of [10_000, 100, 100]) wait(ms);
  offer(2 * PAIRS);
  const left = installed();
  assert.ok([2 * PAIRS, ...busy].every((flow) => left.has(flow)));
});

test('fewer than one flow in 500 finds its bucket full, even in a full cache', () => {
  const { cache, offer } = bench();
  for (let flow = 0; flow < MAX_FLOWS; flow++) offer(flow);
  assert.ok(MAX_FLOWS - cache.flows < MAX_FLOWS / 500, `${cache.flows} flows`);
});

test('sessions stay with the engine while the kernel has no memory for them', () => {
  const { cache, offer, installed, wait } = bench({ kernelBytes: 2 * SLOT_WORDS * 4 });
  for (const flow of [0, 2, 4, 2]) offer(flow);
  for (let round = 0; round < 3; round++) wait(100);
  assert.equal([cache.flows, ...installed().keys()], [1, 0]);
});

for (const sessions of [100, 20_000]) {
  test(`the next daemon takes over ${sessions} sessions, and can end each of them`, () => {
    const { offer, successor, installed } = bench();
    for (let flow = 0; flow < 2 * sessions; flow++) offer(flow);
    const before = installed();
    const next = successor({ adopt: ({ source }) => source[0] });
    assert.is(next.takeOver(), sessions);
    assert.equal([next.flows, installed().size], [before.size, before.size]);
    for (let session = 1; session < sessions; session++) next.withdraw(session);
    Array.from(next.upkeep());
    assert.equal([...installed().keys()].sort(), [0, 1]);
  });
}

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
  const [key, slots, copy] = [new Uint32Array(KEY_WORDS), new Uint32Array(8 * SLOT_WORDS), new FlowDescription()];
  encodeKey(flow, key);
  encodeFlow(flow, key, slots, 7);
  decodeFlow(slots, 7, copy);
  assert.equal({ ...copy }, { ...flow });
});

test.run();
