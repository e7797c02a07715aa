// Configurations and frames that the daemon's tests share.
import { scryptSync } from 'node:crypto';
import { LAN } from '../../../os/engine/rules.ts';
import { frameOf, SYN, TCP } from '../../bpf/support/frames.ts';
import { FACTORY } from '../../support/daemon.ts';

/** A real hash, at a cost that takes no time. */
export function cheapHash(password: string) {
  const salt = Buffer.from('saltsalt');
  const parts = [salt, scryptSync(password, salt, 16, { N: 16 })].map((b) => b.toString('base64').replace(/=+$/, ''));
  return `$scrypt$ln=4,r=8,p=1$${parts.join('$')}`;
}

export const KEY = 'AAAAC3NzaC1lZDI1NTE5AAAAINdamAGCsQq31Uv+08lkBzoO4XLz2qYjJa8CGmj3B1Ea';

/** Each user's password is "NAME-password". */
export function account(name: string, ...lines: string[]) {
  return [`user ${name}`, `password-hash ${cheapHash(`${name}-password`)}`, ...lines, '!', ''].join('\n');
}

/** The factory's configuration, with admin at all levels and ann at level 1. */
export const OFFICE = FACTORY + account('admin') + account('ann', 'edit 1');

export const loginAs = (box, origin, name: string) => box.login(origin, name, `${name}-password`);

/** The first packet of a TCP session, by default from the LAN to a web server outside. */
export function sendSyn(box, fields = {}, side = LAN) {
  const macs = { sourceMac: `02:00:00:00:0${side}:01`, targetMac: `02:00:00:00:0${1 - side}:01` };
  const ends = { source: '203.0.113.10', sourcePort: 40000, target: '198.51.100.7', targetPort: 80 };
  box.forwarding.receive(
    side,
    frameOf({ ...macs, ...ends, protocol: TCP, flags: SYN, payload: Buffer.alloc(0), ...fields }),
  );
}

/** With the session in the engine that such a login comes by. */
export function connectAs(box, origin, name: string) {
  const { address: source, port: sourcePort, localPort: targetPort } = origin;
  if (source) sendSyn(box, { source, sourcePort, target: '192.0.2.1', targetPort });
  return loginAs(box, origin, name);
}
