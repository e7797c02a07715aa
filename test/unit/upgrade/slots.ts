// A box whose two slots are files, and upgrades for it.
import { createHash, generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EMPTY, releaseSector, Slot, statusSector } from '../../../os/features/upgrade/slot.ts';
import { signedHeading } from '../../../os/features/upgrade/upgrade-file.ts';
import * as downloads from '../../../os/services/download/requests.ts';
import { TestBox } from '../../support/daemon.ts';
import { scratchFolder } from '../../support/scratch.ts';

const KEYS = generateKeyPairSync('ed25519');
const HANDLERS = {
  ping() {},
  ...Object.fromEntries(Object.entries(downloads).map(([verb, act]) => [`download.${verb}`, act])),
};
const BUILT = '2026-01-06T10:30:00Z';

export function archiveOf(version, status = EMPTY) {
  const header = Buffer.alloc(512);
  return Buffer.concat([
    header,
    statusSector(status),
    header,
    releaseSector({ version, built: BUILT }),
    randomBytes(3e6),
  ]);
}

export function signed(archive, key = KEYS.privateKey) {
  const sha256 = createHash('sha256').update(archive).digest('hex');
  return Buffer.concat([
    signedHeading({ version: '2.0.0', built: BUILT, sizeBytes: archive.length, sha256 }, key),
    archive,
  ]);
}

/** Slot a runs, and slot b holds the version before it. */
export async function boxWithSlots(options = {}) {
  const folder = scratchFolder();
  const [a, b] = ['a', 'b'].map((name) => new Slot(name, join(folder, `slot-${name}`), join(folder, name)));
  writeFileSync(a.device, archiveOf('1.1.0', { state: 'good', rank: 2 }));
  writeFileSync(b.device, archiveOf('1.0.0', { state: 'good', rank: 1 }));
  const bootFolder = join(folder, 'boot');
  for (const path of [bootFolder, b.stateFolder]) mkdirSync(path);
  const told = [];
  const image = {
    running: a,
    idle: b,
    bootFolder,
    publicKey: () => KEYS.publicKey.export({ format: 'pem', type: 'spki' }),
    endTrial: () => told.push('kept'),
    reboot: () => told.push('reboot'),
  };
  const call = async (name, argument) => HANDLERS[name](argument);
  const box = await TestBox.start({ image, call, stateFolder: a.stateFolder, ...options });
  const drop = (bytes) => writeFileSync(join(bootFolder, 'ashlar.upgrade'), bytes);
  return { box, image, a, b, told, drop };
}
