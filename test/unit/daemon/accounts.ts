// Configurations and frames that the daemon's tests share.
import { scryptSync } from 'node:crypto';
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
