/** Builds the disk image and the upgrade file, which hold the same system. */
import { createHash, type KeyObject } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { signedHeading } from '../../os/features/upgrade/upgrade-file.ts';
import manifest from '../../package.json' with { type: 'json' };
import { obtainBase } from './base.ts';
import { makeDisk } from './disk.ts';
import { makeLayer } from './layer.ts';
import type { NodeSource } from './programs.ts';
import { addQuickStart } from './quick-start.ts';
import { FIXED_NODE } from './recipe.ts';
import { makeSystem } from './system.ts';
import { type Progress, tool } from './tools.ts';

const [DISK, DOWNLOAD, UPGRADE] = ['ashlar.img', 'ashlar.img.xz', 'ashlar.upgrade'];
const [CONTENTS, CHECKSUMS] = ['contents.txt', 'SHA256SUMS'];

export interface ImageOptions {
  /** The package's folder, with dist/ built. */
  readonly sources: string;
  readonly out: string;
  readonly node: NodeSource;
  readonly key: KeyObject;
  /** Without it, the init runs dist/ashlar.js on a plain Node. */
  readonly quickStart?: boolean;
  /** Whether to make the compressed copy and the checksums, which take longer than all the rest. */
  readonly forDownload: boolean;
  readonly progress: Progress;
}

/** `contents` is a base's list of packages. */
export function warningsAbout(contents: string): string[] {
  const version = /^ {2}nodejs (\S+)$/m.exec(contents)?.[1];
  if (!version || version.localeCompare(FIXED_NODE, 'en', { numeric: true }) >= 0) return [];
  return [`Warning: Node ${version} has known faults that ${FIXED_NODE} fixes. See docs/security.md.`];
}

async function makeFiles(options: ImageOptions, work: string): Promise<string[]> {
  const { sources, node, key, quickStart = true, forDownload, progress } = options;
  const base = await obtainBase(sources, node, progress);
  for (const warning of warningsAbout(readFileSync(base.contents, 'utf8'))) progress(warning);

  progress('Adding Ashlar');
  const layer = join(work, 'layer/ashlar');
  const packages = await makeLayer(sources, key, layer);
  // Node 20 refuses a snapshot that was made on another kind of processor.
  if (quickStart && node === 'conda-forge') await addQuickStart(sources, base.root, layer, join(work, 'node'));
  const release = { version: manifest.version, built: new Date().toISOString().replace(/\.\d+/, '') };
  const system = await makeSystem({ sources, base, layer, release }, join(work, 'system'));
  const contents = [`Ashlar ${release.version}, built ${release.built}`, '', 'npm packages'];
  contents.push(...packages.map((line) => `  ${line}`), readFileSync(base.contents, 'utf8'));
  writeFileSync(join(work, CONTENTS), contents.join('\n'));

  progress('Signing the upgrade, and laying out the disk');
  const sha256 = createHash('sha256').update(system).digest('hex');
  const heading = signedHeading({ ...release, sizeBytes: system.length, sha256 }, key);
  writeFileSync(join(work, UPGRADE), Buffer.concat([heading, system]));
  await makeDisk(join(work, DISK), system, sources, base, work);
  if (!forDownload) return [DISK, UPGRADE, CONTENTS];

  progress('Compressing the disk for download');
  // All but the empty space is compressed already.
  await tool(['xz', '-0', '--threads=0', '--keep', DISK], { cwd: work });
  writeFileSync(join(work, CHECKSUMS), await tool(['sha256sum', DISK, DOWNLOAD, UPGRADE], { cwd: work }));
  return [DISK, DOWNLOAD, UPGRADE, CONTENTS, CHECKSUMS];
}

/** Returns the files' paths. A build that fails leaves those of an earlier one as they were. */
export async function buildImage(options: ImageOptions): Promise<string[]> {
  mkdirSync(options.out, { recursive: true });
  const work = mkdtempSync(resolve(options.out, '.work-'));
  try {
    const names = await makeFiles(options, work);
    for (const name of names) renameSync(join(work, name), join(options.out, name));
    return names.map((name) => join(options.out, name));
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
