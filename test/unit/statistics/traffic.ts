import { LAN } from '../../../os/engine/rules.ts';
import { frameOf, udp } from '../engine/packets.ts';

const HEADER_BYTES = 14 + 20 + 8;
const MACS = ['02:00:00:00:00:01', '02:00:00:00:00:0a'];

/** One UDP frame of exactly this size. Frames between the same ends are one session. */
export function send(box, bytes: number, from = '10.0.0.5:4000', to = '198.51.100.7:5000', side = LAN) {
  const link = { fromMac: MACS[side], toMac: MACS[1 - side] };
  box.forwarding.receive(side, frameOf(udp(from, to, { ...link, data: Buffer.alloc(bytes - HEADER_BYTES) })));
}
