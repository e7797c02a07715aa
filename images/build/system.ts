/** A whole system, as the archive that fills a slot. */
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { EMPTY, type Release, releaseSector, statusSector } from '../../os/features/upgrade/slot.ts';
import { type Base, squash } from './base.ts';
import { KERNEL_OPTIONS } from './recipe.ts';
import { packInitramfs, place, tool } from './tools.ts';

/** The first two are a sector each, and are found by their place. */
const MEMBERS = ['status', 'release', 'boot.cfg', 'kernel', 'initramfs', 'root'];

export interface SystemParts {
  readonly sources: string;
  readonly base: Base;
  /** A folder named `ashlar`, alone in its parent. */
  readonly layer: string;
  readonly release: Release;
}

/** Leaves the members in `folder`. */
export async function makeSystem({ sources, base, layer, release }: SystemParts, folder: string): Promise<Buffer> {
  const member = (name: string) => join(folder, name);
  place(base.kernel, member('kernel'));
  place(base.root, member('root'));
  await squash(dirname(layer), member('root'));
  // The kernel unpacks one archive after another.
  await packInitramfs(layer, ['init'], member('initramfs'));
  appendFileSync(member('initramfs'), readFileSync(base.bootModules));
  const script = readFileSync(join(sources, 'images/boot/boot.cfg'), 'utf8');
  writeFileSync(member('boot.cfg'), script.replace('@KERNEL_OPTIONS@', KERNEL_OPTIONS));
  writeFileSync(member('status'), statusSector(EMPTY));
  writeFileSync(member('release'), releaseSector(release));
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner'];
  await tool(['tar', '--create', '--format=ustar', ...anonymous, '--file', 'system.tar', ...MEMBERS], { cwd: folder });
  return readFileSync(member('system.tar'));
}
