/** All of the image that does not change with Ashlar's own code. It is slow to make, so it is kept in a cache. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fetchDebian, type Pool } from './debian.ts';
import { Kernel } from './kernel.ts';
import { type CondaPackage, fetchNode, installPrograms, type NodeSource } from './programs.ts';
import { BOOT_MODULES, GRUB_MODULES, ROOT_MODULES } from './recipe.ts';
import { type Progress, packInitramfs, place, tool } from './tools.ts';

/** After this long it is made anew, so that an image has the latest security updates. */
const FRESH_MS = 7 * 86_400_000;
const SOURCES = [
  ...['base', 'debian', 'kernel', 'programs', 'recipe'].map((name) => `images/build/${name}.ts`),
  'images/boot/grub.cfg',
];

/** The files of a base. */
function baseIn(folder: string) {
  return {
    kernel: join(folder, 'kernel'),
    bootModules: join(folder, 'boot-modules.cpio.zst'),
    root: join(folder, 'root.squashfs'),
    bootSector: join(folder, 'boot.img'),
    biosLoader: join(folder, 'core.img'),
    uefiLoader: join(folder, 'BOOTX64.EFI'),
    contents: join(folder, 'contents.txt'),
  };
}

export type Base = ReturnType<typeof baseIn>;

async function makeLoaders(pool: Pool, sources: string, work: string, base: Base): Promise<void> {
  const memdisk = join(work, 'memdisk.tar');
  await tool(['tar', '--create', '--format=ustar', '--file', memdisk, '-C', join(sources, 'images'), 'boot/grub.cfg']);
  const make = (platform: string, output: string, ...modules: string[]) =>
    tool([
      ...pool.command('grub-mkimage'),
      ...['--format', platform, '--directory', pool.take(`lib/grub/${platform}`), '--output', output],
      // Under UEFI, a prefix with no folder gets the loader's own.
      ...['--memdisk', memdisk, '--prefix', '(memdisk)/boot', ...GRUB_MODULES, ...modules],
    ]);
  await make('i386-pc', base.biosLoader, 'biosdisk');
  await make('x86_64-efi', base.uefiLoader, 'efi_gop');
  place(pool.take('lib/grub/i386-pc/boot.img'), base.bootSector);
}

async function makeBootModules(kernel: Kernel, work: string, base: Base): Promise<string[]> {
  const [folder, archive] = [join(work, 'initramfs'), join(work, 'initramfs.cpio')];
  const modules = await kernel.install(BOOT_MODULES, folder);
  await packInitramfs(folder, (fs.readdirSync(folder, { recursive: true }) as string[]).sort(), archive);
  await tool(['zstd', '-15', '--quiet', archive, '-o', base.bootModules]);
  return modules;
}

function installLicences(pool: Pool, conda: readonly CondaPackage[], root: string): void {
  const sources = [
    ...[...pool.used].map(({ name, folder }) => [name, join(folder, 'usr/share/doc', name, 'copyright')]),
    ...conda.map(({ name, extracted_package_dir }) => [name, join(extracted_package_dir, 'info/licenses')]),
  ];
  for (const [name, source] of sources.filter(([, source]) => fs.existsSync(source))) {
    fs.cpSync(source, join(root, 'licences', name), { recursive: true, dereference: true });
  }
}

function listContents(pool: Pool, conda: readonly CondaPackage[], modules: readonly string[]): string {
  const section = (title: string, lines: readonly string[]) => `\n${title}\n${lines.toSorted().join('\n')}\n`;
  const line = ({ name, version }: { name: string; version: string }) => `  ${name} ${version}`;
  return [
    section("Files from Debian's packages", [...pool.used].map(line)),
    section("Files from conda-forge's packages", conda.map(line)),
    section('Kernel modules', [...new Set(modules.map((name) => `  ${name}`))]),
  ].join('');
}

async function makeBase(
  sources: string,
  node: NodeSource,
  work: string,
  base: Base,
  progress: Progress,
): Promise<void> {
  progress('Fetching packages from Debian and conda-forge');
  const fetches = [fetchDebian(join(work, 'debian')), fetchNode(join(work, 'conda'), node)] as const;
  // The work folder is removed after a failure, so neither may still be writing to it.
  await Promise.allSettled(fetches);
  const [pool, nodePrefix] = await Promise.all(fetches);

  progress('Choosing drivers, firmware and libraries');
  const root = join(work, 'root');
  const kernel = new Kernel(pool);
  place(kernel.image, base.kernel);
  const modules = [...(await makeBootModules(kernel, work, base)), ...(await kernel.install(ROOT_MODULES, root))];
  const conda = await installPrograms(pool, nodePrefix, root);
  for (const name of ['boot', 'dev', 'proc', 'run', 'sbin', 'state', 'sys']) fs.mkdirSync(join(root, name));
  fs.symlinkSync('../ashlar/init', join(root, 'sbin/modprobe'));
  fs.symlinkSync('run', join(root, 'tmp'));
  await makeLoaders(pool, sources, work, base);
  installLicences(pool, conda, root);
  fs.writeFileSync(base.contents, listContents(pool, conda, modules));

  progress('Compressing the system');
  await squash(root, base.root);
}

/** Adds to the archive, if there is one. zstd unpacks several times faster than xz, which shows in every boot. */
export async function squash(folder: string, archive: string): Promise<void> {
  // The services run as another user, whatever the builder's umask is.
  await tool(['chmod', '-R', 'u=rwX,go=rX', folder]);
  const compression = ['-comp', 'zstd', '-Xcompression-level', '15'];
  await tool([
    'mksquashfs',
    folder,
    archive,
    ...compression,
    '-all-root',
    '-no-xattrs',
    '-no-recovery',
    '-no-progress',
  ]);
}

function removeStale(cache: string): void {
  for (const path of fs.readdirSync(cache).map((name) => join(cache, name))) {
    const made = fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - made > FRESH_MS) fs.rmSync(path, { recursive: true, force: true });
  }
}

/** `sources` is the package's folder. Builds that run at once may share the cache. */
export async function obtainBase(sources: string, node: NodeSource, progress: Progress): Promise<Base> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'ashlar/image');
  const recipe = createHash('sha256').update(node === 'running' ? process.version : node);
  for (const path of [...SOURCES.map((name) => join(sources, name)), '/etc/os-release']) {
    recipe.update(fs.readFileSync(path));
  }
  const folder = join(cache, `base-${recipe.digest('hex').slice(0, 16)}`);
  fs.mkdirSync(cache, { recursive: true });
  removeStale(cache);
  if (fs.existsSync(folder)) return baseIn(folder);

  const work = fs.mkdtempSync(join(cache, 'work-'));
  try {
    const draft = join(work, 'base');
    await makeBase(sources, node, work, baseIn(draft), progress);
    if (!fs.existsSync(folder)) fs.renameSync(draft, folder);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return baseIn(folder);
}
