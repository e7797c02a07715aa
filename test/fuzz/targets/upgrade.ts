// Upgrade files, as they stream in from a download or a stick.
import assert from 'node:assert/strict';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CommandFailure } from '../../../os/features/command.ts';
import { install } from '../../../os/features/upgrade/install.ts';
import { EMPTY, Slot, statusSector } from '../../../os/features/upgrade/slot.ts';
import { signedHeading } from '../../../os/features/upgrade/upgrade-file.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { inPieces, unlessRefused } from '../rig/target.ts';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const PEM = publicKey.export({ format: 'pem', type: 'spki' });
const slotWith = (status, rest) => Buffer.concat([Buffer.alloc(512), statusSector(status), Buffer.from(rest)]);
const [ARCHIVE, BEFORE] = [slotWith(EMPTY, 'the new system'), slotWith({ state: 'good', rank: 1 }, 'the old')];
const sha256 = createHash('sha256').update(ARCHIVE).digest('hex');
const MANIFEST = { version: '2.0.0', built: '2026-01-06T10:30:00Z', sizeBytes: ARCHIVE.length, sha256 };
const GOOD = Buffer.concat([signedHeading(MANIFEST, privateKey), ARCHIVE]);
const folder = scratchFolder();
const idle = new Slot('b', join(folder, 'slot'), folder);

async function tryInstall(input, isLocal) {
  writeFileSync(idle.device, BEFORE);
  const source = { isLocal, read: () => inPieces(input, 700) };
  const onlooker = { signal: new AbortController().signal, async print() {} };
  const manifest = await unlessRefused(() => install(source, { idle, publicKey: () => PEM }, onlooker), CommandFailure);
  const slot = readFileSync(idle.device);
  if (manifest) assert.deepEqual([manifest, slot], [MANIFEST, ARCHIVE], 'what was not signed is installed');
  else assert.ok(slot.equals(BEFORE) || (await idle.status()).state === 'empty', 'a damaged slot could boot');
  assert.ok(manifest || !input.equals(GOOD), 'a good file is refused');
}

export const target = {
  seeds: [GOOD, GOOD.subarray(0, 300), Buffer.concat([GOOD.subarray(0, -1), Buffer.from('?')])],

  async run(input) {
    for (const isLocal of [false, true]) await tryInstall(input, isLocal);
  },
};
