// Forwarding in this process, between veth pairs whose far ends the test writes and reads frame by frame.
//
//   test ── wan-far ═══ wan [forwarding] lan ═══ lan-far ── test
import './own-namespace.ts';
import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, writeFileSync } from 'node:fs';
import { sockets } from '../../../drivers/linux/sockets.ts';
import { NO_RULES } from '../../../os/engine/rules.ts';
import { startForwarding } from '../../../os/runtime/forwarding.ts';
import { until } from '../../support/namespaces.ts';
import { arpOf, ethernet, frameOf, words } from './frames.ts';

export const OWN_MACS = { wan: '02:00:00:00:0a:01', lan: '02:00:00:00:0a:02', lan2: '02:00:00:00:0a:03' };
/** IEEE 802's type for local experiments. The cache never takes it, so it passes behind all that the engine has. */
const MARKER_TYPE = 0x88b5;
const STRIDE = 16384;
const PATIENCE_MS = 30_000;

export const run = (program, ...lines) => execFileSync(program, ['-batch', '-'], { input: `${lines.join('\n')}\n` });
export const linkOf = (name) => JSON.parse(execFileSync('ip', ['-json', '-details', 'link', 'show', name]))[0];

writeFileSync('/proc/sys/net/ipv6/conf/default/disable_ipv6', '1');
// br_netfilter would trim the padding off frames that cross the LAN's bridge. The setting is this namespace's own.
for (const family of ['ip', 'ip6', 'arp']) {
  const setting = `/proc/sys/net/bridge/bridge-nf-call-${family}tables`;
  if (existsSync(setting)) writeFileSync(setting, '0');
}

/** Packet sockets still get its frames, and this namespace's own stack does not. */
export function dropIngress(device) {
  const drop = 'bpf direct-action bytecode "1,6 0 0 2"';
  run('tc', `qdisc replace dev ${device} clsact`, `filter replace dev ${device} ingress pref 2 handle 1 ${drop}`);
}

export function addNic(name, mtu = 1500) {
  run('ip', `link add ${name} address ${OWN_MACS[name]} mtu ${mtu} type veth peer name ${name}-far mtu 9500`);
  dropIngress(`${name}-far`);
  run('ip', `link set ${name}-far up`);
}

export function rulesWith({ filters = [{ name: 'out', action: 'allow', match: { from: [1] } }], routing = {} } = {}) {
  const stealth = { ...NO_RULES.stealth, forward: true, passEthertypes: [[MARKER_TYPE, MARKER_TYPE]] };
  return { ...NO_RULES, filters, stealth, routing: { ...NO_RULES.routing, ...routing } };
}

export class FarEnd {
  #buffer = Buffer.alloc(64 * STRIDE);
  #table = new Uint32Array(64 * 3);

  constructor(nic) {
    this.ifindex = linkOf(`${nic}-far`).ifindex;
    this.socket = sockets.openPacketSocket(64 << 20);
    sockets.bindPacketSocket(this.socket, this.ifindex);
  }

  send(...frames) {
    for (const frame of frames)
      sockets.sendFrames(this.socket, frame, Uint32Array.of(0, frame.length, this.ifindex), 1, Uint32Array.of(0));
  }

