// Images for tests, signed with a key that lasts as long as the test's process. The base comes from the usual cache.
import { execFileSync, spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { closeSync, cpSync, openSync, readSync, symlinkSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { PARTITIONS } from '../../../images/build/disk.ts';
import { buildImage } from '../../../images/build/image.ts';
import { PACKAGE_ROOT } from '../../support/namespaces.ts';
import { scratchFolder } from '../../support/scratch.ts';

export const KEY = generateKeyPairSync('ed25519').privateKey;

/** Debian has no micromamba, so `npm test` cannot install it. */
const node = spawnSync('micromamba', ['--version']).status === 0 ? 'conda-forge' : 'running';

export async function makeImage({ sources = PACKAGE_ROOT, key = KEY, forDownload = false, quickStart = true } = {}) {
  const out = scratchFolder();
  await buildImage({ sources, out, node, key, forDownload, quickStart, progress() {} });
  const [disk, upgrade] = [join(out, 'ashlar.img'), join(out, 'ashlar.upgrade')];
  execFileSync('sh', ['-c', 'tail -c +1025 ashlar.upgrade | tar x kernel initramfs'], { cwd: out });
  return { folder: out, disk, upgrade, kernel: join(out, 'kernel'), initramfs: join(out, 'initramfs') };
}

/** An image whose `ashlar` command is this script, on a plain Node. */
export function imageThatRuns(script) {
  const sources = scratchFolder();
  cpSync(join(PACKAGE_ROOT, 'dist'), join(sources, 'dist'), { recursive: true });
  for (const name of ['etc', 'images', 'node_modules', 'package.json', 'LICENSE']) {
    symlinkSync(join(PACKAGE_ROOT, name), join(sources, name));
  }
  writeFileSync(join(sources, 'dist/ashlar.js'), script);
  return makeImage({ sources, quickStart: false });
}

let usual: ReturnType<typeof makeImage> | undefined;

/** Of the working tree's dist/. It is built once. */
export function usualImage() {
  usual ??= makeImage();
  return usual;
}

/** A copy of an image. Touch it only while the machine is off. */
export class Stick {
  readonly path: string;

  constructor(image, path) {
    this.path = path;
    execFileSync('cp', ['--sparse=always', image.disk, path]);
  }

  /** Runs one of mtools on the FAT partition, whose files are `::NAME`: `stick.fat('mcopy', path, '::ashlar.cfg')`. */
  fat(program, ...words) {
    return execFileSync(program, ['-i', `${this.path}@@${PARTITIONS.fat.offset}`, ...words], { encoding: 'utf8' });
  }

  read(offset, length) {
    const [file, bytes] = [openSync(this.path, 'r'), Buffer.alloc(length)];
    readSync(file, bytes, 0, length, offset);
    closeSync(file);
    return bytes;
  }

  write(offset, bytes) {
    const file = openSync(this.path, 'r+');
    writeSync(file, bytes, 0, bytes.length, offset);
    closeSync(file);
  }
}