  /** What has arrived, waiting up to `ms` for the first. */
  take(ms = 0) {
    const frames = [];
    sockets.waitForInput(Int32Array.of(this.socket), ms * 1000);
    for (let count = 1; count > 0; ) {
      count = sockets.receiveFrames(this.socket, this.#buffer, STRIDE, this.#table);
      for (let i = 0; i < count; i++) {
        const [start, length] = this.#table.subarray(i * 3);
        frames.push(Buffer.from(this.#buffer.subarray(start, start + length)));
      }
    }
    return frames;
  }

  /** All that comes before the first frame for which `isLast` holds. */
  takeUntil(isLast) {
    const frames = [];
    for (const deadline = Date.now() + PATIENCE_MS; !frames.some(isLast); frames.push(...this.take(100))) {
      if (Date.now() > deadline) throw new Error(`gave up waiting after ${frames.length} frames`);
    }
    return frames.filter((frame) => !isLast(frame));
  }
}

const isMarker = (frame) => frame.readUInt16BE(12) === MARKER_TYPE;
const isArp = (frame) => frame.readUInt16BE(12) === 0x0806;
const markerFrom = (sourceMac) => ethernet({ sourceMac, targetMac: '02:00:00:00:0f:ff' }, MARKER_TYPE, words(0, 0, 0));

export class Rig {
  /** The MACs of the hosts for which the rig answers ARP, by address. */
  neighbours = {};
  events = [];

  constructor(lan, mtus) {
    this.lan = lan;
    this.far = {};
    for (const nic of ['wan', ...lan]) this.plug(nic, mtus[nic]);
  }

  plug(nic, mtu) {
    addNic(nic, mtu);
    this.far[nic] = new FarEnd(nic);
  }

  remove(nic) {
    closeSync(this.far[nic].socket);
    delete this.far[nic];
    run('ip', `link delete ${nic}-far`);
  }

  async start({ rules = rulesWith(), cache = true, maxSessions = 300_000 } = {}) {
    this.forwarding = await startForwarding({ wan: 'wan', lan: this.lan, rules, cache, maxSessions });
    this.dataplane = this.forwarding.dataplane;
    this.dataplane.onEvent((event) => this.events.push(event));
    const report = await this.dataplane.cache();
    if (report.on !== cache) throw new Error(`the cache is off, as ${report.reason}`);
  }

  /** Sends a frame or packet, and returns all but ARP that came of it, by NIC. */
  pass(nic, packet) {
    this.far[nic].send(Buffer.isBuffer(packet) ? packet : frameOf(packet));
    return this.collect(nic);
  }

  collect(nic = 'wan') {
    const out = Object.fromEntries(Object.keys(this.far).map((name) => [name, []]));
    // What an answer to ARP releases is sure to be out only once a marker has gone from that NIC and one has come back.
    for (const unsettled = [nic]; unsettled.length > 0; ) {
      for (const [name, frame] of this.#flush(unsettled.shift())) {
        if (!isArp(frame)) out[name].push(frame);
        else if (this.#answerArp(name, frame)) unsettled.push(name);
      }
    }
    return out;
  }

  async cachedPackets() {
    return (await this.dataplane.cache()).packets;
  }

  /** Repeats the packet until the cache forwards it. */
  async warm(nic, packet) {
    const before = await this.cachedPackets();
    await until(
      'the cache to take the flow',
      async () => this.pass(nic, packet) && (await this.cachedPackets()) > before,
    );
  }

  async close() {
    await this.forwarding?.stop();
    for (const nic of Object.keys(this.far)) this.remove(nic);
  }

  /** Sends a marker across from this NIC and one back, and returns what came out before them. */
  #flush(nic) {
    const other = nic === 'wan' ? this.lan.find((name) => name in this.far) : 'wan';
    const frames = [];
    for (const [from, to] of [
      [nic, other],
      [other, nic],
    ]) {
      const marker = markerFrom(from === 'wan' ? '02:00:00:00:0f:01' : '02:00:00:00:0f:02');
      marker.writeUInt32BE(++this.#markers, 14);
      this.far[from].send(marker);
      frames.push(...this.far[to].takeUntil((frame) => frame.equals(marker)).map((frame) => [to, frame]));
    }
    for (const [name, far] of Object.entries(this.far)) frames.push(...far.take().map((frame) => [name, frame]));
    return frames.filter(([, frame]) => !isMarker(frame));
  }

  #markers = 0;

  #answerArp(nic, request) {
    const [target, source] = [28, 38].map((at) => request.subarray(at, at + 4).join('.'));
    const sourceMac = this.neighbours[source];
    if (request.readUInt16BE(20) !== 1 || !sourceMac) return false;
    this.far[nic].send(arpOf(2, { sourceMac, source, targetMac: request.toString('hex', 22, 28), target }));
    return true;
  }
}

export async function withRig({ lan = ['lan'], mtus = {}, isStarted = true, ...options }, use) {
  const rig = new Rig(lan, mtus);
  try {
    if (isStarted) await rig.start(options);
    return await use(rig);
  } finally {
    await rig.close();
  }
}
